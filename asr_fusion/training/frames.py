"""Shuffled minibatches of labelled frames, streamed through a buffer of bounded size."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import torch
from lightning.pytorch import LightningDataModule
from torch import Tensor

from asr_fusion.base.errors import InputError
from asr_fusion.base.statistics import Statistics
from asr_fusion.models.windows import Windows
from asr_fusion.training.ranks import Ranks

LabelledBatches = Sequence[tuple[Tensor, Tensor]]
"""Features `[B, T, dim]` with classes `[B, T]`, which are -1 in padding. Read one at a time."""

_BUNDLE = 8
_DEV_MINIBATCH = 2048
_ENOUGH_DEV_FRAMES = 20_000


@dataclass(frozen=True)
class FrameCounts(Statistics):
    """Frames in each batch and in each class, and their sums and squares `[dim]`."""

    batches: Tensor
    classes: Tensor
    sums: Tensor
    squares: Tensor

    @classmethod
    def of(cls, batches: LabelledBatches, classes: int, ranks: Ranks) -> "FrameCounts":
        total = None
        for index in ranks.share(range(len(batches))):
            features, targets = (tensor.to(ranks.device) for tensor in batches[index])
            frames = features[targets >= 0].double()
            per_batch = frames.new_zeros(len(batches))
            per_batch[index] = len(frames)
            per_class = targets[targets >= 0].bincount(minlength=classes).double()
            counts = cls(per_batch, per_class, frames.sum(0), frames.square().sum(0))
            total = counts if total is None else total + counts
        if len(batches) and (counts := ranks.sum(total)).classes.any():
            return counts
        raise InputError(
            "a network needs aligned frames in both train and dev, and one of them has none"
        )

    @property
    def mean(self) -> Tensor:
        return self.sums / self.classes.sum()

    @property
    def deviation(self) -> Tensor:
        """The standard deviation, or 1 for a constant feature."""
        variance = self.squares / self.classes.sum() - self.mean.square()
        return variance.where(variance > 1e-10, 1).sqrt()

    @property
    def log_prior(self) -> Tensor:
        """Add-one smoothed, as a scaled likelihood divides by it."""
        return self.classes.log1p().log_softmax(0)


class Minibatch(NamedTuple):
    """This rank's part of one step. It may be empty, as all ranks take the same steps."""

    windows: Tensor  # [n, window, dim]
    targets: Tensor  # [n]
    frames: float  # of all ranks together
    progress: float  # the share of the epoch that is over, halfway through this step


class ShuffledFrames:
    """An iterable over every frame once, or over a random one in `subsample`.

    The order depends only on `seed` and `epoch`. A rank holds about `buffer` frames at a time.
    """

    def __init__(
        self,
        batches: LabelledBatches,
        classes: int,
        offsets: Sequence[int],
        ranks: Ranks,
        *,
        minibatch: int,
        buffer: int,
        subsample: int = 1,
        seed: int = 0,
    ) -> None:
        self.counts = FrameCounts.of(batches, classes, ranks)
        self.epoch = 0
        self._batches, self._offsets, self._ranks = batches, offsets, ranks
        self._minibatch, self._buffer = minibatch, buffer
        self.subsample, self._seed = subsample, seed

    def __iter__(self) -> Iterator[Minibatch]:
        sizes = self.counts.batches.cpu().numpy()
        order = np.random.default_rng([self._seed, self.epoch]).permutation(sizes.nonzero()[0])
        shuffler = np.random.default_rng([self._seed, self.epoch, self._ranks.rank + 1])
        fillings = min(len(order), math.ceil(sizes.sum() / (self._buffer * self._ranks.size)))
        done = 0.0
        for filling in np.array_split(order, fillings):
            windows, targets = self._read(self._ranks.share(filling.tolist()))
            chosen = torch.from_numpy(shuffler.permutation(len(targets))[:: self.subsample].copy())
            frames = float(sizes[filling].sum())
            steps = math.ceil(frames / self.subsample / self._minibatch)
            for step, rows in enumerate(chosen.to(targets.device).tensor_split(steps)):
                progress = float((done + frames * (step + 0.5) / steps) / sizes.sum())
                size = frames / self.subsample / steps
                yield Minibatch(windows[rows], targets[rows], size, progress)
            done += frames
            del windows  # before the next filling is read

    def _read(self, indices: Sequence[int]) -> tuple[Windows, Tensor]:
        device, dim = self._ranks.device, len(self.counts.sums)
        size = int(self.counts.batches[list(indices)].sum())
        frames = torch.empty(size, dim, device=device)
        rows = torch.empty(size, len(self._offsets), dtype=torch.long, device=device)
        labels = torch.empty(size, dtype=torch.long, device=device)
        start = 0
        for index in indices:
            features, targets = (tensor.to(device) for tensor in self._batches[index])
            part = Windows.of(features, (targets >= 0).sum(1), self._offsets)
            place = slice(start, start + len(part.rows))
            frames[place], rows[place] = part.frames, part.rows + start
            labels[place] = targets[targets >= 0]
            start = place.stop
        return Windows(frames, rows), labels


@dataclass(frozen=True)
class Bundles:
    """Minibatches a few at a time, as Lightning's hooks cost a tenth of a small network's step."""

    minibatches: ShuffledFrames

    def __iter__(self) -> Iterator[list[Minibatch]]:
        remaining = iter(self.minibatches)
        while bundle := list(islice(remaining, _BUNDLE)):
            yield bundle


class FrameData(LightningDataModule):
    """Training frames in a new order each epoch, and the same dev frames every time."""

    def __init__(
        self,
        train: LabelledBatches,
        dev: LabelledBatches,
        classes: int,
        offsets: Sequence[int],
        ranks: Ranks,
        *,
        minibatch: int,
        **settings: int,
    ) -> None:
        super().__init__()
        self.train = ShuffledFrames(train, classes, offsets, ranks, minibatch=minibatch, **settings)
        self.dev = ShuffledFrames(
            dev, classes, offsets, ranks, minibatch=_DEV_MINIBATCH, **settings
        )
        # Dev in many noises is as large as train, and a fixed sample tells as well when to stop.
        self.dev.subsample = max(1, int(self.dev.counts.classes.sum()) // _ENOUGH_DEV_FRAMES)

    def train_dataloader(self) -> Bundles:
        return Bundles(self.train)

    def val_dataloader(self) -> ShuffledFrames:
        return self.dev

    def transfer_batch_to_device(
        self, batch: Any, device: torch.device, dataloader_idx: int
    ) -> Any:
        """The buffer already lies on the device."""
        return batch
