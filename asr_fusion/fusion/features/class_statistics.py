"""The additive statistics from which every projection is fitted."""

from dataclasses import dataclass
from typing import Self

import torch
from torch import Tensor

from asr_fusion.base.errors import InputError
from asr_fusion.base.statistics import Statistics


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
        kept = labels >= 0
        labels, order = labels[kept].long().sort()
        sizes = torch.bincount(labels, minlength=classes or 1).tolist()
        if classes is not None and len(sizes) > classes:
            raise InputError(f"label {len(sizes) - 1} does not fit {classes} classes")

        # With a leading 1 in each frame, one product holds the count, the sums and the rest.
        extended = torch.nn.functional.pad(frames[kept][order].double(), (1, 0), value=1)
        weighted = extended if weights is None else extended * weights[kept][order, None]
        pairs = zip(weighted.split(sizes), extended.split(sizes), strict=True)
        totals = torch.stack([left.T @ right for left, right in pairs])
        return cls(totals[:, 0, 0], totals[:, 0, 1:], totals[:, 1:, 1:])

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

    def pooled(self) -> Self:
        """All frames as one class."""
        return self.map(lambda values: values.sum(dim=0, keepdim=True))

    @property
    def _divisors(self) -> Tensor:
        return self.counts.where(self.counts > 0, 1)
