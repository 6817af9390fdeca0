"""Cutting the word network into stretches, in each of which one reading wins as a whole."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from asr_fusion.fusion.words.disputes.inputs import Inputs
from asr_fusion.fusion.words.network.arrays import owners
from asr_fusion.fusion.words.network.slots import EMPTY_SEAT, NO_WORD, WordNetwork

FIRM = 0.75
"""A word that this share of the systems has parts the disagreements on its two sides."""
SHORT = 2
"""A disagreement of no more slots than this is never parted."""
LONG = 4
"""In a disagreement of more slots, a system that says nothing is taken to have dropped out."""
TOO_LONG = 10
"""No system is right throughout a disagreement of more slots, so any majority parts it."""


@dataclass(frozen=True, eq=False)
class Stretches:
    """Runs of slots that cover the network, and cut no system's phrase in two."""

    inputs: Inputs
    offsets: np.ndarray
    """`[stretches + 1]`: where each one's slots start."""
    first: np.ndarray
    """`[stretches, seats]`: each seat's first row, or -1 where it says nothing."""
    last: np.ndarray

    @classmethod
    def of(cls, inputs: Inputs) -> Self:
        network, rows = inputs.network, inputs.rows
        joined = _inside_phrases(inputs) | _inside_compounds(network)
        starts = np.flatnonzero(_wanted_cuts(network) & ~joined)
        last = np.maximum.reduceat(rows, starts)
        first = np.minimum.reduceat(np.where(rows < 0, len(inputs.phrase), rows), starts)
        return cls(inputs, np.append(starts, len(network)), np.where(last < 0, -1, first), last)

    def __len__(self) -> int:
        return len(self.first)

    @cached_property
    def utterance(self) -> np.ndarray:
        """`[stretches]`"""
        return self.inputs.network.utterance[self.offsets[:-1]]

    @cached_property
    def utterance_offsets(self) -> np.ndarray:
        """`[utterances + 1]`: where each one's stretches start."""
        return np.searchsorted(self.offsets, self.inputs.network.offsets)

    @cached_property
    def of_slot(self) -> np.ndarray:
        """`[slots]`: the stretch that each lies in."""
        return owners(self.offsets)

    @cached_property
    def voters(self) -> np.ndarray:
        """`[stretches, seats]`: the system in each seat, or -1."""
        return self.inputs.network.seats[self.utterance]

    def total(self, values: np.ndarray) -> np.ndarray:
        """`[stretches, ...]`: the sums of `values [slots, ...]`."""
        return np.add.reduceat(values, self.offsets[:-1])

    def total_of_rows(self, values: np.ndarray) -> np.ndarray:
        """`[stretches, seats]`: the sums of `values [rows]` over what each seat wrote."""
        running = np.concatenate([np.zeros(1, values.dtype), values.cumsum()])
        return running[self.last + 1] - running[self.first.clip(0)]


def _wanted_cuts(network: WordNetwork) -> np.ndarray:
    """`[slots]`: true where a stretch should begin."""
    contested, candidates = network.contested, network.candidates
    cuts = ~(contested & np.roll(contested, 1))
    cuts[network.offsets[:-1][np.diff(network.offsets) > 0]] = True
    seated = (network.tokens != EMPTY_SEAT).sum(1)
    speaking = (network.tokens > NO_WORD).sum(1)
    word = candidates.winners(candidates.votes * (candidates.token != NO_WORD))
    backing = candidates.votes[word]
    backers = candidates.of_vote == word[:, None]
    other_backers = (backers != np.roll(backers, 1, 0)).any(1)

    def part_at(firm: np.ndarray, longer_than: int) -> np.ndarray:
        run = cuts.cumsum()
        before = np.roll(firm, 1)
        return (np.bincount(run)[run] > longer_than) & ((firm != before) | firm & other_backers)

    cuts |= part_at(backing >= FIRM * seated, SHORT)
    cuts |= part_at((backing >= FIRM * speaking) & (2 * backing > seated), LONG)
    return cuts | part_at((2 * backing > speaking) & (backing > 1), TOO_LONG)


def _inside_compounds(network: WordNetwork) -> np.ndarray:
    """`[slots]`: true at the second of two words that another system writes as one."""
    letters = np.array([sum(ord(c) ** 3 for c in word) for word in network.vocabulary], int)
    contested, utterance = network.contested, network.utterance
    slots = 1 + np.flatnonzero(contested[1:] & contested[:-1] & (utterance[1:] == utterance[:-1]))
    before, after = (letters[network.tokens[at].clip(0)] for at in (slots - 1, slots))
    both, is_pair = before + after, (before > 0) & (after > 0)
    inside = np.zeros(len(network), bool)
    for seat in range(both.shape[1]):
        inside[slots] |= is_pair[:, seat] & ((both == both[:, seat, None]) & ~is_pair).any(1)
    return inside


def _inside_phrases(inputs: Inputs) -> np.ndarray:
    """`[slots]`: true where some phrase began in an earlier slot and has not ended."""
    first, last = inputs.slot_spans
    size = len(inputs.network) + 1
    opened = np.bincount(first + 1, minlength=size) - np.bincount(last + 1, minlength=size)
    return opened.cumsum()[:-1] > 0
