"""What the reference says in each slot: the target of fitting, and the oracle's answer."""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count
from typing import Self

import numpy as np

from asr_fusion.fusion.words.network.alignment import Costs, Ragged, align_to_slots, spelling_masks
from asr_fusion.fusion.words.network.arrays import offsets_of, take
from asr_fusion.fusion.words.network.slots import EMPTY_SEAT, NO_WORD, WordNetwork
from asr_fusion.transcripts.records import Transcripts

# The fewest errors that any choice of candidates allows. The usual costs only break ties.
ORACLE_COSTS = Costs(spelling=2.0, miss=1e5)


@dataclass(frozen=True, eq=False)
class LabelledNetwork:
    """A word network whose right answers are known."""

    network: WordNetwork
    truth: np.ndarray
    """`[slots]`: the reference's token, which need not be a candidate."""
    groups: np.ndarray
    """`[slots]`: slots with the same number, such as one speaker's, stay in one fold."""

    @classmethod
    def of(cls, network: WordNetwork, references: Transcripts) -> Self:
        """Align the reference of each utterance with its slots, which stay as they are."""
        numbers: dict[str, int] = defaultdict(count(len(network.vocabulary)).__next__)
        numbers.update({text: token for token, text in enumerate(network.vocabulary)})
        spoken = [references[id] for id in network.ids]
        tokens = np.array([numbers[word.text] for it in spoken for word in it.words], np.int32)
        offered = network.offered
        path = align_to_slots(
            Ragged(offered, network.offsets),
            np.tile(network.seats != EMPTY_SEAT, offered.shape[1] // network.seats.shape[1]),
            Ragged(tokens, offsets_of(np.array([len(it.words) for it in spoken], int))),
            ORACLE_COSTS,
            spelling_masks(list(numbers)),
        )
        speakers: dict[str, int] = defaultdict(count().__next__)
        groups = np.array([speakers[it.speaker or it.id] for it in spoken], int)
        return cls(
            replace(network, vocabulary=tuple(numbers)),
            take(tokens, path.words[path.slots >= 0], NO_WORD),
            groups[network.utterance],
        )

    @cached_property
    def right(self) -> np.ndarray:
        """`[candidates]`: true for the one that the reference has."""
        candidates = self.network.candidates
        return candidates.token == self.truth[candidates.slot]

    @property
    def right_votes(self) -> np.ndarray:
        """`[slots, seats]`: true where a seat votes as the reference does."""
        return self.network.tokens == self.truth[:, None]

    @property
    def decisive(self) -> np.ndarray:
        """`[slots]`: true where the choice matters, with a right and a wrong candidate."""
        return self.network.contested & (self.network.offered == self.truth[:, None]).any(1)

    def only(self, keep: np.ndarray) -> Self:
        """Only the slots where `keep [slots]` is true."""
        return type(self)(self.network.only(keep), self.truth[keep], self.groups[keep])

    def folds(self, number: int) -> np.ndarray:
        """`[slots]`: a fold for each. Whole groups if there are several, else runs of slots."""
        _, groups, sizes = np.unique(self.groups, return_inverse=True, return_counts=True)
        if len(sizes) < 2 or sizes.max() > 0.75 * len(groups):
            return np.arange(len(groups)) * number // max(len(groups), 1)
        if len(sizes) <= number:
            return groups
        middles = np.cumsum(sizes) - sizes / 2
        return (middles * number / len(groups)).astype(int)[groups]
