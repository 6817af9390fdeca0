"""Ensembles of networks, for multi-band and multi-stream recognition."""

from collections.abc import Sequence
from typing import Literal

from pydantic import Field, PositiveInt
from torch import Tensor

from asr_fusion.base.errors import InputError
from asr_fusion.experiment.engine.batches import Batches
from asr_fusion.experiment.engine.dataset import Dataset
from asr_fusion.experiment.engine.stage import register
from asr_fusion.experiment.stages.kinds.ensemble import Ensemble, Merge
from asr_fusion.experiment.stages.kinds.stream import Stream
from asr_fusion.experiment.stages.systems.hybrid import NetworkSystem
from asr_fusion.fusion.scores.posteriors import stream_subsets
from asr_fusion.models.network import Network, Subset


@register("experts")
class NetworkExperts(NetworkSystem, Ensemble):
    """A network for each subset of `streams`, or for each stream (Hagen and Morris 2002, 3.1).

    With `stream_dropout`, the chance that a frame loses a stream, one network stands in for all.
    """

    streams: list[Stream]
    subsets: Literal["all", "single"] = "all"
    fewest_streams: PositiveInt = 1
    """Smaller subsets get no expert."""
    stream_dropout: float = Field(default=0.0, ge=0, lt=1)

    def check(self) -> None:
        super().check()
        if not self.expert_subsets:
            raise InputError(f"systems.{self.name}: fewest_streams leaves no subset")

    @property
    def sources(self) -> list[Stream]:
        return self.streams

    @property
    def stream_names(self) -> list[str]:
        return [stream.name for stream in self.streams]

    @property
    def expert_subsets(self) -> list[Subset]:
        subsets = stream_subsets(len(self.streams), self.fewest_streams)
        return [subset for subset in subsets if self.subsets == "all" or len(subset) == 1]

    def build(self, stream_dims: list[int], classes: int) -> Network:
        if self.stream_dropout:
            return Network(self.network, stream_dims, classes, stream_dropout=self.stream_dropout)
        return Network(self.network, stream_dims, classes, self.expert_subsets)

    def classes_of(self, pdfs: Tensor) -> Tensor:
        return self.output_of_pdf[pdfs]

    def merged(self, data: Dataset, subsets: Sequence[Subset], merge: Merge) -> Batches:
        experts = self.trained.experts(subsets)
        return self.map_frames(
            lambda windows: merge(self.outputs(experts, windows).log_softmax(-1)), data
        )
