"""Systems that merge the experts of an ensemble: posterior rules and MAP selection."""

from dataclasses import replace
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import Literal

import torch
from torch import Tensor

from asr_fusion.base.errors import InputError
from asr_fusion.base.storage import load_tensors, save_tensors
from asr_fusion.experiment.engine.batches import Batch, Batches
from asr_fusion.experiment.engine.dataset import Dataset
from asr_fusion.experiment.engine.stage import register
from asr_fusion.experiment.stages.kinds.ensemble import EnsembleReader
from asr_fusion.fusion.scores import posteriors
from asr_fusion.fusion.scores.map_selection import select_experts
from asr_fusion.models.network import Subset

_ON_ALL_SUBSETS = ("ac", "ac_product")
_RULES: dict[str, posteriors.Rule] = {
    "product": posteriors.product_rule,
    "vote": posteriors.vote_rule,
    "ac_product": posteriors.geometric_rule,
}
_TUNING_VALUES = 10_000_000
"""The posteriors, as experts x frames x classes, that tuning holds in memory."""


@register("posterior_rule")
class PosteriorRule(EnsembleReader):
    """Merges posteriors frame by frame (Hagen and Morris 2002, 1.2 and 3.1).

    `sum`, `product` and `vote` take one expert for each stream, and `ac` one for each subset of
    them. `aac` approximates the latter from the former. `ac_product` takes the geometric mean of
    all subsets' experts, and `joint` the one expert that hears all.
    """

    rule: Literal["sum", "product", "vote", "ac", "ac_product", "aac", "joint"] = "ac"
    weighting: Literal["equal", "tuned", "inverse_entropy"] = "equal"

    def check(self) -> None:
        super().check()
        needed = [*self.subsets, self.chosen] if self.rule in _ON_ALL_SUBSETS else self.subsets
        if not set(needed) <= set(self.available):
            raise InputError(
                f"systems.{self.name}: {self.experts} lacks experts that the rule '{self.rule}' "
                "needs; give it subsets: all and fewest_streams: 1"
            )

    @property
    def subsets(self) -> list[Subset]:
        """The experts that are run."""
        if self.rule in _ON_ALL_SUBSETS:
            return self.available
        return [self.chosen] if self.rule == "joint" else [(stream,) for stream in self.chosen]

    @property
    def fusion_level(self) -> Literal["features", "scores", "words"] | None:
        return "features" if self.fuses and self.rule == "joint" else super().fusion_level

    @property
    def is_fitted(self) -> bool:
        return self.weighting == "tuned"

    def fit(self, folder: Path) -> None:
        terms = self.experts.merged(self.dev, self.subsets, lambda x: self._terms(x).movedim(0, 1))
        alignments, sample = self.experts.alignments(self.dev), []
        for index in terms.share(f"weights of {self}"):
            values, pdfs = terms[index].values, alignments[index].values
            places = (pdfs >= 0).nonzero()
            room = max(1, _TUNING_VALUES // len(terms) // values[0, 0].numel())
            utterance, time = places[:: 1 + len(places) // room].T
            classes = self.experts.classes_of(pdfs[utterance, time])
            sample.append((index, values[utterance, time].cpu(), classes.cpu()))
        parts = sorted(part for own in self.ranks.gather(sample) for part in own)
        values = torch.cat([own for _, own, _ in parts]).to(self.device)
        classes = torch.cat([own for _, _, own in parts]).to(self.device)
        prior = self.experts.log_prior
        log_weights = posteriors.fit_weights(self._rule, values.movedim(1, 0), prior, classes)
        save_tensors(folder / "weights.safetensors", "expert weights", {"log_weights": log_weights})

    def scores(self, data: Dataset) -> Batches:
        prior, tuned = self.experts.log_prior, self._tuned_weights if self.is_fitted else None

        def merge(experts: Tensor) -> Tensor:
            terms = self._terms(experts)
            if self.weighting == "inverse_entropy":
                return self._rule(terms, prior, posteriors.inverse_entropy_weights(terms))
            weights = posteriors.equal_weights(terms) if tuned is None else tuned
            return self._rule(terms, prior, weights)

        return self.experts.scaled_likelihoods(self.experts.merged(data, self.subsets, merge))

    @property
    def _rule(self) -> posteriors.Rule:
        return _RULES.get(self.rule, posteriors.sum_rule)

    @cached_property
    def _tuned_weights(self) -> Tensor:
        stored, _ = load_tensors(self.folder / "weights.safetensors", "expert weights")
        return stored["log_weights"].to(self.device)[:, None, None]

    def _terms(self, experts: Tensor) -> Tensor:
        """The posteriors that the rule weighs."""
        prior = self.experts.log_prior
        if self.rule == "aac":
            subsets = posteriors.stream_subsets(len(experts))
            experts = posteriors.approximate_subsets(experts, prior, subsets)
        if self.rule in ("ac", "aac"):
            experts = posteriors.with_empty_subset(experts, prior)
        return experts


@register("map")
class MapSelection(EnsembleReader):
    """The expert whose best path is likeliest, for each utterance or frame (the same, 3.3).

    Static selection compares paths at the decoder weights and prior exponent of the ensemble.
    """

    selection: Literal["static", "dynamic"] = "static"

    def scores(self, data: Dataset) -> Batches:
        ensemble = self.experts
        if self.selection == "dynamic":
            keenest = ensemble.merged(data, self.available, posteriors.max_rule)
            return ensemble.scaled_likelihoods(keenest)

        decoder, weights = ensemble.search, ensemble.weights
        first, *others = ensemble.each_alone(data, self.available)
        spared = ensemble.spared_log_prior

        def select(index: int) -> Batch:
            batch = first[index]
            experts = chain([batch.values], (other[index].values for other in others))
            chosen, _ = select_experts(
                experts, lambda scores: decoder.best_scores(scores + spared, batch.lengths, weights)
            )
            return replace(batch, values=chosen)

        return replace(first, load=select)
