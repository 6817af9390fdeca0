"""Stretches of speech whose words have no times of their own, and their way into a transcript."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from asr_fusion.base.errors import InputError
from asr_fusion.transcripts.formats.source import Source
from asr_fusion.transcripts.limits import MAX_WORDS
from asr_fusion.transcripts.records import Seconds, Transcript, Word, split_words
from asr_fusion.transcripts.scripts import has_unspaced, split_unspaced
from asr_fusion.transcripts.timing import respell

CLOCK = r"(?:\d{1,3}:)?\d{1,3}:\d{1,2}(?:[.,]\d{1,9})?"
# Slow speech. It bounds a turn of which only the start is known, so a pause stays a pause.
_WORD_DURATION: Seconds = 0.6
_LONGEST_WORD = 100
# whisper.cpp's change of speaker and its special tokens, and a measured pause.
_MARKS = re.compile(r"\[(?:SPEAKER_TURN|_[A-Z]+_\d*)\]|\(pause \d+\.\d+\)")


class Turn(NamedTuple):
    text: str
    start: Seconds | None = None
    end: Seconds | None = None
    speaker: str | None = None
    confidence: float | None = None


def clock_time(text: str) -> Seconds:
    """The time of a `CLOCK`, such as `1:02:03.5` or `02:03`, or of a bare number of seconds."""
    parts = reversed(text.replace(",", ".").split(":"))
    return round(sum(float(part) * 60**place for place, part in enumerate(parts)), 9)


def recording(source: Source, turns: Iterable[Turn], id: str | None = None) -> Transcript:
    """The turns in the order given, each with its words spread evenly over its time.

    A speaker who says everything is the transcript's. Several speakers are named on the words.
    """
    words: list[Word] = []
    for stretch in _stretches(_within_limit(source, turns)):
        words += _spread(*stretch)
    speakers = {word.speaker for word in words}
    speaker = speakers.pop() if len(speakers) == 1 else None
    if speaker:
        words = [replace(word, speaker=None) for word in words]
    return Transcript(id or source.stem, tuple(words), speaker)


def joined_pieces(turns: Sequence[Turn]) -> Sequence[Turn]:
    """With `-ml 1`, whisper.cpp makes a turn of each token, and a space begins each new word."""
    texts = [turn.text for turn in turns if turn.text.strip()]
    starters = sum(text.startswith(" ") for text in texts)
    if 4 * starters < len(texts) or any(" " in _MARKS.sub("", text).strip() for text in texts):
        return turns
    joined: list[Turn] = []
    for turn in turns:
        goes_on = turn.text[:1].strip() and not has_unspaced(turn.text)
        if goes_on and joined and len(joined[-1].text) < _LONGEST_WORD:
            joined[-1] = joined[-1]._replace(text=joined[-1].text + turn.text, end=turn.end)
        elif turn.text.strip():
            joined.append(turn)
    return joined


def _within_limit(source: Source, turns: Iterable[Turn]) -> Iterator[Turn]:
    """Counts the words before any is made, which is what takes the time and the memory."""
    count = 0
    for turn in turns:
        count += len(turn.text.split(None, MAX_WORDS))
        if count > MAX_WORDS:
            raise InputError(
                f"{source.path} is over the limit of {MAX_WORDS:,} words. Split the recording"
            )
        yield turn


def _stretches(turns: Iterable[Turn]) -> Iterator[tuple[list[Turn], Seconds | None]]:
    """Turns that share a span, and the next start. One with no end takes in those with no start."""
    groups: list[list[Turn]] = []
    for turn in turns:
        if groups and turn.start is None and groups[-1][0].end is None:
            groups[-1].append(turn)
        else:
            groups.append([turn])
    for group, following in pairwise([*groups, [Turn("")]]):
        yield group, following[0].start


def _spread(turns: list[Turn], next_start: Seconds | None) -> list[Word]:
    said = [(text, turn) for turn in turns for text in split_words(_MARKS.sub(" ", turn.text))]
    start, end = turns[0].start, turns[0].end
    if start is not None and end is None:
        end = start + _WORD_DURATION * sum(len(split_unspaced(turn.text)) for turn in turns)
        if next_start is not None and next_start >= start:
            end = min(end, next_start)
    spans = respell([Word("", start, end)], [text for text, _ in said])
    return [
        Word(text, span.start, span.end, turn.confidence, turn.speaker)
        for span, (text, turn) in zip(spans, said, strict=True)
    ]
