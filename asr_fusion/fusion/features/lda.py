"""Discriminants with one covariance for all classes: LDA, and Loizou and Spanias's divergences."""

from dataclasses import dataclass
from typing import Any, Literal

import torch
from torch import Tensor

from asr_fusion.fusion.features.class_statistics import ClassStatistics
from asr_fusion.fusion.features.pca import RANK_TOLERANCE
from asr_fusion.fusion.features.projection import Layout
from asr_fusion.fusion.features.stabilization import Discriminant, SmoothedSpace

Pairs = tuple[tuple[int, int], ...]


@dataclass(frozen=True, kw_only=True)
class Lda(Discriminant):
    """The directions of most between-class for unit within-class variance (Burget 2004, 2.5.2)."""

    def _solve(self, statistics: ClassStatistics, layout: Layout) -> tuple[Tensor, dict[str, Any]]:
        space = self._space(statistics, layout)
        scatter, details = self._scatter(space)
        rows, ratios, _ = space.discriminants(scatter)
        rank = int((ratios > RANK_TOLERANCE * ratios.max().clamp(min=1)).sum())
        dim = self._output_dim(rank, "the rank of the scatter of the class means")
        return rows[:dim] @ space.basis, details | {"smoothed_dim": space.dim}

    def _scatter(self, space: SmoothedSpace) -> tuple[Tensor, dict[str, Any]]:
        return space.scatter(space.priors), {}


@dataclass(frozen=True, kw_only=True)
class Adiv(Lda):
    """The most average divergence (Loizou and Spanias, eq. 5 and 6).

    Their M is twice the scatter of the means, so `priors="counts"` is LDA.
    """

    priors: Literal["equal", "counts"] = "equal"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require(self.priors in ("equal", "counts"), "priors must be equal or counts")

    def _scatter(self, space: SmoothedSpace) -> tuple[Tensor, dict[str, Any]]:
        weights = space.priors if self.priors == "counts" else (space.priors > 0).double()
        return 2 * space.scatter(weights / weights.sum()), {}


@dataclass(frozen=True, kw_only=True)
class Wadiv(Lda):
    """The most divergence within some pairs of classes (Loizou and Spanias, eq. 8 and 9).

    `pairs` lists them, as `confusable_pairs` does (method 1), or says how many of those with the
    least divergence to take (method 2).
    """

    pairs: int | Pairs = 15

    def __post_init__(self) -> None:
        super().__post_init__()
        count = self.pairs if isinstance(self.pairs, int) else len(self.pairs)
        self._require(count >= 1, "it needs at least one pair of classes")

    def _scatter(self, space: SmoothedSpace) -> tuple[Tensor, dict[str, Any]]:
        seen = space.priors > 0
        if isinstance(self.pairs, int):
            closeness = 1 / (1 + divergences(space.means, space.covariances()))
            pairs = confusable_pairs(closeness * seen * seen[:, None], self.pairs)
        else:
            pairs = self.pairs
        for label in {label for pair in pairs for label in pair}:
            self._require(
                0 <= label < len(seen) and bool(seen[label]), f"class {label} has no frames"
            )
        first, second = torch.tensor(pairs).T
        gaps = space.means[first] - space.means[second]
        return gaps.T @ gaps, {"pairs": [list(pair) for pair in pairs]}


def divergences(means: Tensor, covariances: Tensor) -> Tensor:
    """The symmetric divergence between all Gaussians (eq. 2), `[classes, classes]`."""
    precisions = torch.linalg.inv(covariances)
    gaps = means - means[:, None]
    one_way = precisions.flatten(1) @ covariances.flatten(1).T
    one_way += (gaps @ precisions * gaps).sum(dim=-1)
    return (one_way + one_way.T) / 2 - means.shape[1]


def confusable_pairs(confusions: Tensor, count: int) -> Pairs:
    """Up to `count` pairs with the most `confusions` `[classes, classes]` in both directions."""
    first, second = torch.nonzero(torch.ones_like(confusions).triu(1), as_tuple=True)
    totals = confusions[first, second] + confusions[second, first]
    best = totals.argsort(descending=True, stable=True)[:count]
    best = best[totals[best] > 0]
    return tuple(zip(first[best].tolist(), second[best].tolist(), strict=True))
