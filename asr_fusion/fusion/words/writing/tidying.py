"""Repairs to a written line: marks without a partner, stutters, and words that no system wrote."""

from bisect import bisect_left

import numpy as np
from rapidfuzz.distance import Indel

from asr_fusion.fusion.words.disputes.phrases import ends_sentence
from asr_fusion.fusion.words.writing.lines import (
    Line,
    capitalized,
    rewritten,
    starts_sentence,
    without,
)
from asr_fusion.language.english.numbers import has_number

_PAIRS = {
    '"“„': '"”“',
    "'‘": "'’",
    "(": ")",
    "«": "»",
    "「": "」",
    "『": "』",
    "（": "）",
    "¿": "?",
    "¡": "!",
}
_NEEDS_NO_OPENING = "?!"
_MEANT_TWICE = frozenset(
    ["had", "that", "very", "really", "no", "bye", "so", "ha", "many", "far", "long"]
)
_LONGEST_STUTTER = 3


def drop_stranded_marks(line: Line, certain: np.ndarray) -> None:
    """Remove quotes and brackets whose partner lost the vote. A `certain` word's stay."""
    places = [at for at, it in enumerate(line) if it.opening or it.closing.strip(".,")]
    for openers, closers in _PAIRS.items() if places else ():
        unclosed: list[int] = []
        for at in places:
            word = line[at]
            if any(mark in openers for mark in word.opening):
                unclosed.append(at)
            if any(mark in closers for mark in word.closing):
                if unclosed:
                    unclosed.pop()
                elif not certain[at] and closers not in _NEEDS_NO_OPENING:
                    word.closing = _removed(word.closing, closers).rstrip()
        for at in unclosed:
            if not certain[at]:
                line[at].opening = _removed(line[at].opening, openers).lstrip()


def drop_stutters(line: Line) -> Line:
    """Without broken-off words, and with what is said twice in a row said once."""
    line = without(line, [_is_broken_off(line, at) for at in range(len(line))])
    for size in range(1, _LONGEST_STUTTER + 1):
        dropped = [False] * len(line)
        for at in range(len(line) - 2 * size + 1):
            if not dropped[at] and _is_repeated(
                line[at : at + size], line[at + size : at + 2 * size]
            ):
                dropped[at : at + size] = [True] * size
        line = without(line, dropped)
    return line


def fit_proposal(line: Line, stretch: int, text: str, is_english: bool) -> Line:
    """`line` with `text` in `stretch`. Words that it had already keep their case and marks."""
    latest = [it.stretch for it in line]
    for at in range(1, len(latest)):
        latest[at] = max(latest[at - 1 : at + 1])
    first = bisect_left(latest, stretch)
    last = 1 + max(
        at for at in range(first, bisect_left(latest, stretch + 1)) if line[at].stretch == stretch
    )
    if not text:
        return without(line, [first <= at < last for at in range(len(line))])
    old = line[first:last]
    new = rewritten(old, text, is_english)
    for block in Indel.opcodes(
        [it.spoken for it in old], [it.spoken for it in new]
    ).as_matching_blocks():
        for step in range(block.size):
            known, word = old[block.a + step], new[block.b + step]
            if block.a + step or not starts_sentence(line, first):
                word.core = known.core
            if known is not old[-1] and word is not new[-1]:
                word.closing = known.closing
    is_name = old[0].core[:1].isupper() and len(old) == len(new) and old[0].spoken != ("i",)
    if is_name or (old[0].core[:1].isupper() and starts_sentence(line, first)):
        new[0].core = capitalized(new[0].core)
    return [*line[:first], *new, *line[last:]]


def _is_broken_off(line: Line, at: int) -> bool:
    """ "Tw- twenty" is, but "short- and long-term" is not."""
    core = line[at].core.lower()
    return (
        core.endswith("-")
        and at + 1 < len(line)
        and line[at + 1].core.lower() not in ("and", "or", "to")
    )


def _is_repeated(first: Line, second: Line) -> bool:
    if any(
        a.spoken != b.spoken or a.speaker != b.speaker for a, b in zip(first, second, strict=True)
    ):
        return False
    said = [word for it in first for word in it.spoken]
    if len(said) == 1 and (said[0] in _MEANT_TWICE or not said[0].isascii()):
        return False
    return not has_number(said) and not any(ends_sentence(it.closing) for it in first)


def _removed(marks: str, unwanted: str) -> str:
    return "".join(mark for mark in marks if mark not in unwanted)
