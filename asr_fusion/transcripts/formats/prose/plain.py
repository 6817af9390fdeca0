"""Prose: the words of one recording, which is named after the file."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

from asr_fusion.transcripts.formats.labels import SURE_LABEL, is_name, readable_name, split_labels
from asr_fusion.transcripts.formats.passages import ends_sentence, passages, pause
from asr_fusion.transcripts.formats.source import Source
from asr_fusion.transcripts.formats.turns import CLOCK, Turn, clock_time, recording
from asr_fusion.transcripts.records import Seconds, Transcript, Word, WordColumns
from asr_fusion.transcripts.scripts import running_text

# In round brackets or on a line of its own only with hours, since `(3:16)` may well be said.
_TIMECODE = re.compile(rf"\[({CLOCK})\]|\((\d\d:\d\d:\d\d)\)|^(\d\d:\d\d:\d\d)$")
_TIMED_TAG = re.compile(rf"\[([A-Za-z]+) {CLOCK}\]")  # Rev writes `[inaudible 00:01:02]`.
_DISCLAIMER = "This editable transcript was computer generated"
_NOTICE = re.compile(
    r"Transcribed by (?:https?://)?otter\.ai|\[by:.*\]|.{1,60} (?:started|stopped) transcription"
    r"|(?:Transcription|Meeting) ended after [\d:]+\W*"
    rf"|{_DISCLAIMER}.*"
)
_LONG_PAUSE: Seconds = 2.0
_FULL_PARAGRAPH = 100


def read(source: Source) -> list[Transcript]:
    paragraphs = re.split(r"\n\s*\n", source.text.strip())
    names = _names_above(paragraphs)
    texts = without_notices(source)
    lines = [Turn("", speaker=text) if text in names else Turn(text) for text in texts]
    blocks = len(paragraphs) if len(paragraphs) > 1 else len(lines)
    return [recording(source, spoken(source, lines, None if names else blocks))]


def without_notices(source: Source) -> list[str]:
    """The lines, less what tools add. Above its disclaimer, Google Meet lists the attendees."""
    lines = [line for _, line in source.lines()]
    head = next((at for at, line in enumerate(lines[:10]) if line.startswith(_DISCLAIMER)), 0)
    source.warn_of_unread("lines above the first speech", lines[:head])
    return [line for line in lines[head:] if not _NOTICE.fullmatch(line)]


def has_notice(source: Source) -> bool:
    """Whether a tool has signed the text in a way that no line of Kaldi text could resemble."""
    return any(line.startswith((_DISCLAIMER, "Transcribed by ")) for line in source.opening)


def _names_above(paragraphs: list[str]) -> set[str]:
    """Speakers who have the first line of most paragraphs. Unlike headings, some come again."""
    firsts = [text.partition("\n")[0].strip() for text in paragraphs if "\n" in text]
    names = [first for first in firsts if is_name(first) and first[-1] not in ".,?!:。？！"]
    are_speakers = len(set(names)) < len(names) or any(SURE_LABEL.match(f"{it}:") for it in names)
    return set(names) if are_speakers and 2 * len(names) >= len(paragraphs) else set()


def spoken(source: Source, lines: Sequence[Turn], blocks: int | None) -> Iterator[Turn]:
    """The lines without their labels and timecodes. A speaker goes on until another is named."""
    speaker = None
    is_headed = bool(lines) and lines[0].start is not None and lines[0].end is None
    labelled = split_labels(source, [line.text for line in lines], blocks, is_headed)
    for line, (label, text) in zip(lines, labelled, strict=True):
        speaker = label or line.speaker or speaker
        text = _TIMED_TAG.sub(r"[\1]", text)
        start, done = line.start, 0
        for timecode in _TIMECODE.finditer(text) if line.end is None else ():
            yield Turn(text[done : timecode.start()], start, None, speaker)
            start, done = clock_time(timecode[timecode.lastindex or 0]), timecode.end()
        yield Turn(text[done:], start, line.end, speaker)


def write(parts: Sequence[Transcript]) -> str:
    """Paragraphs, each under its speaker's name if there are several speakers."""
    words = [word for passage in passages(parts) for word in passage]
    named = len({word.speaker for word in words} - {None}) > 1
    texts = []
    for paragraph in _paragraphs(words):
        speaker = paragraph[0].speaker
        label = f"{readable_name(speaker)}: " if named and speaker else ""
        texts.append(label + running_text(WordColumns.of(paragraph)))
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
