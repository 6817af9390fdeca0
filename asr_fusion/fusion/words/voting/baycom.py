"""BAYCOM: Bayesian combination at the word level (Krishnamurthy 2009, chapter 4)."""

from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from asr_fusion.fusion.words.network.labels import LabelledNetwork
from asr_fusion.fusion.words.network.slots import NO_WORD, WordNetwork
from asr_fusion.fusion.words.voting.bayesian import (
    LM_WEIGHTS,
    NULL_CONFIDENCES,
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
from asr_fusion.fusion.words.voting.tuning import tune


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
    """Added to every vote: above 0 if errors scatter over many words, below if they coincide."""
    lm_weight: float = 0.0
    language_model: HashedNgrams | None = None
    backing_weight: float = 0.0

    def support(self, network: WordNetwork) -> np.ndarray:
        """`[candidates]`: the posterior probability of each within its slot."""
        prior = language_prior(network, self.language_model)
        return network.candidates.softmax(self._scores(network, self._evidence(network), prior))

    def _evidence(self, network: WordNetwork) -> np.ndarray:
        voters = network.voters_among(self.systems)
        bins = bins_of(network, self.histograms.shape[-1])
        ratios = np.log(self.histograms[:, 1] / self.histograms[:, 0])
        per_vote = log_odds(self.accuracy)[voters] + np.where(bins >= 0, ratios[voters, bins], 0)
        return network.candidates.total(per_vote)

    def _scores(self, network: WordNetwork, evidence: np.ndarray, prior: np.ndarray) -> np.ndarray:
        candidates = network.candidates
        offset = self.vote_offset + (candidates.token == NO_WORD) * log_odds(self.null_confidence)
        scores = evidence + candidates.votes * offset + self.lm_weight * prior
        return scores + self.backing_weight * log_backing(network)

    @classmethod
    def fit(
        cls,
        data: LabelledNetwork,
        language_model: HashedNgrams | None = None,
        smoothing: Smoothing = "shrink",
    ) -> "Baycom":
        """Count accuracies and histograms, then tune the bins and the three scalar settings."""
        accuracy = accuracies(data.network, data.right_votes)
        prior = decisive_prior(data, language_model)
        decisive = data.only(data.decisive)

        @cache
        def counted(bins: int) -> tuple[Baycom, np.ndarray]:
            histograms = confidence_histograms(data, bins, smoothing)
            model = cls(data.network.systems, accuracy, histograms, language_model=language_model)
            return model, model._evidence(decisive.network)

        def model_of(bins: int, **scalars: Any) -> Baycom:
            return replace(counted(bins)[0], **scalars)

        def scores(settings: dict[str, Any]) -> np.ndarray:
            evidence = counted(settings["bins"])[1]
            return model_of(**settings)._scores(decisive.network, evidence, prior)

        # The offset may take back most of an average vote's weight, but never all of it.
        average = float(log_odds(accuracy[-1]))
        least = max(0.0, 0.5 - average)
        offsets = [-share * max(average, 0) for share in (0.9, 0.75, 0.5, 0.25)]
        choices: dict[str, Any] = {
            "vote_offset": [*offsets, least, least + 1, least + 2, least + 4],
            "null_confidence": NULL_CONFIDENCES,
            "bins": BIN_CHOICES,
            "lm_weight": LM_WEIGHTS if language_model else (),
        }
        backing, backings = backing_search(data)
        start = START | {"vote_offset": least} | backing
        return model_of(**tune(decisive, scores, start, backings | choices))
