"""The additive statistics from which every projection is fitted."""

from collections.abc import Iterator
from dataclasses import dataclass
from operator import itemgetter
from typing import Self

import torch
from torch import Tensor

from asr_fusion.base.errors import InputError
from asr_fusion.base.statistics import Statistics

_CLASSES_AT_ONCE = 1024


@dataclass(frozen=True)
class ClassStatistics(Statistics):
    """`counts` `[classes]`, `sums` `[classes, dim]` and `products` `[classes, dim, dim]`."""

    counts: Tensor
    sums: Tensor
    products: Tensor

    @classmethod
    def of(
        cls,
        frames: Tensor,
        labels: Tensor | None = None,
        classes: int | None = None,
        weights: Tensor | None = None,
    ) -> Self:
        """The statistics of `frames` `[..., dim]` with integer `labels` and `weights` `[...]`.

        Frames with a negative label, such as padding, are left out. Without labels there is one
        class. Give `classes` when batches are to be added up.
        """
        if labels is None:
            labels = frames.new_zeros(frames.shape[:-1], dtype=torch.long)
        if frames.ndim < 2 or labels.shape != frames.shape[:-1] or labels.is_floating_point():
            raise InputError(
                f"frames {list(frames.shape)} need one integer label each, "
                f"not {labels.dtype} labels {list(labels.shape)}"
            )
        highest = int(labels.max()) if labels.numel() else -1
        statistics = cls.zeros(classes or max(1, highest + 1), frames.shape[-1], frames.device)
        statistics.add(frames, labels, weights)
        return statistics

    @classmethod
    def zeros(cls, classes: int, dim: int, device: torch.device | None = None) -> Self:
        shapes = (classes,), (classes, dim), (classes, dim, dim)
        return cls(*(torch.zeros(shape, dtype=torch.float64, device=device) for shape in shapes))

    def add(self, frames: Tensor, labels: Tensor, weights: Tensor | None = None) -> None:
        """Count these frames too, in place: only the classes that occur take time or memory."""
        kept = labels >= 0
        labels, order = labels[kept].long().sort()
        present, sizes = (x.tolist() for x in labels.unique_consecutive(return_counts=True))
        if present and present[-1] >= len(self.counts):
            raise InputError(f"label {present[-1]} does not fit {len(self.counts)} classes")
        frames = frames[kept][order].double()
        weights = frames.new_ones(len(frames)) if weights is None else weights[kept][order].double()
        weighted = frames * weights[:, None]
        self.counts.index_add_(0, labels, weights)
        self.sums.index_add_(0, labels, weighted)
        parts = zip(present, weighted.T.split(sizes, dim=1), frames.split(sizes), strict=True)
        for label, left, right in parts:
            self.products[label].addmm_(left, right)

    @classmethod
    def of_occupancies(cls, frames: Tensor, occupancies: Tensor, least: float = 1e-4) -> Self:
        """Soft classes (Burget 2004, eq. 4.4 and 4.5) from `occupancies` `[..., classes]`.

        Occupancies up to `least` count as 0.
        """
        *places, labels = torch.nonzero(occupancies > least, as_tuple=True)
        weights = occupancies[(*places, labels)]
        return cls.of(frames[tuple(places)], labels, occupancies.shape[-1], weights)

    @property
    def dim(self) -> int:
        return self.sums.shape[1]

    @property
    def means(self) -> Tensor:
        """`[classes, dim]`, 0 for a class that has no frames."""
        return self.sums / self._divisors[:, None]

    @property
    def covariances(self) -> Tensor:
        """`[classes, dim, dim]`, 0 for a class that has no frames."""
        means = self.means
        moments = self.products / self._divisors[:, None, None]
        return moments.baddbmm_(means[:, :, None], means[:, None, :], alpha=-1)

    @property
    def within_covariance(self) -> Tensor:
        """The class covariances averaged by count (Burget 2004, eq. 2.20), `[dim, dim]`."""
        return (self.products.sum(dim=0) - self.sums.T @ self.means) / self.counts.sum()

    def parts(self) -> Iterator[tuple[slice, Self]]:
        """The classes a few at a time, so that no step copies all the products."""
        for first in range(0, len(self.counts), _CLASSES_AT_ONCE):
            classes = slice(first, first + _CLASSES_AT_ONCE)
            yield classes, self.map(itemgetter(classes))

    def pooled(self) -> Self:
        """All frames as one class."""
        return self.map(lambda values: values.sum(dim=0, keepdim=True))

    @property
    def _divisors(self) -> Tensor:
        return self.counts.where(self.counts > 0, 1)
