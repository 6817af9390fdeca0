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
    head = _in_step(ours, theirs)
    used = head[-1] + 1 if head else 0
    tail = _in_step(ours[used:][::-1], theirs[used:][::-1])
    from_end = [Anchor(len(ours) - 1 - back, len(theirs) - 1 - back) for back in reversed(tail)]
    return [Anchor(index, index) for index in head] + from_end


def _in_step(ours: list[int], theirs: list[int]) -> list[int]:
    """Where both have the same word, until two in a row differ."""
    same = [-1]
    for index, (our, their) in enumerate(zip(ours, theirs, strict=False)):
        if index > same[-1] + 2:
            break
        if our == their:
            same.append(index)
    return same[1:]


def _matches(ours: list[int], theirs: list[int], least: int) -> list[Anchor]:
    # The hint keeps the search near the diagonal for as long as that is enough.
    edits = Levenshtein.editops(ours, theirs, score_hint=len(ours) // 16)
    return [
        Anchor(block.a + step, block.b + step)
        for block in edits.as_matching_blocks()
        if block.size >= least
        for step in range(block.size)
    ]
