"""The hybrid system that comes free with a bottleneck or tandem stream."""

from functools import cached_property

from torch import Tensor

from asr_fusion.base.errors import InputError
from asr_fusion.experiment.engine.batches import Batches
from asr_fusion.experiment.engine.dataset import Dataset
from asr_fusion.experiment.engine.stage import register
from asr_fusion.experiment.stages.kinds.posterior_system import PosteriorSystem
from asr_fusion.experiment.stages.streams.networks import NetworkStream
from asr_fusion.models.hmm_set import HmmSet


@register("stream_hybrid")
class StreamHybridSystem(PosteriorSystem):
    """Decodes the scaled likelihoods of the network behind `stream`, and trains nothing."""

    stream: NetworkStream

    def check(self) -> None:
        if len(self.stream.of) > 1 or self.stream.targets != "states":
            raise InputError(
                f"systems.{self.name}: {self.stream} must have one stream in `of`, "
                "and `targets: states`"
            )

    @cached_property
    def hmms(self) -> HmmSet:
        return self.stream.targets_from.hmms

    @property
    def num_parameters(self) -> int:
        return sum(parameter.numel() for parameter in self.stream.trained.parameters())

    @property
    def state_log_prior(self) -> Tensor:
        return self.stream.trained.log_prior

    def scores(self, data: Dataset) -> Batches:
        stream, network = self.stream, self.stream.trained

        def score(windows: Tensor) -> Tensor:
            return stream.outputs(network, windows)[0].log_softmax(-1).sub_(network.log_prior)

        return stream.map_frames(score, data)
