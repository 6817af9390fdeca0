"""The sentence with the fewest expected word errors (Xu, Povey, Mangu and Zhu 2011)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from asr_fusion.base.errors import InputError
from asr_fusion.fusion.words.network.arrays import offsets_of
from asr_fusion.fusion.words.network.lattice_alignment import Arcs, align_lattice, with_gaps
from asr_fusion.fusion.words.risk.confusion import ConfusionNetwork
from asr_fusion.transcripts.lattices import Scales, WordLattice, best_path, pruned
from asr_fusion.transcripts.lattices.paths import arrival_shares

BEAM = 12.0
"""In log posterior. The paths beyond it cost time, and change nothing."""
MAX_WORDS = 1500
"""In one utterance. Time and memory are quadratic in it."""
_MAX_CELLS = 10_000_000
"""Arcs times slots, for one lattice. A denser one is pruned harder."""
_MAX_ROUNDS = 20
_LEAST_POSTERIOR = 1e-4


@dataclass(frozen=True)
class Rescaling:
    """Changes to the scales that each lattice came with."""

    sharpness: float = 1.0
    lm_scale: float = 1.0
    word_penalty: float = 0.0
    """In units of the language model's weight."""

    def of(self, scales: Scales) -> Scales:
        lm_weight = self.lm_scale * scales.lm_weight
        penalty = scales.insertion_penalty + self.word_penalty * max(lm_weight, 1.0)
        return Scales(lm_weight, penalty, self.sharpness * scales.sharpness)


def minimize_risk(
    lattices: Sequence[WordLattice], weights: Sequence[float] | None = None
) -> ConfusionNetwork:
    """Decode one lattice, or combine several of the same utterance.

    The risk is the mean, by `weights`, of the word errors that each lattice expects.
    """
    return Union(lattices).network([1.0] * len(lattices) if weights is None else weights)


class Union:
    """The lattices of one utterance side by side, between one first and one last node."""

    def __init__(self, lattices: Sequence[WordLattice]) -> None:
        if not lattices:
            raise InputError("there are no lattices to decode")
        numbers = {"": 0}
        self._lattices, self._best, tokens = [], [], []
        for whole in lattices:
            words = whole.words[best_path(whole)]
            best = [whole.vocabulary[word] for word in words[words >= 0].tolist()]
            if len(best) > MAX_WORDS:
                raise InputError(
                    f"an utterance has {len(best):,} words, and minimum Bayes risk decoding takes "
                    f"{MAX_WORDS:,}. Split the recording"
                )
            lattice = pruned(whole, BEAM, _MAX_CELLS // (2 * len(best) + 2))
            own = [numbers.setdefault(word, len(numbers)) for word in lattice.vocabulary]
            tokens.append(np.array([*own, 0], np.int32)[lattice.words])
            self._lattices.append(lattice)
            self._best.append(np.array([numbers[word] for word in best], int))
        self._vocabulary = np.array(list(numbers), object)

        # Each lattice has an arc with no word before it, and one after it.
        firsts = 1 + offsets_of(np.array([len(it.times) for it in self._lattices]))
        shifted = list(zip(self._lattices, firsts, strict=False))
        none = np.zeros(len(lattices), np.int32)
        sources = [none, *(it.sources + first for it, first in shifted), firsts[1:] - 1]
        targets = [firsts[:-1], *(it.targets + first for it, first in shifted), none + firsts[-1]]
        self._sources, self._targets, self._tokens = (
            np.concatenate(column, dtype=np.int32)
            for column in (sources, targets, [none, *tokens, none])
        )

    def tokens(self, weights: Sequence[float], rescaling: Rescaling) -> list[str]:
        """Only the words, which is quicker than the `network`."""
        row, _, _ = self._search(weights, rescaling, None)
        return self._vocabulary[row[row > 0]].tolist()

    def network(
        self, weights: Sequence[float], rescaling: Rescaling | None = None
    ) -> ConfusionNetwork:
        times = np.concatenate([[np.nan], *(it.times for it in self._lattices), [np.nan]])
        spans = np.column_stack([times[self._sources], times[self._targets]])
        values = np.hstack([np.nan_to_num(spans), ~np.isnan(spans)])
        row, risk, totals = self._search(weights, rescaling or Rescaling(), values)

        is_entry = totals[..., 0].T >= _LEAST_POSTERIOR
        is_entry[np.arange(len(row)), row] = True
        is_entry[~is_entry[:, 1:].any(1)] = False
        slots, tokens = np.nonzero(is_entry)
        order = np.lexsort((-totals[tokens, slots, 0], tokens != row[slots], slots))
        slots, tokens = slots[order], tokens[order]
        entries = totals[tokens, slots]
        with np.errstate(invalid="ignore"):
            starts, ends = (entries[:, 1:3] / entries[:, 3:]).T
        offsets = offsets_of(np.unique(slots, return_counts=True)[1])
        texts, posteriors = tuple(self._vocabulary[tokens]), entries[:, 0].clip(1e-9, 1)
        return ConfusionNetwork(offsets, texts, posteriors, starts, ends, risk)

    def _search(
        self, weights: Sequence[float], rescaling: Rescaling, values: np.ndarray | None
    ) -> tuple[np.ndarray, float, np.ndarray]:
        """The winner of each slot, the risk, and the totals of `align_lattice`.

        Each round aligns all paths with the sentence so far, and gives each slot to its likeliest
        token. That never raises the risk.
        """
        arcs = Arcs(self._sources, self._targets, self._tokens, self._shares(weights, rescaling))
        winners = self._best[int(np.argmax(weights))]
        for _ in range(_MAX_ROUNDS):
            row = with_gaps(winners[winners > 0])
            costs = np.ones((len(self._vocabulary), len(row)))
            costs[row, np.arange(len(row))] = 0
            risk, totals = align_lattice(arcs, costs, values)
            # A tie goes to the token that holds the slot, or the rounds might never end.
            winners = (totals[..., 0] - 1e-9 * costs).argmax(0)
            if np.array_equal(winners, row):
                break
        return row, risk, totals

    def _shares(self, weights: Sequence[float], rescaling: Rescaling) -> np.ndarray:
        given = np.array(weights, float)
        if len(given) != len(self._lattices) or given.min() < 0 or not 0 < given.sum() < np.inf:
            raise InputError("each lattice needs a weight of 0 or more, and one must be above 0")
        rescaled = (replace(it, scales=rescaling.of(it.scales)) for it in self._lattices)
        inner = map(arrival_shares, rescaled)
        return np.concatenate([np.ones(len(given)), *inner, given / given.sum()])
