"""An ensemble's posteriors as a stream, from which a network can learn to merge them."""

from typing import ClassVar, Literal

from asr_fusion.experiment.engine.batches import Batches
from asr_fusion.experiment.engine.dataset import Dataset
from asr_fusion.experiment.engine.stage import register
from asr_fusion.experiment.stages.kinds.ensemble import Ensemble
from asr_fusion.experiment.stages.kinds.stream import Stream


@register("posteriors")
class PosteriorStream(Stream):
    """The experts' log posteriors side by side.

    A hybrid on this stream is the merging MLP of Hagen and Morris (2002, 1.2).
    """

    train_only: ClassVar[bool] = True

    experts: Ensemble
    subsets: Literal["all", "single"] = "single"
    """With `single`, only the experts that hear one stream take part."""

    def check(self) -> None:
        self.experts.subsets_for(self, self.subsets)

    @property
    def fuses(self) -> list[str]:
        return self.experts.stream_names

    def compute(self, data: Dataset) -> Batches:
        subsets = self.experts.subsets_for(self, self.subsets)
        return self.experts.merged(data, subsets, lambda each: each.transpose(0, 1).flatten(1))
