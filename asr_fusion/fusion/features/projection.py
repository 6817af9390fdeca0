"""A fitted projection, and what all the methods that fit one have in common."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, Self

import torch
from torch import Tensor

from asr_fusion.base.errors import InputError
from asr_fusion.base.storage import load_tensors, save_tensors
from asr_fusion.fusion.features.class_statistics import ClassStatistics


@dataclass(frozen=True)
class Projection:
    """y = `matrix` (x - `mean`), with `matrix` `[out, in]` and its most useful rows first.

    `details` has what the fit found out, such as the chosen `alpha`.
    """

    matrix: Tensor
    mean: Tensor
    details: dict[str, Any] = field(default_factory=dict)

    @property
    def dim(self) -> int:
        return len(self.matrix)

    def transform(self, features: Tensor) -> Tensor:
        """`[..., in]` to `[..., out]`, on the device and in the precision of `features`."""
        if features.shape[-1] != len(self.mean):
            raise InputError(
                f"this projection takes {len(self.mean)} coefficients, not {features.shape[-1]}"
            )
        features = features if features.is_floating_point() else features.float()
        return (features - self.mean.to(features)) @ self.matrix.to(features).T

    def save(self, path: Path) -> None:
        save_tensors(path, "projection", {"matrix": self.matrix, "mean": self.mean}, self.details)

    @classmethod
    def load(cls, path: Path) -> Self:
        tensors, details = load_tensors(path, "projection")
        return cls(tensors["matrix"], tensors["mean"], details)


@dataclass(frozen=True)
class Layout:
    """How joined streams lie in a frame: the `dims` of each, and its number of equal `blocks`.

    Statics with two orders of deltas are 3 blocks. Coefficients in different blocks are taken to
    be uncorrelated, while the same block of all streams belongs together (Burget 2004, eq. 4.10).
    """

    dims: Sequence[int]
    blocks: Sequence[int] | None = None

    def __post_init__(self) -> None:
        if self.blocks is not None and (
            len(self.blocks) != len(self.dims)
            or any(count < 1 or dim % count for dim, count in self._dims_and_blocks)
        ):
            raise InputError(f"streams of {self.dims} do not split into {self.blocks} equal blocks")

    def stream_numbers(self) -> Tensor:
        """The stream of each coefficient, `[dim]`."""
        return torch.repeat_interleave(torch.tensor(self.dims))

    def block_numbers(self) -> Tensor:
        """The block of each coefficient, `[dim]`."""
        return torch.cat([torch.arange(dim) * count // dim for dim, count in self._dims_and_blocks])

    @property
    def _dims_and_blocks(self) -> list[tuple[int, int]]:
        return list(zip(self.dims, self.blocks or [1] * len(self.dims), strict=True))


@dataclass(frozen=True, kw_only=True)
class ProjectionMethod(ABC):
    """Settings that fit a `Projection` to `dim` dimensions, by default as many as there are."""

    dim: int | None = None

    needs_classes: ClassVar[bool] = True

    def __post_init__(self) -> None:
        self._require(self.dim is None or self.dim >= 1, "dim must be at least 1")

    def fit(
        self, frames: Tensor, labels: Tensor | None = None, layout: Layout | None = None
    ) -> Projection:
        """Fit to `frames` `[..., in]`. Those whose `labels` `[...]` are negative are left out."""
        return self.fit_statistics(ClassStatistics.of(frames, labels), layout)

    def fit_statistics(
        self, statistics: ClassStatistics, layout: Layout | None = None
    ) -> Projection:
        """Fit to statistics that may have been summed over batches and ranks."""
        layout = self._checked(statistics, layout)
        rows, details = self._solve(statistics, layout)
        # An eigenvector's sign is arbitrary; fixing it makes runs comparable.
        rows = rows * rows.gather(1, rows.abs().argmax(dim=1, keepdim=True)).sign()
        return Projection(rows, statistics.pooled().means[0], details)

    @abstractmethod
    def _solve(self, statistics: ClassStatistics, layout: Layout) -> tuple[Tensor, dict[str, Any]]:
        """The rows `[dim, in]`, and details of the fit."""

    def _checked(self, statistics: ClassStatistics, layout: Layout | None) -> Layout:
        layout = layout or Layout([statistics.dim])
        classes = int((statistics.counts > 0).sum())
        self._require(classes > 0, "there are no frames to fit")
        self._require(
            classes > 1 or not self.needs_classes, "it needs frames labelled with 2 or more classes"
        )
        self._require(
            bool(statistics.products.sum().isfinite()), "the frames hold NaN or infinite values"
        )
        self._require(
            sum(layout.dims) == statistics.dim,
            f"the layout has {sum(layout.dims)} coefficients, but the frames {statistics.dim}",
        )
        return layout

    def _output_dim(self, most: int, limit: str) -> int:
        """`dim`, checked against the `most` that `limit` allows."""
        self._require(most > 0, f"nothing is left to project on: {limit} is 0")
        self._require(
            self.dim is None or self.dim <= most,
            f"dim={self.dim} is impossible: {limit} is {most}, so use at most that",
        )
        return self.dim or most

    def _require(self, condition: bool, message: str) -> None:
        if not condition:
            raise InputError(f"{type(self).__name__}: {message}")
