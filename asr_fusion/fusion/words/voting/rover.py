"""ROVER: voting by frequency and confidence (Fiscus 1997; Krishnamurthy 2009, chapter 3)."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, Self, TypeAlias, get_args

import numpy as np

from asr_fusion.base.errors import InputError, unknown_choice
from asr_fusion.fusion.words.network.labels import LabelledNetwork
from asr_fusion.fusion.words.network.slots import NO_WORD, WordNetwork
from asr_fusion.fusion.words.voting.reliability import accuracies
from asr_fusion.fusion.words.voting.tuning import MAX_TUNED_WEIGHTS, tune

Pooling: TypeAlias = Literal["mean", "share", "maximum"]


@dataclass(frozen=True)
class Rover:
    """Scores a word as alpha * frequency + (1 - alpha) * confidence (eq. 3.1).

    The defaults make a majority vote.
    """

    alpha: float = 1.0
    null_confidence: float = 0.5
    """The confidence of a vote for no word."""
    pooling: Pooling = "mean"
    """How a word's confidences become one: NIST's meth1, avgconf and maxconf, in that order."""
    weights: Mapping[str, float] = field(default_factory=dict)
    """The weight of each system's vote. A system that is not named has 1."""

    def __post_init__(self) -> None:
        if self.pooling not in get_args(Pooling):
            raise unknown_choice("pooling", self.pooling, get_args(Pooling))
        if not (0 <= self.alpha <= 1 and 0 <= self.null_confidence <= 1):
            raise InputError("alpha and the null confidence must lie between 0 and 1")
        if not all(0 <= weight < np.inf for weight in self.weights.values()):
            raise InputError("a system's weight must be 0 or more")

    def support(self, network: WordNetwork) -> np.ndarray:
        """`[candidates]`: the score of each, from 0 to 1."""
        weights = np.array([self.weights.get(name, 1.0) for name in network.systems])
        return self._scores(network, weights[network.voters], _filled_confidences(network))

    def _scores(
        self, network: WordNetwork, weights: np.ndarray, confidences: np.ndarray
    ) -> np.ndarray:
        candidates = network.candidates
        mass = candidates.backed(weights)
        if self.alpha == 1:
            # Confidence only breaks ties, and a vote without one stands in the middle.
            doubt = 1 - np.nan_to_num(candidates.mean(network.confidences), nan=0.5)
            return candidates.share(mass) * (1 - 1e-5 * doubt)
        if self.pooling == "maximum":
            pooled = np.fmax(candidates.highest(confidences), 0)
        else:
            voted = mass if candidates.backing is None else candidates.total(weights)
            pooled = candidates.total(weights * confidences) / np.maximum(voted, 1e-30)
        pooled = np.where(candidates.token == NO_WORD, self.null_confidence, pooled) * (mass > 0)
        if self.pooling == "share":
            pooled = candidates.share(pooled * mass)
        return self.alpha * candidates.share(mass) + (1 - self.alpha) * pooled

    @classmethod
    def fit(cls, data: LabelledNetwork) -> Self:
        """Tune alpha, the null confidence, the pooling and the systems' weights."""
        accuracy = accuracies(data.network, data.right_votes)
        merit = ((1 - accuracy[-1]) / (1 - accuracy[:-1])).clip(max=3)
        confidences = _filled_confidences(data.network)[data.decisive]
        data = data.only(data.decisive)
        network = data.network

        def weights(settings: dict[Any, Any]) -> np.ndarray:
            factors = [settings.get(system, 1.0) for system in range(len(merit))]
            return merit ** settings["sharpness"] * factors

        def scores(settings: dict[Any, Any]) -> np.ndarray:
            alpha, null_confidence = settings["blend"]
            rover = cls(alpha, null_confidence, settings["pooling"])
            return rover._scores(network, weights(settings)[network.voters], confidences)

        # Alpha and the null confidence are searched together, as neither acts without the other.
        blends = [
            (a, c) for a in (0.0, 0.2, 0.4, 0.6, 0.8) for c in (0.0, 0.3, 0.5, 0.7, 0.85, 1.0)
        ]
        tuned = range(len(merit) if len(merit) <= MAX_TUNED_WEIGHTS else 0)
        start: dict[Any, Any] = {"sharpness": 0.0, "blend": (1.0, 0.5), "pooling": "mean"}
        choices: dict[Any, Any] = {"sharpness": (0.0, 0.5, 1.0, 2.0)}
        choices |= {"blend": [(1.0, 0.5), *blends], "pooling": get_args(Pooling)}
        choices |= dict.fromkeys(tuned, (0.0, 0.5, 0.75, 1.0, 1.5, 2.0))
        best = tune(data, scores, start | dict.fromkeys(tuned, 1.0), choices)
        named = dict(zip(network.systems, weights(best).round(4).tolist(), strict=True))
        alpha, null_confidence = best["blend"]
        return cls(alpha, null_confidence, best["pooling"], named)


def _filled_confidences(network: WordNetwork) -> np.ndarray:
    """`[slots, seats]`, where an unknown confidence is its utterance's mean, or else 0.5."""
    known = ~np.isnan(network.confidences)
    counts = np.bincount(network.utterance, known.sum(1))
    sums = np.bincount(network.utterance, np.nansum(network.confidences, 1))
    means = np.where(counts > 0, sums / np.maximum(counts, 1), 0.5)
    return np.where(known, network.confidences, means[network.utterance, None])
