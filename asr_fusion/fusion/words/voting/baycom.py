"""BAYCOM: Bayesian combination at the word level (Krishnamurthy 2009, chapter 4)."""

from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from asr_fusion.fusion.words.network.labels import LabelledNetwork
from asr_fusion.fusion.words.network.slots import NO_WORD, WordNetwork
from asr_fusion.fusion.words.voting.bayesian import (
    LM_WEIGHTS,
    START,
    backing_search,
    decisive_prior,
    log_backing,
)
from asr_fusion.fusion.words.voting.context import HashedNgrams, language_prior
from asr_fusion.fusion.words.voting.histograms import (
    BIN_CHOICES,
    Smoothing,
    bins_of,
    confidence_histograms,
)
from asr_fusion.fusion.words.voting.reliability import accuracies, log_odds
from asr_fusion.fusion.words.voting.tuning import MAX_TUNED_WEIGHTS, tune

_LEAST_WEIGHT = 0.5
"""Of an average vote. The log odds of very poor systems would count against their own words."""
# Shares of an average vote's weight: at -1, nothing is left of it.
_NULL_SHARES = (*(tenth / 10 for tenth in range(-10, 3)), -0.05, 0.05, 0.35, 0.5, 1.0, 2.0)
_SYSTEM_SHARES = (-1.0, -0.75, -0.5, -0.25, 0.0, 0.25, 0.5, 1.0, 2.0)
_SHARPNESSES = (0.0, 0.5, 1.0, 1.5, 2.0, 3.0, 4.0, 6.0, 8.0)
_CONFIDENCE_WEIGHTS = (0.0, 0.06, 0.125, 0.25, 0.35, 0.5, 0.7, 1.0, 1.4, 2.0, 4.0, 8.0, 16.0)
_LM_WEIGHTS = (*LM_WEIGHTS, 0.025, 0.05, 2.0, 3.0, 5.0)


@dataclass(frozen=True, eq=False)
class Baycom:
    """Eq. 4.7: a word gets its prior, and two log-likelihood ratios from each of its voters."""

    systems: tuple[str, ...]
    accuracy: np.ndarray
    """`[systems + 1]`: P(correct). Here and in `histograms`, the last row is for strangers."""
    histograms: np.ndarray
    """`[systems + 1, 2, bins]`: P(confidence | error) and P(confidence | correct)."""
    null_confidence: float = 0.5
    """An empty vote has no confidence. The odds of this one stand in for its ratio."""
    vote_offset: float = 0.0
    """Added to every vote."""
    lm_weight: float = 0.0
    language_model: HashedNgrams | None = None
    backing_weight: float = 0.0
    system_offsets: np.ndarray | float = 0.0
    """`[systems + 1]`: added to that system's votes. Below 0 if it repeats another's errors."""
    confidence_weight: float = 1.0

    def support(self, network: WordNetwork) -> np.ndarray:
        """`[candidates]`: the posterior probability of each within its slot."""
        voters = network.voters_among(self.systems)
        prior = language_prior(network, self.language_model)
        scores = self._scores(network, voters, self._confidence_ratios(network, voters), prior)
        return network.candidates.softmax(scores)

    def _confidence_ratios(self, network: WordNetwork, voters: np.ndarray) -> np.ndarray:
        bins = bins_of(network, self.histograms.shape[-1])
        ratios = np.log(self.histograms[:, 1] / self.histograms[:, 0])
        return network.candidates.total(np.where(bins >= 0, ratios[voters, bins], 0))

    def _scores(
        self, network: WordNetwork, voters: np.ndarray, ratios: np.ndarray, prior: np.ndarray
    ) -> np.ndarray:
        candidates = network.candidates
        weights = log_odds(self.accuracy) + self.vote_offset + self.system_offsets
        empty_votes = candidates.votes * (candidates.token == NO_WORD)
        return (
            candidates.total(weights[voters])
            + empty_votes * log_odds(self.null_confidence)
            + self.confidence_weight * ratios
            + self.lm_weight * prior
            + self.backing_weight * log_backing(network)
        )

    @classmethod
    def fit(
        cls,
        data: LabelledNetwork,
        language_model: HashedNgrams | None = None,
        smoothing: Smoothing = "shrink",
    ) -> "Baycom":
        """Count accuracies and histograms, then tune the bins and the weights."""
        accuracy = accuracies(data.network, data.right_votes)
        prior = decisive_prior(data, language_model)
        decisive = data.only(data.decisive)
        network, systems = decisive.network, data.network.systems
        odds = log_odds(accuracy)
        weight = max(float(odds[-1]), _LEAST_WEIGHT)

        @cache
        def counted(bins: int) -> tuple[Baycom, np.ndarray]:
            histograms = confidence_histograms(data, bins, smoothing)
            model = cls(systems, accuracy, histograms, language_model=language_model)
            return model, model._confidence_ratios(network, network.voters)

        def model_of(settings: dict[Any, Any]) -> Baycom:
            shares = np.array([settings.get(system, 0.0) for system in range(len(odds))])
            return replace(
                counted(settings["bins"])[0],
                vote_offset=weight - float(odds[-1]),
                null_confidence=float(1 / (1 + np.exp(-weight * settings["null"]))),
                system_offsets=weight * shares + (settings["sharpness"] - 1) * (odds - odds[-1]),
                confidence_weight=settings["confidence_weight"],
                lm_weight=settings["lm_weight"],
                backing_weight=settings.get("backing_weight", 0.0),
            )

        def scores(settings: dict[Any, Any]) -> np.ndarray:
            ratios = counted(settings["bins"])[1]
            return model_of(settings)._scores(network, network.voters, ratios, prior)

        tuned = range(len(systems) if len(systems) <= MAX_TUNED_WEIGHTS else 0)
        backing, backings = backing_search(data)
        start: dict[Any, Any] = {"null": 0.0, "confidence_weight": 1.0, "sharpness": 1.0}
        start |= START | backing | dict.fromkeys(tuned, 0.0)
        choices: dict[Any, Any] = {
            "null": _NULL_SHARES,
            "confidence_weight": _CONFIDENCE_WEIGHTS,
            "bins": BIN_CHOICES,
            "lm_weight": _LM_WEIGHTS if language_model else (),
            "sharpness": _SHARPNESSES,
        }
        choices = backings | choices | dict.fromkeys(tuned, _SYSTEM_SHARES)
        return model_of(tune(decisive, scores, start, choices))
