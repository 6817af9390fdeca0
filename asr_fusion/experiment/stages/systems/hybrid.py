"""The hybrid HMM/ANN system."""

from functools import cached_property
from pathlib import Path
from typing import ClassVar, Literal

import torch
from pydantic import Field, PositiveInt
from torch import Tensor

from asr_fusion.base.errors import InputError
from asr_fusion.experiment.engine.batches import Batches
from asr_fusion.experiment.engine.dataset import Dataset
from asr_fusion.experiment.engine.stage import register
from asr_fusion.experiment.stages.kinds.network_stage import NetworkStage
from asr_fusion.experiment.stages.kinds.posterior_system import PosteriorSystem
from asr_fusion.experiment.stages.kinds.stream import Stream
from asr_fusion.models.network import Network


class NetworkSystem(NetworkStage, PosteriorSystem):
    """A system whose scores are a network's scaled likelihoods, on the HMMs of `targets_from`."""

    applied_after_fit: ClassVar[frozenset[str]] = PosteriorSystem.applied_after_fit | {"priors"}

    priors: Literal["counted", "equal"] = "counted"

    def fit(self, folder: Path) -> None:
        super().fit(folder)
        self.targets_from.hmms.save(folder)

    @property
    def num_parameters(self) -> int:
        return sum(parameter.numel() for parameter in self.trained.parameters())

    @cached_property
    def log_prior(self) -> Tensor:
        counted = self.trained.log_prior
        return counted if self.priors == "counted" else (0 * counted).log_softmax(0)

    @cached_property
    def output_of_pdf(self) -> Tensor:
        """The trained network's class for each pdf, `[P]`."""
        topology = self.hmms.topology
        classes = self.pdf_classes(topology)
        if int(classes.max()) + 1 == self.trained.classes:
            return classes
        # Release 0.1.0 took each variant of a phone for a phone of its own.
        return topology.pdf_unit.to(classes)

    @property
    def state_log_prior(self) -> Tensor:
        return self.log_prior[self.output_of_pdf]

    def scaled_likelihoods(self, log_posteriors: Batches) -> Batches:
        """State scores `[B, T, P]` from class posteriors (Hagen and Morris 2002, eq. 1)."""
        prior, classes = self.log_prior, self.output_of_pdf
        if self.targets == "states":
            return log_posteriors.map(lambda batch: batch.values - prior)
        return log_posteriors.map(lambda batch: (batch.values - prior)[..., classes])


@register("hybrid")
class HybridSystem(NetworkSystem):
    """One network on one stream. Another hybrid as `targets_from` realigns the training data."""

    stream: Stream
    parts: PositiveInt = 1
    """The stream is so many equal runs of features side by side, such as one for each band."""
    part_dropout: float = Field(default=0.0, ge=0, lt=1)
    """The chance that a training frame loses a part, so that the network leans on no single one."""

    def check(self) -> None:
        if self.part_dropout and self.parts == 1:
            raise InputError(f"systems.{self.name}: part_dropout needs `parts` of 2 or more")

    def build(self, stream_dims: list[int], classes: int) -> Network:
        if not self.part_dropout:
            return super().build(stream_dims, classes)
        (dim,) = stream_dims
        if dim < self.parts:
            raise InputError(f"{self.stream} has {dim} features, too few for {self.parts} parts")
        dims = [len(part) for part in torch.arange(dim).tensor_split(self.parts)]
        return Network(self.network, dims, classes, stream_dropout=self.part_dropout)

    @property
    def sources(self) -> list[Stream]:
        return [self.stream]

    def scores(self, data: Dataset) -> Batches:
        network = self.trained
        return self.scaled_likelihoods(
            self.map_frames(lambda windows: self.outputs(network, windows)[0].log_softmax(-1), data)
        )
