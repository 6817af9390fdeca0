"""Praat's TextGrid, in its long and its short text form."""

import re
from collections.abc import Sequence
from itertools import pairwise

from asr_fusion.transcripts.formats.passages import passages
from asr_fusion.transcripts.formats.source import Source
from asr_fusion.transcripts.formats.tiers.speech import Tier, speech_of
from asr_fusion.transcripts.formats.turns import Turn
from asr_fusion.transcripts.records import Seconds, Transcript, Word
from asr_fusion.transcripts.textgrid import format_textgrid

_HEADER = re.compile(r'File type = "ooTextFile|"ooTextFile')
# Both forms are the same row of quoted texts and free-standing numbers. All else is comment.
_VALUE = re.compile(
    r'"(?P<text>(?:[^"]|"")*+)"|!.*|(?<![^\s=])(?P<number>[-+]?\d++\.?\d*+(?:[eE][-+]?\d\d?)?)(?!\S)'
)
_SHORTEST: Seconds = 0.001


class _Values:
    def __init__(self, source: Source) -> None:
        self._source, self._place = source, 0
        self._matches = (match for match in _VALUE.finditer(source.text) if match.lastgroup)

    def text(self) -> str:
        return self._next("text").replace('""', '"')

    def number(self) -> float:
        return float(self._next("number")[:40])

    def is_at_end(self) -> bool:
        return next(self._matches, None) is None

    def _next(self, kind: str) -> str:
        match = next(self._matches, None)
        self._place = match.start() if match else self._place
        if match is None or match.lastgroup != kind:
            line = self._source.text.count("\n", 0, self._place) + 1
            problem = f"expected a {kind}" if match else "the TextGrid is cut off"
            raise self._source.error(line, f"{problem}. Save it again in Praat, as a text file")
        return match[kind]


def looks_like(source: Source) -> bool:
    return source.opens_with(_HEADER)


def read(source: Source) -> list[Transcript]:
    if not source.opening:
        return [Transcript(source.stem)]
    values = _Values(source)
    if not looks_like(source) or (values.text(), values.text())[1] != "TextGrid":
        raise source.error(1, "this is no TextGrid. In Praat, choose 'Save as text file'")
    values.number(), values.number()
    tiers = (
        []
        if "<absent>" in source.text[:200]
        else [_tier(values) for _ in range(int(values.number()))]
    )
    if not values.is_at_end():
        raise source.error("the end", "more intervals than 'size' says. Correct the size")
    return [speech_of(source, tiers)]


def write(parts: Sequence[Transcript]) -> str:
    """A tier of words for each speaker, named as forced aligners name them."""
    tiers: dict[str, list[Word]] = {}
    for run in passages(parts, fill_times=True):
        speaker = run[0].speaker
        tiers.setdefault(f"{speaker} - words" if speaker else "words", []).extend(run)
    intervals = {name: _intervals(words) for name, words in tiers.items()}
    return format_textgrid(intervals or {"words": []}, _SHORTEST)


def _tier(values: _Values) -> Tier:
    has_intervals, name = values.text() == "IntervalTier", values.text()
    values.number(), values.number()
    turns = []
    for _ in range(int(values.number())):
        start = values.number()
        end = values.number() if has_intervals else start
        turns.append(Turn(values.text(), start, max(start, end)))
    return Tier(name, turns, is_dependent=not has_intervals)


def _intervals(words: list[Word]) -> list[Word]:
    """Praat's intervals never overlap, and none is without length."""
    intervals, reached = [], 0.0
    for word, following in pairwise([*words, Word("", float("inf"))]):
        start = round(max(word.start or 0.0, reached), 6)
        end = min(word.end or 0.0, following.start or 0.0)
        reached = round(max(end, start + _SHORTEST), 6)
        intervals.append(Word(word.text, start, reached))
    return intervals
