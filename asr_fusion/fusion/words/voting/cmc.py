"""Confusion-matrix combination (Krishnamurthy 2009, chapter 5).

The thesis's matrices overfit, as most word pairs are rare. Here each row of a matrix shrinks
towards what is known of the system as a whole, by a strength that cross-validation chooses.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from asr_fusion.fusion.words.network.hashing import hash_texts, mix
from asr_fusion.fusion.words.network.labels import LabelledNetwork
from asr_fusion.fusion.words.network.slots import EMPTY_SEAT, NO_WORD, WordNetwork
from asr_fusion.fusion.words.voting.bayesian import (
    LM_WEIGHTS,
    START,
    backing_search,
    decisive_prior,
    log_backing,
)
from asr_fusion.fusion.words.voting.context import HashedNgrams, language_prior
from asr_fusion.fusion.words.voting.histograms import (
    Smoothing,
    bins_of,
    confidence_histograms,
    smooth,
)
from asr_fusion.fusion.words.voting.reliability import PRIOR_SLOTS, count_by_system, log_odds
from asr_fusion.fusion.words.voting.tally import FoldedTally, Tally
from asr_fusion.fusion.words.voting.tuning import tune

_NULL_CONFIDENCES = (0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.45, 0.5, 0.55, 0.6, 0.7, 0.8, 0.9, 0.95)

BIN_CHOICES = (1, 2, 5, 10)
FOLDS = 5
PRIOR_CONFIDENCES = 30.0
"""The weight with which a pair's histogram shrinks towards its system's."""
KEPT, SUBSTITUTED, DELETED, SILENT, INSERTED = range(5)


class _Counts(NamedTuple):
    """What training saw of each candidate as the truth, and of each seat's word given it."""

    word: np.ndarray
    """`[candidates]`: slots where it was the truth."""
    row: np.ndarray
    """`[candidates, seats]`: those in which the seat's system took part."""
    pair: np.ndarray
    """`[candidates, seats]`: those in which the system said what it says now."""


@dataclass(frozen=True, eq=False)
class ConfusionMatrices:
    """Eq. 5.3: a word's prior times, for every system, P(its word and confidence | that word)."""

    systems: tuple[str, ...]
    counts: Tally
    """By (truth), (truth, system) and (truth, system, word)."""
    confidence_counts: Tally
    """By (truth, system, word), with a column for each bin."""
    outcomes: np.ndarray
    """`[systems + 1, 5]`: P(kept, substituted, deleted | a word), P(silent, inserted | none)."""
    histograms: np.ndarray
    """`[systems + 1, 2, bins]`: P(confidence | error) and P(confidence | correct)."""
    words: float
    """The number of reference words in training."""
    smoothing: Smoothing = "shrink"
    strength: float = 100.0
    scatter: float = 1.0
    """1 if systems pick their wrong words independently, down to 0 if they pick the same ones."""
    prior_weight: float = 1.0
    null_confidence: float = 0.5
    lm_weight: float = 0.0
    language_model: HashedNgrams | None = None
    backing_weight: float = 0.0

    def support(self, network: WordNetwork) -> np.ndarray:
        """`[candidates]`: the posterior probability of each within its slot."""
        lookup = _Lookup(network, self.systems)
        counts = lookup.counts(lambda keys, _: self.counts.get(keys))
        evidence = self._word_evidence(lookup, counts)
        evidence += self._confidence_evidence(lookup, lambda k, _: self.confidence_counts.get(k))
        prior = language_prior(network, self.language_model)
        return network.candidates.softmax(self._scores(network, counts, evidence, prior))

    def _scores(
        self, network: WordNetwork, counts: _Counts, evidence: np.ndarray, prior: np.ndarray
    ) -> np.ndarray:
        candidates = network.candidates
        null_votes = (candidates.token == NO_WORD) * candidates.votes
        scores = evidence + self.prior_weight * np.log(self._frequency(counts))
        scores += self.backing_weight * log_backing(network)
        return scores + null_votes * log_odds(self.null_confidence) + self.lm_weight * prior

    def _frequency(self, counts: _Counts) -> np.ndarray:
        return (counts.word + 1) / (self.words + 2)

    def _word_evidence(self, lookup: "_Lookup", counts: _Counts) -> np.ndarray:
        """`[candidates]`: the sum over systems of log P(the system's word | the candidate)."""
        system_level = self.outcomes[lookup.voters, lookup.outcome]
        # A wrong word is drawn from all words, by how common each is.
        drawn = (lookup.outcome == SUBSTITUTED) | (lookup.outcome == INSERTED)
        commonness = self._frequency(counts) ** self.scatter
        system_level *= np.where(drawn, commonness[lookup.voted_for], 1)
        if self.smoothing == "shrink":
            chance = (counts.pair + self.strength * system_level) / (counts.row + self.strength)
        else:
            chance = np.where(counts.pair > 0, counts.pair / counts.row.clip(1), system_level)
        return (np.log(chance) * (lookup.voted_for >= 0)).sum(1)

    def _confidence_evidence(self, lookup: "_Lookup", get: "Getter") -> np.ndarray:
        """`[candidates]`: the sum over systems of log P(confidence | its word, the candidate)."""
        slot = lookup.network.candidates.slot
        bins = bins_of(lookup.network, self.histograms.shape[-1])[slot]
        rows, seats = np.nonzero(bins >= 0)
        right = (lookup.outcome[rows, seats] == KEPT).astype(int)
        parent = self.histograms[lookup.voters[rows, seats], right]
        counts = get(lookup.pair_keys[rows, seats], slot[rows]).T
        chances = smooth(counts, parent, self.smoothing, PRIOR_CONFIDENCES)
        chance = chances[np.arange(len(rows)), bins[rows, seats]]
        return np.bincount(rows, np.log(chance), len(slot))

    @classmethod
    def fit(
        cls,
        data: LabelledNetwork,
        language_model: HashedNgrams | None = None,
        smoothing: Smoothing = "shrink",
    ) -> "ConfusionMatrices":
        """Count the matrices, and tune the settings on counts from other folds."""
        network, folds = data.network, data.folds(FOLDS)
        truth = network.word_keys[data.truth]
        row_keys, pair_keys = _keys(network, truth, np.arange(len(network)))
        seated = network.tokens != EMPTY_SEAT
        vote_folds = np.broadcast_to(folds[:, None], seated.shape)
        tally = FoldedTally(
            np.concatenate([mix(truth), row_keys[seated], pair_keys[seated]]),
            np.concatenate([folds, vote_folds[seated], vote_folds[seated]]),
        )
        decisive, held_out = data.only(data.decisive), folds[data.decisive]
        lookup = _Lookup(decisive.network, network.systems)
        counts = lookup.counts(lambda keys, slots: tally.get(keys, held_out[slots]))
        prior = decisive_prior(data, language_model)
        outcomes, words = _outcome_rates(data), float(np.count_nonzero(data.truth))

        @cache
        def binned(bins: int) -> tuple[ConfusionMatrices, np.ndarray]:
            places = bins_of(network, bins)
            known = places >= 0
            columns = (places[known] == place for place in range(bins))
            by_bin = FoldedTally(pair_keys[known], vote_folds[known], *columns)
            histograms = confidence_histograms(data, bins, "shrink")
            parts = (tally.whole, by_bin.whole, outcomes, histograms, words, smoothing)
            model = cls(network.systems, *parts, language_model=language_model)
            return model, model._confidence_evidence(
                lookup, lambda keys, slots: by_bin.get(keys, held_out[slots])
            )

        def model_of(bins: int, **scalars: Any) -> ConfusionMatrices:
            return replace(binned(bins)[0], **scalars)

        @cache
        def word_evidence(strength: float, scatter: float) -> np.ndarray:
            return model_of(1, strength=strength, scatter=scatter)._word_evidence(lookup, counts)

        def scores(settings: dict[str, Any]) -> np.ndarray:
            evidence = word_evidence(settings["strength"], settings["scatter"])
            evidence = evidence + binned(settings["bins"])[1]
            return model_of(**settings)._scores(decisive.network, counts, evidence, prior)

        choices: dict[str, Any] = {
            "strength": (1.0, 3.0, 10.0, 30.0, 100.0, 300.0, 1e3, 1e4, 1e6),
            "scatter": (0.0, 0.25, 0.5, 0.75, 1.0),
            "null_confidence": _NULL_CONFIDENCES,
            "prior_weight": (0.0, 0.5, 1.0, 1.5, 2.0, 3.0, 4.0),
            "bins": BIN_CHOICES,
            "lm_weight": (*LM_WEIGHTS, 2.0, 3.0) if language_model else (),
        }
        start = START | {"strength": 100.0, "scatter": 1.0, "prior_weight": 1.0}
        start["null_confidence"] = 0.5
        backing, backings = backing_search(data)
        return model_of(**tune(decisive, scores, start | backing, backings | choices))


Getter = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""Looks up keys in a tally, given also the slot that asks for each."""


class _Lookup:
    """Each candidate, taken as the truth, against each seat's word: `[candidates, seats]`."""

    def __init__(self, network: WordNetwork, systems: tuple[str, ...]) -> None:
        candidates = network.candidates
        self.network = network
        self.voters = network.voters_among(systems)[candidates.slot]
        self.voted_for = candidates.of_vote[candidates.slot]
        self.outcome = _outcomes(candidates.token, network.tokens[candidates.slot])
        self.word_keys = network.word_keys[candidates.token]
        self.row_keys, self.pair_keys = _keys(network, self.word_keys, candidates.slot)

    def counts(self, get: Getter) -> _Counts:
        slots = self.network.candidates.slot
        row, pair = (get(keys, slots[:, None])[0] for keys in (self.row_keys, self.pair_keys))
        return _Counts(get(mix(self.word_keys), slots)[0], row, pair)


def _keys(
    network: WordNetwork, truth: np.ndarray, slots: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    rows = mix(truth[:, None], hash_texts(network.systems)[network.voters[slots]])
    return rows, mix(rows, network.word_keys[network.tokens[slots]])


def _outcomes(truth: np.ndarray, votes: np.ndarray) -> np.ndarray:
    empty = votes == NO_WORD
    of_word = np.where(votes == truth[:, None], KEPT, np.where(empty, DELETED, SUBSTITUTED))
    return np.where(truth[:, None] == NO_WORD, np.where(empty, SILENT, INSERTED), of_word)


def _outcome_rates(data: LabelledNetwork) -> np.ndarray:
    outcomes = _outcomes(data.truth, data.network.tokens)
    counts = np.column_stack([count_by_system(data.network, outcomes == kind) for kind in range(5)])
    rates = []
    for part in (counts[:, :SILENT], counts[:, SILENT:]):
        pooled = part.sum(0) + 1
        pooled[0] += 2  # With no data at all, a system is more often right than wrong.
        pooled /= pooled.sum()
        rates.append(np.vstack([smooth(part, pooled, "shrink", PRIOR_SLOTS), pooled]))
    return np.hstack(rates)
