"""Streams straight from audio, one class for each front end."""

import dataclasses
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, get_type_hints

from pydantic import create_model

from asr_fusion.base.errors import InputError
from asr_fusion.experiment.engine.batches import Batch, Batches, write_batch
from asr_fusion.experiment.engine.cache import Entry
from asr_fusion.experiment.engine.dataset import Dataset
from asr_fusion.experiment.engine.stage import register
from asr_fusion.experiment.stages.kinds.stream import Stream
from asr_fusion.features import FRONT_ENDS, FrontEnd, Waveforms


class FrontEndStream(Stream):
    """Its settings are those of `front_end_class`, beside those of every stream."""

    front_end_class: ClassVar[type[FrontEnd]]

    @cached_property
    def front_end(self) -> FrontEnd:
        names = [field.name for field in dataclasses.fields(self.front_end_class)]
        return self.front_end_class(**{name: getattr(self, name) for name in names})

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


def _stream_class(front_end: type[FrontEnd]) -> type[FrontEndStream]:
    types = get_type_hints(front_end)
    fields: dict[str, Any] = {
        field.name: (types[field.name], field.default) for field in dataclasses.fields(front_end)
    }
    stream = create_model(f"{front_end.__name__}Stream", __base__=FrontEndStream, **fields)
    stream.front_end_class = front_end
    return stream


for _kind, _front_end in FRONT_ENDS.items():
    register(_kind)(_stream_class(_front_end))
