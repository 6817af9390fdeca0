"""The smoothed space in which discriminants are sought (Burget 2004, sections 4.5.1 to 4.5.3)."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import torch
from torch import Tensor

from asr_fusion.fusion.features.class_statistics import ClassStatistics
from asr_fusion.fusion.features.pca import Components, block_eigenvectors, principal_components
from asr_fusion.fusion.features.projection import Layout, ProjectionMethod

# The least within-class variance in any direction, as a share of the total variance.
WITHIN_FLOOR = 1e-6
# Every class covariance has at least this share of the within-class one, so none is singular.
CLASS_FLOOR = 1e-3


@dataclass(frozen=True)
class SmoothedSpace:
    """Class statistics seen through `basis` `[n, in]`, in which all frames have covariance I.

    Each axis lies in one of `blocks` `[n]`, and covariances between blocks are 0.
    """

    statistics: ClassStatistics
    basis: Tensor
    blocks: Tensor

    @classmethod
    def of(cls, statistics: ClassStatistics, layout: Layout, discard: float, keep: int) -> Self:
        """Drop the weakest components up to a share `discard` of the variance (eq. 4.11).

        At least `keep` stay, unless they do not vary at all.
        """
        rows, variances, blocks = principal_components(statistics, layout, "coefficient")
        from_here_on = variances.flip(0).cumsum(0).flip(0)
        count = max(keep, int((from_here_on > discard * variances.sum()).sum()))
        return cls(statistics, (rows * variances.rsqrt()[:, None])[:count], blocks[:count])

    @property
    def dim(self) -> int:
        return len(self.basis)

    @property
    def priors(self) -> Tensor:
        """Each class's share of the frames, `[classes]`."""
        return self.statistics.counts / self.statistics.counts.sum()

    @cached_property
    def means(self) -> Tensor:
        """`[classes, n]`."""
        return self.statistics.means @ self.basis.T

    @cached_property
    def within(self) -> Tensor:
        """The floored within-class covariance, `[n, n]`."""
        floor = WITHIN_FLOOR * torch.eye(self.dim, device=self.basis.device)
        return self._project(self.statistics.within_covariance) + floor

    def covariances(self, alpha: float = 1.0) -> Tensor:
        """Each class covariance blended with the within-class one (eq. 4.14), `[classes, n, n]`."""
        blended = self.within.new_empty(len(self.priors), self.dim, self.dim)
        for classes, part in self.statistics.parts():
            own = self._project(part.covariances)
            blended[classes] = torch.lerp(self.within, own, min(alpha, 1 - CLASS_FLOOR))
        return blended

    def scatter(self, priors: Tensor) -> Tensor:
        """The covariance `[n, n]` of the class means, weighted by `priors` `[classes]`."""
        centred = self.means - priors @ self.means
        return centred.T @ (priors[:, None] * centred)

    def discriminants(self, scatter: Tensor) -> Components:
        """The solutions of `scatter` v = lambda `within` v, with unit within-class variance."""
        axes, variances, blocks = block_eigenvectors(self.within, self.blocks)
        whitening = axes * variances.rsqrt()[:, None]
        found = block_eigenvectors(whitening @ scatter @ whitening.T, blocks)
        return found._replace(rows=found.rows @ whitening)

    def complete(self, rows: Tensor) -> Tensor:
        """`[n, n]`: `rows` `[dim, in]` in this space, then an orthonormal basis of the rest."""
        useful = rows @ torch.linalg.pinv(self.basis)
        nuisance = block_eigenvectors(useful.T @ useful, self.blocks).rows[len(rows) :]
        return torch.cat([useful, nuisance])

    def _project(self, covariance: Tensor) -> Tensor:
        """Eq. 4.12."""
        return self.basis @ covariance @ self.basis.T * (self.blocks == self.blocks[:, None])


@dataclass(frozen=True, kw_only=True)
class Discriminant(ProjectionMethod):
    """A method that separates classes after PCA stabilisation.

    Constant and repeated coefficients always go. `discard` is the share of the variance that may
    go with them, 0.005 in the thesis. No more go than would leave `dim` dimensions.
    """

    discard: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require(0 <= self.discard < 1, "discard must be at least 0 and below 1")

    def _space(self, statistics: ClassStatistics, layout: Layout) -> SmoothedSpace:
        space = SmoothedSpace.of(statistics, layout, self.discard, self.dim or 1)
        self._output_dim(space.dim, "the rank of the features")
        return space
