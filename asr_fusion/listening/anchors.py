"""Anchors: the words of a text that a model heard too. They tie the text to the sound."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from rapidfuzz.distance import Levenshtein

_SURE_RUN = 3
"""So many words in a row seldom match by chance."""


class Anchor(NamedTuple):
    written: int
    heard: int


def find_anchors(written: Sequence[str], heard: Sequence[str]) -> list[Anchor]:
    """Pairs of equal words, in order. Either side may lack whole passages.

    Edit distance alone would scatter the words next to a missing passage over its "the" and "and".
    So only runs count at first, and they grow outwards before single words are paired.
    """
    numbers: dict[str, int] = {}
    ours, theirs = ([numbers.setdefault(w, len(numbers)) for w in x] for x in (written, heard))
    sure = _matches(ours, theirs, _SURE_RUN)
    anchors = []
    for before, after in pairwise([Anchor(-1, -1), *sure, Anchor(len(ours), len(theirs))]):
        i, j = before.written + 1, before.heard + 1
        if i < after.written and j < after.heard:
            between = _between_runs(ours[i : after.written], theirs[j : after.heard])
            anchors += [Anchor(i + a, j + b) for a, b in between]
        anchors.append(after)
    return anchors[:-1]


def _between_runs(ours: list[int], theirs: list[int]) -> list[Anchor]:
    shorter, longer = sorted((len(ours), len(theirs)))
    if longer <= 2 * shorter + _SURE_RUN:
        return _matches(ours, theirs, 1)
    head = _common_start(ours, theirs)
    tail = _common_start(ours[head:][::-1], theirs[head:][::-1])
    from_end = [Anchor(len(ours) - back, len(theirs) - back) for back in range(tail, 0, -1)]
    return [Anchor(index, index) for index in range(head)] + from_end


def _common_start(ours: list[int], theirs: list[int]) -> int:
    pairs = enumerate(zip(ours, theirs, strict=False))
    return next((index for index, (a, b) in pairs if a != b), min(len(ours), len(theirs)))


def _matches(ours: list[int], theirs: list[int], least: int) -> list[Anchor]:
    # The hint keeps the search near the diagonal for as long as that is enough.
    edits = Levenshtein.editops(ours, theirs, score_hint=len(ours) // 16)
    return [
        Anchor(block.a + step, block.b + step)
        for block in edits.as_matching_blocks()
        if block.size >= least
        for step in range(block.size)
    ]
