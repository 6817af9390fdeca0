"""Per-frame values of a dataset, made or read one batch at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import torch
from torch import Tensor

from asr_fusion.base.progress import track
from asr_fusion.base.storage import load_tensors, save_tensors
from asr_fusion.corpus import Utterance
from asr_fusion.experiment.engine.dataset import Dataset
from asr_fusion.features import frame_mask
from asr_fusion.training.ranks import Ranks, Stats


@dataclass(frozen=True)
class Batch:
    """Features `[B, T, D]`, state scores `[B, T, P]` or aligned pdfs `[B, T]`, with padding."""

    values: Tensor
    lengths: Tensor
    utterances: tuple[Utterance, ...]

    @property
    def mask(self) -> Tensor:
        """`[B, T]`, false in the padding."""
        return frame_mask(self.lengths, self.values.shape[1])

    @property
    def frames(self) -> Tensor:
        """`[N, ...]`: the values without the padding."""
        return self.values[self.mask]


@dataclass(frozen=True)
class Batches:
    """A lazy sequence with one `Batch` for each of `data.batches`. It holds none in memory."""

    data: Dataset
    ranks: Ranks
    load: Callable[[int], Batch]

    def __len__(self) -> int:
        return len(self.data.batches)

    def __getitem__(self, index: int) -> Batch:
        return self.load(range(len(self))[index])

    def __iter__(self) -> Iterator[Batch]:
        return map(self.load, range(len(self)))

    def map(self, function: Callable[..., Tensor], *others: "Batches") -> "Batches":
        """The values of `function(batch, *the same batch of the others)`, lazily."""

        def load(index: int) -> Batch:
            batch = self[index]
            return replace(batch, values=function(batch, *(other[index] for other in others)))

        return replace(self, load=load)

    def share(self, description: str) -> Iterator[int]:
        """The numbers of the batches that fall to this rank, under a progress bar."""
        return track(self.ranks.share(range(len(self))), description)

    @torch.no_grad()
    def total(
        self, accumulate: Callable[..., Stats], description: str, *others: "Batches"
    ) -> Stats:
        """The sum of `accumulate(batch, *the same batch of the others)` over all ranks' batches."""
        total = None
        for index in self.share(description):
            statistics = accumulate(self[index], *(other[index] for other in others))
            total = statistics if total is None else total + statistics
        return self.ranks.sum(total)

    @torch.no_grad()
    def add_to(
        self, zeros: Stats, add: Callable[..., None], description: str, *others: "Batches"
    ) -> Stats:
        """As `total`, for large statistics: `add(zeros, batch, ...)` fills them in place."""
        for index in self.share(description):
            add(zeros, self[index], *(other[index] for other in others))
        return self.ranks.sum(zeros)

    @torch.no_grad()
    def write(self, folder: Path, description: str) -> None:
        """Store this rank's share."""
        for index in self.share(description):
            write_batch(folder, index, self[index])

    @classmethod
    def read(cls, folder: Path, data: Dataset, ranks: Ranks) -> "Batches":
        def load(index: int) -> Batch:
            tensors, _ = load_tensors(folder / f"{index}.safetensors", "batch")
            values, lengths = (tensors[name].to(ranks.device) for name in ("values", "lengths"))
            return Batch(values, lengths, data.batches[index])

        return cls(data, ranks, load)


def write_batch(folder: Path, index: int, batch: Batch) -> None:
    tensors = {"values": batch.values, "lengths": batch.lengths}
    save_tensors(folder / f"{index}.safetensors", "batch", tensors)
