"""Systems whose scores are posteriors over priors, and the exponent that softens those priors."""

import json
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, ClassVar

import torch
from pydantic import Field
from torch import Tensor

from asr_fusion.base.atomic import write_text
from asr_fusion.experiment.engine.dataset import Dataset
from asr_fusion.experiment.stages.kinds.system import DecoderSettings, System
from asr_fusion.experiment.stages.kinds.tuning import ErrorCounter, tune_prior_exponent
from asr_fusion.hmm.decoding.scores import Scores


@dataclass(frozen=True)
class PosteriorDecoderSettings(DecoderSettings):
    """The search divides posteriors by the priors to the power of `prior_exponent`."""

    prior_exponent: Annotated[float, Field(ge=0, allow_inf_nan=False)] | None = None


class PosteriorSystem(System):
    """Its `scores` divide by the whole priors (Hagen and Morris 2002, eq. 1).

    The exponent is a weight of the decoder, so alignments and what learns from them never see it.
    """

    code_after_fit: ClassVar[frozenset[str]] = System.code_after_fit | {
        "prior_exponent",
        "spared_log_prior",
    }
    typical_lm_weight: ClassVar[float] = 7.0

    decoder: PosteriorDecoderSettings = PosteriorDecoderSettings()

    @property
    @abstractmethod
    def state_log_prior(self) -> Tensor:
        """What `scores` has subtracted for each pdf, `[P]`."""

    @cached_property
    def prior_exponent(self) -> float:
        stored = json.loads((self._tuned / "weights.json").read_bytes())
        return 1.0 if stored["format"] == 1 else stored["prior_exponent"]

    @property
    def spared_log_prior(self) -> Tensor:
        """What the search adds back to `scores`, `[P]`."""
        return (1 - self.prior_exponent) * self.state_log_prior

    def search_scores(self, data: Dataset) -> Callable[[int], tuple[Scores, Tensor]]:
        scores, spared = self.scores(data), self.spared_log_prior
        return lambda index: ((batch := scores[index]).values + spared, batch.lengths)

    @cached_property
    def _tuned(self) -> Path:
        @torch.no_grad()
        def tune(folder: Path) -> None:
            settings, prior = self.decoder, self.state_log_prior
            exponent = settings.prior_exponent
            if exponent is None and prior.min() == prior.max():
                exponent = 1.0  # Equal priors move all paths alike.
            given = exponent, settings.lm_weight, settings.insertion_penalty
            sample = self.tuning_sample(self.scores(self.dev)) if None in given else []

            def counter(exponent: float) -> ErrorCounter:
                spared = (1 - exponent) * prior
                rescorers = [self.search.rescorer(b.values + spared, b.lengths) for b in sample]
                return lambda weights: self._errors_in(
                    [batch.utterances for batch in sample], [words(weights) for words in rescorers]
                )

            exponent, weights = tune_prior_exponent(counter, self.typical_lm_weight, *given)
            stored = {"format": 2, **asdict(weights), "prior_exponent": exponent}
            write_text(folder / "weights.json", json.dumps(stored))

        return self.fitted("decoder", self.key, tune, "tune the decoder of")
