"""Streams side by side."""

from pydantic import Field

from asr_fusion.experiment.engine.batches import Batches
from asr_fusion.experiment.engine.dataset import Dataset
from asr_fusion.experiment.engine.stage import register
from asr_fusion.experiment.stages.kinds.stream import Stream, concatenate


@register("concat")
class Concatenation(Stream):
    """With one stream in `of`, it only adds deltas, normalisation or splicing to that one."""

    of: list[Stream] = Field(min_length=1)

    def compute(self, data: Dataset) -> Batches:
        return concatenate(self.of, data)

    def raw_features(self, data: Dataset) -> Batches:
        # Joining is cheaper than reading a second copy.
        return self.compute(data)
