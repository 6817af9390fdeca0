"""Streams straight from audio, one class for each front end."""

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import ClassVar

from asr_fusion.base.errors import InputError
from asr_fusion.experiment.engine.batches import Batch, Batches, write_batch
from asr_fusion.experiment.engine.cache import Entry
from asr_fusion.experiment.engine.dataset import Dataset
from asr_fusion.experiment.engine.stage import register
from asr_fusion.experiment.stages.kinds.stream import Stream
from asr_fusion.experiment.stages.streams.from_dataclass import stream_class, values_for
from asr_fusion.features import FRONT_ENDS, FrontEnd, Waveforms


class FrontEndStream(Stream):
    """Its settings are those of `front_end_class`, beside those of every stream."""

    front_end_class: ClassVar[type[FrontEnd]]

    @cached_property
    def front_end(self) -> FrontEnd:
        return self.front_end_class(**values_for(self.front_end_class, self))

    def check(self) -> None:
        try:
            _ = self.front_end
        except InputError as error:
            raise InputError(f"streams.{self.name}: {error}") from None

    def compute(self, data: Dataset) -> Batches:
        return Batches(
            data, self.ranks, lambda i: self._batch(data, i, data.waveforms(i, self.device))
        )

    def raw_features(self, data: Dataset) -> Batches:
        """All front ends of a recipe go over a split together, and so share audio and spectra."""
        if self.context.is_split(data):
            needed = self.recipe.needed_by(self.recipe.evaluated)
            streams = {
                stream.raw_entry(data): stream
                for stream in [*needed, self]
                if isinstance(stream, FrontEndStream)
            }

            def extract(folders: Mapping[Entry, Path]) -> None:
                for index in self.compute(data).share(f"front ends on {data.name}"):
                    waveforms = data.waveforms(index, self.device)
                    for entry, folder in folders.items():
                        write_batch(folder, index, streams[entry]._batch(data, index, waveforms))

            self.context.cache.ensure(list(streams), extract)
        return super().raw_features(data)

    def raw_entry(self, data: Dataset) -> Entry:
        return self.entry("raw features", self.fit_key, data)

    def _batch(self, data: Dataset, index: int, waveforms: Waveforms) -> Batch:
        return Batch(self.front_end(waveforms), waveforms.frames, data.batches[index])


for _kind, _front_end in FRONT_ENDS.items():
    register(_kind)(stream_class(_front_end, FrontEndStream, "front_end_class"))
