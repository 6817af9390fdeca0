"""Prose: the words of one recording, which is named after the file."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

from asr_fusion.transcripts.formats.labels import readable_name, split_labels
from asr_fusion.transcripts.formats.passages import ends_sentence, passages, pause
from asr_fusion.transcripts.formats.source import Source
from asr_fusion.transcripts.formats.turns import CLOCK, Turn, clock_time, recording
from asr_fusion.transcripts.records import Seconds, Transcript, Word
from asr_fusion.transcripts.scripts import join_words

# In round brackets only with hours, since `(3:16)` may well be said.
_TIMECODE = re.compile(rf"\[({CLOCK})\]|\((\d\d:\d\d:\d\d)\)")
_TIMED_TAG = re.compile(rf"\[([A-Za-z]+) {CLOCK}\]")  # Rev writes `[inaudible 00:01:02]`.
_LONG_PAUSE: Seconds = 2.0
_FULL_PARAGRAPH = 100


def read(source: Source) -> list[Transcript]:
    lines = [Turn(line) for _, line in source.lines()]
    paragraphs = len(re.findall(r"\n[ \t]*\n(?=.*\S)", source.text.strip())) + 1
    return [recording(source, spoken(source, lines, paragraphs if paragraphs > 1 else len(lines)))]


def spoken(source: Source, lines: Sequence[Turn], blocks: int | None) -> Iterator[Turn]:
    """The lines without their labels and timecodes. A speaker goes on until another is named."""
    speaker = None
    labelled = split_labels(source, [line.text for line in lines], blocks)
    for line, (label, text) in zip(lines, labelled, strict=True):
        speaker = label or line.speaker or speaker
        text = _TIMED_TAG.sub(r"[\1]", text)
        start, done = line.start, 0
        for timecode in _TIMECODE.finditer(text) if line.end is None else ():
            yield Turn(text[done : timecode.start()], start, None, speaker)
            start, done = clock_time(timecode[1] or timecode[2]), timecode.end()
        yield Turn(text[done:], start, line.end, speaker)


def write(parts: Sequence[Transcript]) -> str:
    """Paragraphs, each under its speaker's name if there are several speakers."""
    words = [word for passage in passages(parts) for word in passage]
    named = len({word.speaker for word in words} - {None}) > 1
    texts = []
    for paragraph in _paragraphs(words):
        speaker = paragraph[0].speaker
        label = f"{readable_name(speaker)}: " if named and speaker else ""
        texts.append(label + join_words(word.text for word in paragraph))
    return "\n\n".join(texts) + "\n"


def _paragraphs(words: list[Word]) -> Iterator[list[Word]]:
    """Cut at each new speaker, and between sentences after a long pause or many words."""
    punctuated = any(ends_sentence(word.text) for word in words)
    first = 0
    for index, (word, following) in enumerate(pairwise(words), 1):
        paused = pause(word, following) >= _LONG_PAUSE
        if word.speaker != following.speaker or (
            ends_sentence(word.text) and (paused or index - first >= _FULL_PARAGRAPH)
            if punctuated
            else paused
        ):
            yield words[first:index]
            first = index
    if words:
        yield words[first:]
