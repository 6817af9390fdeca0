"""fMLLR: one affine map of the features for each speaker (Gales 1998, section 2.2).

A transform is `[D, 1 + D]`, and multiplies (1, x).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import torch
from torch import Tensor

from asr_fusion.base.statistics import Statistics
from asr_fusion.models.gmm.model import DiagonalGmm
from asr_fusion.models.sgmm.ubm import with_one

_SWEEPS = 15
_RIDGE = 1e-6


@dataclass(frozen=True)
class FmllrStats(Statistics):
    """Of one speaker: the number of frames, K `[D, 1 + D]` and G `[D, 1 + D, 1 + D]`."""

    count: Tensor
    linear: Tensor
    quadratic: Tensor

    @classmethod
    def of(cls, gmm: DiagonalGmm, frames: Tensor, adapted: Tensor, pdfs: Tensor) -> Self:
        """Of `frames` `[N, D]` aligned to `pdfs` `[N]`.

        Components are chosen on `adapted`, the frames under the speaker's transform so far.
        """
        means, precisions = gmm.means[pdfs], gmm.variances[pdfs].reciprocal()
        distances = ((adapted[:, None] - means) ** 2 * precisions - precisions.log()).sum(2)
        shares = (gmm.weights[pdfs].log() - distances / 2).softmax(1)
        weighted = shares[:, :, None] * precisions
        extended = with_one(frames.double())
        outer = (extended[:, :, None] * extended[:, None, :]).flatten(1)
        return cls(
            extended[:, 0].sum(),
            (weighted * means).sum(1).double().T @ extended,
            (weighted.sum(1).double().T @ outer).unflatten(1, (extended.shape[1], -1)),
        )

    @classmethod
    def expected(cls, gmm: DiagonalGmm, pdf_counts: Tensor) -> Self:
        """Of frames that follow `gmm` exactly, `pdf_counts` `[P]` of them in each pdf.

        Their best transform is the identity, so adding them holds an estimate back.
        """
        counts = (pdf_counts.double()[:, None] * gmm.weights).flatten()
        means, variances = gmm.means.double().flatten(0, 1), gmm.variances.double().flatten(0, 1)
        weighted, extended = counts[:, None] / variances, with_one(means)
        quadratic = torch.stack([(extended.T * column) @ extended for column in weighted.T])
        quadratic[:, 1:, 1:] += torch.diag_embed(weighted.T @ variances)
        return cls(counts.sum(), (weighted * means).T @ extended, quadratic)

    def objective(self, transform: Tensor) -> Tensor:
        """The frames' log-likelihood under `transform`, with its Jacobian, less a constant."""
        quadratic = torch.einsum("di,dij,dj->", transform, self.quadratic, transform)
        jacobian = torch.linalg.slogdet(transform[:, 1:]).logabsdet
        return self.count * jacobian + (transform * self.linear).sum() - quadratic / 2


def identity_transform(dim: int, device: torch.device | None = None) -> Tensor:
    return torch.eye(1 + dim, dtype=torch.float64, device=device)[1:]


def apply_transforms(features: Tensor, transforms: Tensor) -> Tensor:
    """`features` `[B, T, D]`, each utterance under its own of `transforms` `[B, D, 1 + D]`."""
    return with_one(features) @ transforms.to(features).mT


def estimate_transforms(speakers: Sequence[FmllrStats], start: Tensor) -> Tensor:
    """The transforms `[speakers, D, 1 + D]` of greatest likelihood, from those in `start`.

    Rows are updated in turn, for all speakers at once. A speaker whose statistics do not
    determine a transform keeps the one in `start`.
    """
    counts = torch.stack([stats.count for stats in speakers])
    linear = torch.stack([stats.linear for stats in speakers], dim=1)
    quadratic = torch.stack([stats.quadratic for stats in speakers], dim=1)
    # A slight pull towards the start, for constant or repeated features.
    ridge = _RIDGE * quadratic.diagonal(0, -2, -1).mean(-1, keepdim=True)
    linear = linear + ridge * start.transpose(0, 1)
    inverses = torch.linalg.inv_ex(quadratic + ridge.expand_as(linear).diag_embed()).inverse
    unconstrained = (inverses @ linear[..., None])[..., 0]

    transforms = start.clone()
    for _ in range(_SWEEPS):
        inverse = torch.linalg.inv_ex(transforms[:, :, 1:]).inverse
        for row in range(transforms.shape[1]):
            cofactors = inverse[:, :, row]
            direction = (inverses[row, :, :, 1:] @ cofactors[:, :, None])[:, :, 0]
            square = (direction[:, 1:] * cofactors).sum(1)
            cross = (unconstrained[row, :, 1:] * cofactors).sum(1)
            # The root that keeps the determinant's sign: a speaker is no mirror image.
            length = ((cross**2 + 4 * square * counts).sqrt() - cross) / (2 * square)
            change = unconstrained[row] + length[:, None] * direction - transforms[:, row]
            transforms[:, row] += change
            # Sherman-Morrison keeps the inverse up to date.
            pushed = change[:, None, 1:] @ inverse
            inverse = inverse - cofactors[:, :, None] * pushed / (1 + pushed[:, :, row, None])
    return transforms.where(transforms.isfinite().all(dim=(1, 2), keepdim=True), start)
