"""A line is one utterance on its way out: words that can still be respelled, dropped or timed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import TypeAlias

import numpy as np

from asr_fusion.fusion.words.disputes.phrases import ends_sentence, parse_phrase
from asr_fusion.fusion.words.writing.forms import rejoined
from asr_fusion.transcripts.records import Seconds, Word, WordColumns
from asr_fusion.transcripts.scripts import has_han, has_unspaced, join_words, split_unspaced
from asr_fusion.transcripts.timing import respell, respell_at

ASIDE = -1


@dataclass(slots=True)
class Written:
    """One phrase of the result."""

    opening: str
    core: str
    closing: str
    spoken: tuple[str, ...]
    stretch: int
    """`ASIDE` for a filler or a tag."""
    start: Seconds | None = None
    end: Seconds | None = None
    speaker: str | None = None
    confidence: float | None = None
    touches: bool = False

    @property
    def text(self) -> str:
        """The full stop of "U.S." also ends its sentence."""
        is_doubled = (
            self.core.endswith(".") and self.closing.startswith(".") and ".." not in self.closing
        )
        return self.opening + self.core + self.closing[is_doubled:]


Line: TypeAlias = list[Written]


def columns_of_line(line: Line, join_characters: bool) -> WordColumns:
    """The words of `line`. A phrase with spaces is several, which share its time."""
    speakers = [it.speaker for it in line]
    words = WordColumns(
        [it.text for it in line],
        [it.start for it in line],
        [it.end for it in line],
        [it.confidence for it in line],
        speakers if any(speakers) else None,
    )
    if join_characters and has_unspaced("".join(words.texts)):
        words = rejoined(words, np.array([*map(_touches, line, line[1:]), False]))
    return respell_at(words, {at: it.split(" ") for at, it in enumerate(words.texts) if " " in it})


def _touches(left: Written, right: Written) -> bool:
    """Timed characters stay apart, to keep their times. Thai has spaces only where it had them."""
    if has_han(left.core) and has_han(right.core):
        return left.start is None
    return left.touches


def text_of(line: Sequence[Written]) -> str:
    return join_words(it.text for it in line)


def by_stretch(line: Line) -> Iterator[tuple[int, Line]]:
    """Each stretch that has words, with those, asides left out."""
    for stretch, words in groupby(
        (it for it in line if it.stretch != ASIDE), lambda it: it.stretch
    ):
        yield stretch, list(words)


def starts_sentence(line: Sequence[Written], place: int) -> bool:
    return place == 0 or ends_sentence(line[place - 1].closing)


def capitalized(core: str) -> str:
    """With a capital, unless it has one already, as "iPhone" does."""
    return core[0].upper() + core[1:] if core.islower() else core


def rewritten(old: Sequence[Written], text: str, is_english: bool) -> Line:
    """`text` in the place of `old`: in its time, and between its marks."""
    phrases = [parse_phrase(it, is_english) for it in split_unspaced(text)]
    span = Word("", old[0].start, old[-1].end)
    new = [
        replace(
            old[0],
            opening=it.opening,
            core=it.core,
            closing=it.closing,
            spoken=it.spoken,
            start=timed.start,
            end=timed.end,
        )
        for it, timed in zip(phrases, respell([span], [""] * len(phrases)), strict=True)
    ]
    if new:
        new[0].opening, new[-1].closing = old[0].opening, old[-1].closing
    return new


def without(line: Line, dropped: Sequence[bool]) -> Line:
    """`line` without some words, whose sentence ends and capitals pass to their neighbours."""
    kept: Line = []
    owed: Written | None = None
    for place, word in enumerate(line):
        if not dropped[place]:
            if owed:
                word.opening = owed.opening or word.opening
                word.core = capitalized(word.core) if owed.core[:1].isupper() else word.core
            kept.append(word)
            owed = None
        elif starts_sentence(line, place):
            owed = owed or word
        elif kept and not owed and ends_sentence(word.closing):
            kept[-1].closing = word.closing
    return kept
