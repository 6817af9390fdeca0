"""Principal component analysis (Burget 2004, section 4.3)."""

from dataclasses import dataclass
from typing import Any, ClassVar, Literal, NamedTuple, get_args

import torch
from torch import Tensor

from asr_fusion.base.errors import unknown_choice
from asr_fusion.fusion.features.class_statistics import ClassStatistics
from asr_fusion.fusion.features.projection import Layout, ProjectionMethod

Scaling = Literal["coefficient", "stream", "none"]

# A variance below this share of the largest one is rounding error.
RANK_TOLERANCE = 1e-10
# Likewise a coefficient's variance, as a share of its mean square.
CONSTANT_TOLERANCE = 1e-12


class Components(NamedTuple):
    """Directions `[rank, dim]` that do vary, with falling `variances` and their `blocks`."""

    rows: Tensor
    variances: Tensor
    blocks: Tensor


@dataclass(frozen=True, kw_only=True)
class Pca(ProjectionMethod):
    """The directions of most variance.

    `scaling` first gives unit variance to each coefficient (eq. 4.1) or each stream (eq. 4.2).
    """

    scaling: Scaling = "coefficient"

    needs_classes: ClassVar[bool] = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.scaling not in get_args(Scaling):
            raise unknown_choice("scaling", self.scaling, get_args(Scaling))

    def _solve(self, statistics: ClassStatistics, layout: Layout) -> tuple[Tensor, dict[str, Any]]:
        rows, variances, _ = principal_components(statistics, layout, self.scaling)
        dim = self._output_dim(len(rows), "the rank of the features")
        return rows[:dim], {"variance_kept": float(variances[:dim].sum() / variances.sum())}


def principal_components(
    statistics: ClassStatistics, layout: Layout, scaling: Scaling
) -> Components:
    """The components of all frames, each within one block. The rows include the scaling."""
    pooled = statistics.pooled()
    covariance = pooled.covariances[0]
    variances = covariance.diagonal()
    varies = variances > CONSTANT_TOLERANCE * (variances + pooled.means[0] ** 2)
    if scaling == "stream":
        streams = layout.stream_numbers().to(variances.device)
        variances = torch.bincount(streams, variances)[streams]
    scales = torch.where(varies, 1.0 if scaling == "none" else variances.rsqrt(), 0).double()

    blocks = layout.block_numbers().to(scales.device)
    found = block_eigenvectors(covariance * scales * scales[:, None], blocks)
    rank = numerical_rank(found.variances)
    return Components(found.rows[:rank] * scales, found.variances[:rank], found.blocks[:rank])


def block_eigenvectors(matrix: Tensor, blocks: Tensor) -> Components:
    """The eigenvectors of a symmetric matrix whose entries between `blocks` `[dim]` count as 0."""
    rows, values = torch.zeros_like(matrix), matrix.new_zeros(len(matrix))
    for block in blocks.unique():
        (members,) = torch.nonzero(blocks == block, as_tuple=True)
        values[members], vectors = torch.linalg.eigh(matrix[members][:, members])
        rows[members[:, None], members] = vectors.T
    order = values.argsort(descending=True, stable=True)
    return Components(rows[order], values[order], blocks[order])


def numerical_rank(eigenvalues: Tensor) -> int:
    return int((eigenvalues > RANK_TOLERANCE * eigenvalues.max().clamp(min=0)).sum())
