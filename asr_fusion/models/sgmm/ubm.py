"""The universal background model: one mixture of full-covariance Gaussians for all speech."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import torch
from torch import Tensor

from asr_fusion.base.linalg import eigh
from asr_fusion.base.statistics import Statistics
from asr_fusion.models.gmm.update import usable_variance
from asr_fusion.models.grouping import PdfBlocks

_CPU_CHUNK = 1 << 19
_GPU_CHUNK = 1 << 27
_MIN_POSTERIOR = 1e-3
_MIN_WEIGHT = 1e-6
_COVARIANCE_FLOOR = 0.1
_SPLIT_DEVIATIONS = 0.8


@dataclass(frozen=True)
class UbmStats(Statistics):
    """`moments` `[I, 1 + D, 1 + D]`: each Gaussian's sum of the outer products of (1, x)."""

    moments: Tensor
    log_likelihood: Tensor

    @classmethod
    def pooled(cls, frames: Tensor) -> Self:
        """Of `frames` `[N, D]` in a single Gaussian, which is where training starts."""
        extended = with_one(frames.double())
        return cls((extended.T @ extended)[None], extended.new_zeros(()))


@dataclass(frozen=True)
class Ubm:
    """`weights` `[I]`, `means` `[I, D]` and `covariances` `[I, D, D]`, in float64."""

    weights: Tensor
    means: Tensor
    covariances: Tensor

    @classmethod
    def estimate(cls, stats: UbmStats) -> Self:
        """The maximum-likelihood mixture. No covariance falls below a tenth of the average one."""
        counts = stats.moments[:, 0, 0]
        averages = stats.moments / counts.clamp_min(1e-10)[:, None, None]
        means = averages[:, 0, 1:]
        covariances = averages[:, 1:, 1:] - means[:, :, None] * means[:, None, :]
        weights = (counts / counts.sum().clamp_min(1e-10)).clamp_min(_MIN_WEIGHT)
        weights = weights / weights.sum()
        return cls(weights, means, floor_covariances(covariances, weights, _COVARIANCE_FLOOR))

    def to(self, device: torch.device | str) -> Self:
        return type(self)(
            self.weights.to(device), self.means.to(device), self.covariances.to(device)
        )

    def best(self, frames: Tensor, count: int) -> tuple[Tensor, Tensor]:
        """Log(weight * density) and number, both `[N, count]`, of each frame's best Gaussians."""
        whitening, constants = self._whitening
        step = max(128, (_CPU_CHUNK if frames.is_cpu else _GPU_CHUNK) // whitening.shape[1])
        scores = []
        for chunk in with_one(frames.float()).split(step):
            whitened = (chunk @ whitening).unflatten(1, self.means.shape)
            scores.append(constants - torch.linalg.vector_norm(whitened, dim=2) ** 2 / 2)
        values, gaussians = torch.cat(scores).topk(min(count, len(self.weights)))
        return values, gaussians

    def accumulate(self, frames: Tensor) -> UbmStats:
        """The E step on `frames` `[N, D]`."""
        scores, gaussians = self.best(frames, count=8)
        posteriors = scores.softmax(1)
        frame, rank = torch.nonzero(posteriors > _MIN_POSTERIOR, as_tuple=True)
        blocks = PdfBlocks.of(gaussians[frame, rank], len(self.weights))
        rows = blocks.pack(with_one(frames.double())[frame] * posteriors[frame, rank, None].sqrt())
        return UbmStats(blocks.sum_by_pdf(rows.mT @ rows), scores.logsumexp(1).double().sum())

    def split(self, size: int) -> Self:
        """Grow towards `size`, at most twofold: the heaviest split along their longest axes."""
        parents = self.weights.argsort(descending=True, stable=True)
        parents = parents[: max(0, size - len(self.weights))]
        # Measured against the average spread, so that the features' scales play no part.
        average = (self.weights[:, None, None] * self.covariances).sum(0)
        scale = average.diagonal().sqrt()
        values, vectors = eigh(self.covariances[parents] / scale / scale[:, None])
        step = _SPLIT_DEVIATIONS * values[:, -1:].sqrt() * vectors[:, :, -1] * scale
        weights, means, covariances = (
            self.weights.clone(),
            self.means.clone(),
            self.covariances.clone(),
        )
        weights[parents] /= 2
        means[parents] -= step
        covariances[parents] -= step[:, :, None] * step[:, None, :]
        return type(self)(
            torch.cat([weights, weights[parents]]),
            torch.cat([means, means[parents] + 2 * step]),
            torch.cat([covariances, covariances[parents]]),
        )

    @cached_property
    def _whitening(self) -> tuple[Tensor, Tensor]:
        """`[1 + D, I * D]`, which whitens (1, x) for every Gaussian, and the constants `[I]`."""
        inverse_roots, log_normalisers = whiten(self.covariances)
        affine = torch.cat([-inverse_roots @ self.means[:, :, None], inverse_roots], dim=2)
        constants = self.weights.log() + log_normalisers
        return affine.flatten(0, 1).T.float().contiguous(), constants.float()


def with_one(frames: Tensor) -> Tensor:
    """`[..., D]` to `[..., 1 + D]`, with 1 in front."""
    return torch.cat([torch.ones_like(frames[..., :1]), frames], dim=-1)


def whiten(covariances: Tensor) -> tuple[Tensor, Tensor]:
    """The inverse Cholesky factors `[I, D, D]`, and the log-densities at the means `[I]`."""
    roots = torch.linalg.cholesky(covariances)
    dim = covariances.shape[-1]
    identity = torch.eye(dim, dtype=roots.dtype, device=roots.device)
    log_normalisers = -roots.diagonal(0, -2, -1).log().sum(-1) - dim * math.log(2 * math.pi) / 2
    return torch.linalg.solve_triangular(roots, identity, upper=False), log_normalisers


def floor_covariances(covariances: Tensor, weights: Tensor, share: float) -> Tensor:
    """Raise `[I, D, D]` to `share` of their average in every direction (Povey et al. 2011, app. B).

    The floor has a small diagonal of its own, for constant or repeated features.
    """
    floor = share * (weights[:, None, None] * covariances).sum(0)
    root = torch.linalg.cholesky(floor + 1e-3 * usable_variance(floor.diagonal()).diag())
    inverse = torch.linalg.inv(root)
    values, vectors = eigh(inverse @ covariances @ inverse.T)
    vectors = root @ vectors
    return (vectors * values.clamp_min(1)[:, None, :]) @ vectors.mT
