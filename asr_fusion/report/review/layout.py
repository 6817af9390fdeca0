"""How a transcript is set on the page: its paragraphs, their direction, and its spaces."""

import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from asr_fusion.fusion.words.doubts import Doubt
from asr_fusion.transcripts.records import Seconds, Transcript, Word
from asr_fusion.transcripts.scripts import join_words

_PAUSE: Seconds = 1.5
_SENTENCE_ENDS = tuple(".?!…。？！؟۔।")
# The words that a paragraph needs to end: at a pause after a sentence, at either, or anywhere.
_SHORT, _USUAL, _LONG = 15, 70, 160


class Paragraph(NamedTuple):
    first: int
    speaker: str | None
    start: Seconds | None
    direction: str


def paragraphs_of(transcript: Transcript, doubts: Sequence[Doubt]) -> list[Paragraph]:
    """At least one paragraph. None begins inside a doubt."""
    words = transcript.words
    paragraphs = []
    for first, last in pairwise([0, *_breaks(words, doubts), len(words)]):
        own = words[first:last]
        speaker = next((word.speaker for word in own if word.speaker), transcript.speaker)
        opening = transcript.segment.start if transcript.segment and not first else None
        start = next((word.start for word in own if word.start is not None), opening)
        paragraphs.append(Paragraph(first, speaker, start, _direction(own)))
    return paragraphs


def glued_words(texts: Sequence[str]) -> list[int]:
    """The positions of the words that follow the one before with no space."""
    running, offset, glued = join_words(texts), 0, []
    for position, text in enumerate(texts):
        found = running.index(text, offset)
        if position and text and found == offset:
            glued.append(position)
        offset = found + len(text)
    return glued


def _breaks(words: Sequence[Word], doubts: Sequence[Doubt]) -> Iterator[int]:
    inside = {position for doubt in doubts for position in range(doubt.first + 1, doubt.last)}
    first, speaker = 0, None
    for position, (before, word) in enumerate(pairwise(words), 1):
        speaker = speaker or before.speaker
        if position in inside:
            continue
        new_turn = speaker and word.speaker and word.speaker != speaker
        if new_turn or position - first >= _length_to_break(before, word):
            yield position
            first, speaker = position, None


def _length_to_break(before: Word, after: Word) -> int:
    ends_sentence = before.text.rstrip("\"'”’»)」』").endswith(_SENTENCE_ENDS)
    pauses = (
        before.end is not None and after.start is not None and after.start - before.end > _PAUSE
    )
    return (_LONG, _USUAL, _SHORT)[ends_sentence + pauses]


def _direction(words: Sequence[Word]) -> str:
    """That of most words. A browser goes by the first, which may be a foreign name."""
    kinds = Counter(unicodedata.bidirectional(word.text[0]) for word in words if word.text)
    return "rtl" if kinds["R"] + kinds["AL"] > kinds["L"] else "ltr"
