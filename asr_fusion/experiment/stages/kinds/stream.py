"""Streams: stages that give features `[batch, frames, dim]`."""

from abc import abstractmethod
from typing import ClassVar, Literal

import torch
from pydantic import NonNegativeInt, PositiveInt
from torch import Tensor

from asr_fusion.experiment.engine.batches import Batch, Batches
from asr_fusion.experiment.engine.dataset import Dataset
from asr_fusion.experiment.engine.stage import Stage
from asr_fusion.features import (
    Moments,
    add_deltas,
    dct_trajectories,
    normalize_utterances,
    splice,
    zero_padding,
)


class Stream(Stage):
    """A subclass supplies `compute`. The steps below then follow, in the order of their fields."""

    section: ClassVar[str] = "streams"
    applied_after_fit: ClassVar[frozenset[str]] = frozenset(
        {"deltas", "delta_window", "trajectory", "normalize", "normalize_variance", "splice"}
    )

    deltas: NonNegativeInt = 0
    """How many orders of derivatives are appended."""
    delta_window: PositiveInt = 2
    """Frames on each side."""
    trajectory: tuple[PositiveInt, PositiveInt] | None = None
    """Frames and DCT terms of the trajectory that replaces each dimension."""
    normalize: Literal["none", "utterance", "speaker"] = "none"
    normalize_variance: bool = True
    splice: NonNegativeInt = 0
    """Frames on each side that are joined to each frame."""

    @abstractmethod
    def compute(self, data: Dataset) -> Batches:
        """Lazy features of `data`, on the shared frame clock."""

    @property
    def fuses(self) -> list[str]:
        """The names of the streams that this one joins; empty if it has a single source."""
        sources = [stage for stage in self.inputs() if isinstance(stage, Stream)]
        if len(sources) == 1:
            return sources[0].fuses
        return [source.name for source in sources]

    def features(self, data: Dataset) -> Batches:
        """The finished features of `data`, from the cache."""
        if self.deltas or self.trajectory or self.normalize != "none":
            features = self.cached_batches("features", self.key, data, lambda: self._finish(data))
        else:
            features = self.raw_features(data)
        if self.splice:
            return features.map(lambda batch: splice(batch.values, batch.lengths, self.splice))
        return features

    def raw_features(self, data: Dataset) -> Batches:
        """The cached result of `compute`, which streams that differ only afterwards share."""
        return self.cached_batches("raw features", self.fit_key, data, lambda: self.compute(data))

    def _finish(self, data: Dataset) -> Batches:
        features = self.raw_features(data).map(self._add_dynamics)
        if self.normalize == "speaker":
            return _normalize_speakers(features, self.normalize_variance)
        if self.normalize == "utterance":
            return features.map(
                lambda batch: normalize_utterances(
                    batch.values, batch.lengths, self.normalize_variance
                )
            )
        return features

    def _add_dynamics(self, batch: Batch) -> Tensor:
        values = batch.values
        if self.deltas:
            values = add_deltas(values, batch.lengths, self.deltas, self.delta_window)
        if self.trajectory:
            values = dct_trajectories(values, batch.lengths, *self.trajectory)
        return values


def concatenate(streams: list[Stream], data: Dataset) -> Batches:
    """The features of `streams` side by side, lazily."""
    first, *others = (stream.features(data) for stream in streams)
    return first.map(lambda *batches: torch.cat([b.values for b in batches], dim=-1), *others)


def _normalize_speakers(features: Batches, variance: bool) -> Batches:
    data = features.data

    def accumulate(batch: Batch) -> Moments:
        speakers = batch.lengths.new_tensor(data.speaker_numbers(batch.utterances))
        values = zero_padding(batch.values, batch.lengths).double()[:, :, None]
        own = Moments(batch.lengths.double()[:, None, None], values.sum(1), values.square().sum(1))
        return own.map(
            lambda sums: sums.new_zeros(len(data.speakers), *sums.shape[1:]).index_add_(
                0, speakers, sums
            )
        )

    moments = features.total(accumulate, "speaker moments")

    def normalize(batch: Batch) -> Tensor:
        own = moments.map(lambda sums: sums[data.speaker_numbers(batch.utterances)])
        return zero_padding(own.normalize(batch.values, variance), batch.lengths)

    return features.map(normalize)
