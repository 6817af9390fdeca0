"""Heteroscedastic LDA and its smoothed and clustered forms (Burget 2004, 2.5.3 and 4.5)."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import torch
from torch import Tensor

from asr_fusion.fusion.features.class_statistics import ClassStatistics
from asr_fusion.fusion.features.hlda_solver import solve_hlda
from asr_fusion.fusion.features.projection import Layout, Projection
from asr_fusion.fusion.features.stabilization import CLASS_FLOOR, Discriminant, SmoothedSpace

ALPHAS = (0.0, 0.25, 0.5, 0.75, 0.9, 1.0)
HELD_OUT_SHARE = 0.2


@dataclass(frozen=True, kw_only=True)
class Hlda(Discriminant):
    """The projection under which diagonal Gaussians, one for each class, are most likely.

    It starts from LDA, and stops when a step gains less than `tolerance` nats per frame.
    """

    iterations: int = 200
    tolerance: float = 1e-4

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require(min(self.iterations, self.tolerance) >= 0, "its limits cannot be negative")

    def refine(
        self, projection: Projection, statistics: ClassStatistics, layout: Layout | None = None
    ) -> Projection:
        """Like `fit_statistics`, but going on from `projection`, as the steps of EM must."""
        space = self._space(statistics, self._checked(statistics, layout))
        rows, details = self._climb(space, space.complete(projection.matrix.to(space.basis)))
        return Projection(rows, statistics.pooled().means[0], details)

    def _solve(self, statistics: ClassStatistics, layout: Layout) -> tuple[Tensor, dict[str, Any]]:
        space = self._space(statistics, layout)
        return self._climb(space, space.discriminants(space.scatter(space.priors)).rows)

    def _climb(self, space: SmoothedSpace, start: Tensor) -> tuple[Tensor, dict[str, Any]]:
        covariances, priors, details = self._classes(space)
        seen, dim = priors > 0, self.dim or space.dim
        if not seen.all():
            covariances, priors = covariances[seen], priors[seen]
        rows, objectives = solve_hlda(
            covariances, priors, start, dim, self.iterations, self.tolerance
        )
        rows = rows * (rows @ space.within * rows).sum(dim=1, keepdim=True).rsqrt()
        return rows @ space.basis, details | {"objectives": objectives, "smoothed_dim": space.dim}

    def _classes(self, space: SmoothedSpace) -> tuple[Tensor, Tensor, dict[str, Any]]:
        """The covariances to diagonalise, their priors, and details of how they were made."""
        return space.covariances(), space.priors, {}


@dataclass(frozen=True, kw_only=True)
class Mllt(Hlda):
    """HLDA that keeps every dimension, and so only makes the classes more nearly diagonal."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require(self.dim is None, "it keeps every dimension, so use HLDA to set dim")


@dataclass(frozen=True, kw_only=True)
class Shlda(Hlda):
    """HLDA with each class covariance drawn towards the within-class one (eq. 4.14).

    `alpha=0` is LDA and `alpha=1` is HLDA. "auto" takes the best for held-out frames.
    """

    alpha: float | Literal["auto"] = 0.75

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require(
            self.alpha == "auto" if isinstance(self.alpha, str) else 0 <= self.alpha <= 1,
            "alpha must lie between 0 and 1, or be auto",
        )

    def fit(
        self, frames: Tensor, labels: Tensor | None = None, layout: Layout | None = None
    ) -> Projection:
        """With `alpha="auto"`, the last fifth of each class is held out while choosing."""
        if self.alpha != "auto" or labels is None:
            return super().fit(frames, labels, layout)
        whole = ClassStatistics.of(frames, labels)
        late_labels = labels.long().where(_is_late(labels), -1)
        held_out = ClassStatistics.of(frames, late_labels, len(whole.counts))
        chosen = self.tuned(whole + held_out.map(torch.neg), held_out, layout)
        return chosen.fit_statistics(whole, layout)

    def tuned(
        self, statistics: ClassStatistics, held_out: ClassStatistics, layout: Layout | None = None
    ) -> "Shlda":
        """These settings with the `alpha` whose fit to `statistics` makes `held_out` likeliest."""
        space = self._space(statistics, self._checked(statistics, layout))
        self._require(bool(held_out.counts.any()), "alpha=auto has too few frames to hold any out")

        def likelihood(alpha: float) -> float:
            rows = replace(self, alpha=alpha).fit_statistics(statistics, layout).matrix
            return _held_out_likelihood(rows, space, held_out)

        return replace(self, alpha=max(ALPHAS, key=likelihood))

    def _classes(self, space: SmoothedSpace) -> tuple[Tensor, Tensor, dict[str, Any]]:
        self._require(self.alpha != "auto", "alpha=auto needs held-out statistics: call tuned")
        return space.covariances(float(self.alpha)), space.priors, {"alpha": self.alpha}


@dataclass(frozen=True, kw_only=True)
class Chlda(Hlda):
    """HLDA in which the classes of a cluster share a covariance (eq. 4.15 and 4.16).

    `clusters` gives the cluster of each class, or how many to find by eq. 4.17.
    """

    clusters: int | tuple[int, ...] = 2

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(self.clusters, int):
            self._require(self.clusters >= 1, "it needs at least one cluster")

    def _classes(self, space: SmoothedSpace) -> tuple[Tensor, Tensor, dict[str, Any]]:
        covariances, priors = space.covariances(), space.priors
        if isinstance(self.clusters, int):
            seen = priors > 0
            clusters = torch.zeros_like(seen, dtype=torch.long)
            clusters[seen] = _find_clusters(covariances[seen], priors[seen], self.clusters)
        else:
            self._require(
                len(self.clusters) == len(priors),
                f"clusters lists {len(self.clusters)} classes, but there are {len(priors)}",
            )
            clusters = torch.tensor(self.clusters, device=priors.device)
        return *_pool(covariances, priors, clusters), {"clusters": clusters.tolist()}


def _pool(covariances: Tensor, priors: Tensor, clusters: Tensor) -> tuple[Tensor, Tensor]:
    """The covariance and the prior of each cluster that has frames."""
    shares = (clusters[priors > 0].unique()[:, None] == clusters) * priors
    totals = shares.sum(dim=1)
    return torch.tensordot(shares / totals[:, None], covariances, dims=1), totals


def _find_clusters(covariances: Tensor, priors: Tensor, count: int, rounds: int = 100) -> Tensor:
    """Each class's cluster `[classes]`, starting from equal groups in order of volume."""
    ranks = torch.linalg.slogdet(covariances).logabsdet.argsort().argsort()
    clusters = ranks * min(count, len(ranks)) // len(ranks)
    for _ in range(rounds):
        centres, _ = _pool(covariances, priors, clusters)
        traces = covariances.flatten(1) @ torch.linalg.inv(centres).flatten(1).T
        previous, clusters = clusters, (traces + torch.linalg.slogdet(centres).logabsdet).argmin(1)
        if torch.equal(previous, clusters):
            break
    return clusters


def _held_out_likelihood(rows: Tensor, space: SmoothedSpace, held_out: ClassStatistics) -> float:
    """Eq. 2.26 per frame of `held_out`, less a constant, with parameters from `space`."""
    fitted = space.statistics
    global_mean, global_covariance = fitted.pooled().means, fitted.pooled().covariances[0]
    square = space.complete(rows)
    nuisance = square[len(rows) :] @ space.basis
    volume = 2 * torch.linalg.slogdet(square).logabsdet

    def along(directions: Tensor, covariances: Tensor) -> Tensor:
        return (directions @ covariances * directions).sum(dim=-1)

    def squared_errors(directions: Tensor, means: Tensor) -> Tensor:
        return (
            along(directions, held_out.covariances) + ((held_out.means - means) @ directions.T) ** 2
        )

    # The rows have unit within-class variance.
    variances = along(rows, fitted.covariances) + CLASS_FLOOR
    costs = (variances.log() + squared_errors(rows, fitted.means) / variances).sum(dim=1)
    costs += (squared_errors(nuisance, global_mean) / along(nuisance, global_covariance)).sum(1)
    counts = held_out.counts * (fitted.counts > 0)
    return float(volume - costs @ counts / counts.sum()) / 2


def _is_late(labels: Tensor) -> Tensor:
    """True for the last frames of each class, which are likely to be from other speakers."""
    ordered, order = labels.flatten().long().sort(stable=True)
    first, end = torch.searchsorted(ordered, ordered), torch.searchsorted(ordered, ordered + 1)
    remaining = end - torch.arange(len(order), device=order.device)
    late = remaining <= HELD_OUT_SHARE * (end - first)
    return late[order.argsort()].view(labels.shape)
