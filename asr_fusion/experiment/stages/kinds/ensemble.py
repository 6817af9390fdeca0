"""Ensembles: systems with an expert for each of several subsets of their streams."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Literal

from torch import Tensor

from asr_fusion.base.errors import InputError, unknown_choice
from asr_fusion.experiment.engine.batches import Batches
from asr_fusion.experiment.engine.dataset import Dataset
from asr_fusion.experiment.engine.stage import Stage
from asr_fusion.experiment.stages.kinds.posterior_system import PosteriorSystem
from asr_fusion.experiment.stages.kinds.transcriber import FusionLevel
from asr_fusion.fusion.scores.posteriors import (
    approximate_subsets,
    equal_weights,
    stream_subsets,
    sum_rule,
    with_empty_subset,
)
from asr_fusion.models.hmm_set import HmmSet
from asr_fusion.models.network import Subset

Merge = Callable[[Tensor], Tensor]
"""From the experts' log posteriors `[experts, n, classes]` to values `[n, ...]`."""

MOST_STREAMS = 10
"""Every subset is evaluated on every frame, and ten streams have 1,023 of them."""


class Ensemble(PosteriorSystem):
    """Its own scores are the all-combinations sum rule with equal weights.

    Where each expert hears a single stream, they are that rule's approximation.
    """

    @property
    @abstractmethod
    def stream_names(self) -> list[str]: ...

    @property
    @abstractmethod
    def expert_subsets(self) -> list[Subset]:
        """The subsets of the streams that have an expert, in the order of `stream_subsets`."""

    @property
    @abstractmethod
    def log_prior(self) -> Tensor:
        """Of each class, `[classes]`."""

    @abstractmethod
    def merged(self, data: Dataset, subsets: Sequence[Subset], merge: Merge) -> Batches:
        """Lazily, `merge` of the experts that hear `subsets`: `[B, T, ...]`."""

    def classes_of(self, pdfs: Tensor) -> Tensor:
        """The experts' class for each of `pdfs`."""
        return pdfs

    def scaled_likelihoods(self, log_posteriors: Batches) -> Batches:
        """State scores `[B, T, P]` from class posteriors (Hagen and Morris 2002, eq. 1)."""
        prior = self.log_prior
        return log_posteriors.map(lambda batch: batch.values - prior)

    @property
    def state_log_prior(self) -> Tensor:
        return self.log_prior

    def subsets_for(self, reader: Stage, which: Literal["all", "single"]) -> list[Subset]:
        """All of `expert_subsets`, or those of a single stream."""
        subsets = [subset for subset in self.expert_subsets if which == "all" or len(subset) == 1]
        if not subsets:
            raise InputError(
                f"{reader.section}.{reader.name}: {self} has no expert for a single stream; "
                "give it fewest_streams: 1"
            )
        return subsets

    def each_alone(self, data: Dataset, subsets: Sequence[Subset]) -> list[Batches]:
        """Lazily, the state scores `[B, T, P]` of each expert that hears one of `subsets`."""
        alone = (self.merged(data, [subset], lambda one: one[0]) for subset in subsets)
        return list(map(self.scaled_likelihoods, alone))

    @property
    def fuses(self) -> list[str]:
        return self.stream_names

    @property
    def fusion_level(self) -> FusionLevel:
        return "scores"

    def check(self) -> None:
        if not 2 <= len(self.stream_names) <= MOST_STREAMS:
            raise InputError(
                f"systems.{self.name}: an ensemble takes 2 to {MOST_STREAMS} streams, "
                f"not {len(self.stream_names)}"
            )

    def scores(self, data: Dataset) -> Batches:
        prior, subsets, streams = self.log_prior, self.expert_subsets, len(self.stream_names)

        def merge(experts: Tensor) -> Tensor:
            if len(subsets[-1]) == 1:
                experts = approximate_subsets(experts, prior, stream_subsets(streams))
            experts = with_empty_subset(experts, prior)
            return sum_rule(experts, prior, equal_weights(experts))

        return self.scaled_likelihoods(self.merged(data, subsets, merge))


class EnsembleReader(PosteriorSystem):
    """A system that merges the experts of an ensemble in its own way, and trains none."""

    experts: Ensemble
    streams: list[str] | None = None
    """The ensemble's streams that take part. By default, all."""

    @cached_property
    def hmms(self) -> HmmSet:
        return self.experts.hmms

    @property
    def state_log_prior(self) -> Tensor:
        return self.experts.state_log_prior

    @property
    def fuses(self) -> list[str]:
        names = self.streams or self.experts.stream_names
        return names if len(names) > 1 else []

    @property
    def fusion_level(self) -> FusionLevel | None:
        return "scores" if self.fuses else None

    @property
    def chosen(self) -> Subset:
        """The positions of `streams` among those of the ensemble."""
        names = self.experts.stream_names
        return tuple(s for s, name in enumerate(names) if name in (self.streams or names))

    @property
    def available(self) -> list[Subset]:
        """The subsets of the chosen streams that have an expert."""
        chosen = set(self.chosen)
        return [subset for subset in self.experts.expert_subsets if chosen.issuperset(subset)]

    def outside_inputs(self) -> object:
        # Keys know streams by their settings, so the same name may stand at another position.
        return self.chosen

    def check(self) -> None:
        for name in self.streams or ():
            if name not in self.experts.stream_names:
                mistake = unknown_choice("stream", name, self.experts.stream_names)
                raise InputError(f"systems.{self.name}.streams: {mistake}")
        if not self.available:
            raise InputError(f"systems.{self.name}: {self.experts} has no expert for these streams")
