"""Streams from networks: tandem and bottleneck features."""

from dataclasses import dataclass
from functools import partial
from typing import ClassVar, Literal

from pydantic import Field
from torch import Tensor

from asr_fusion.experiment.engine.batches import Batches
from asr_fusion.experiment.engine.dataset import Dataset
from asr_fusion.experiment.engine.stage import register
from asr_fusion.experiment.stages.kinds.network_stage import NetworkStage
from asr_fusion.experiment.stages.kinds.stream import Stream
from asr_fusion.models.network import NetworkShape


class NetworkStream(NetworkStage, Stream):
    """One network for each stream in `of`, trained together, with their outputs side by side."""

    from_bottleneck: ClassVar[bool]

    of: list[Stream] = Field(min_length=1)

    @property
    def sources(self) -> list[Stream]:
        return self.of

    def compute(self, data: Dataset) -> Batches:
        network = partial(self.trained, bottleneck=self.from_bottleneck)

        def side_by_side(windows: Tensor) -> Tensor:
            return self.outputs(network, windows).transpose(0, 1).flatten(1)

        return self.map_frames(side_by_side, data)


@register("tandem")
class TandemStream(NetworkStream):
    """The outputs before the softmax (Hagen and Morris 2002, 4.1). A GMM needs PCA after it."""

    from_bottleneck: ClassVar[bool] = False

    targets: Literal["states", "phones"] = "phones"


@dataclass(frozen=True)
class BottleneckShape(NetworkShape):
    hidden: tuple[int, ...] = (384,)
    bottleneck: int = 30
    head: tuple[int, ...] = (384,)


@register("bottleneck")
class BottleneckStream(NetworkStream):
    """The outputs of a narrow linear layer (Motlicek et al. 2013, 2.1).

    Over narrow bands in white noise, this is the narrow-band tandem (Hagen and Morris 2002, 4.2).
    """

    from_bottleneck: ClassVar[bool] = True

    network: BottleneckShape = BottleneckShape()
