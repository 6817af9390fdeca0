"""The M step of a GMM, and the growth of its mixtures."""

from dataclasses import dataclass

import torch
from torch import Tensor
from torch.nn.functional import pad

from asr_fusion.base.errors import InputError
from asr_fusion.models.gmm.model import DiagonalGmm, GmmStats

_SPLIT_DEVIATIONS = 0.2


@dataclass(frozen=True)
class GmmFloors:
    """Limits that keep a GMM finite, and away from single frames."""

    variance: float = 0.01
    """The least variance, as a share of the variance of all frames."""
    weight: float = 1e-5
    count: float = 3.0
    """A component with less occupancy keeps its mean and variance."""
    split_count: float = 40.0
    """A component with less occupancy is not split."""

    def __post_init__(self) -> None:
        if min(self.variance, self.weight, self.count, self.split_count) <= 0:
            raise InputError("a GMM's floors must all be above 0")


def usable_variance(variance: Tensor, mean: Tensor | float = 0.0) -> Tensor:
    """The `variance` `[D]` of all frames, with 1 for a feature that varies by rounding alone.

    Floors are shares of this, so that no model depends on the scale of its features.
    """
    rounding = 1e-6 * mean**2 + 1e-12 * variance.amax().clamp_min(0)
    return variance.where(variance > rounding, 1.0)


def global_moments(stats: GmmStats) -> tuple[Tensor, Tensor]:
    """Mean and variance `[D]` of all frames."""
    total = stats.counts.sum().clamp_min(1e-10)
    mean = stats.sums.sum((0, 1)) / total
    return mean, usable_variance(stats.squares.sum((0, 1)) / total - mean**2, mean)


def estimate_gmm(stats: GmmStats, floors: GmmFloors, old: DiagonalGmm | None = None) -> DiagonalGmm:
    """The maximum-likelihood GMM (Burget 2004, section 2.2), with floors applied.

    What was seen too rarely stays as in `old`, or else takes the moments of all frames.
    """
    mean, variance = global_moments(stats)
    counts = stats.counts[..., None]
    means = stats.sums / counts.clamp_min(1e-10)
    variances = stats.squares / counts.clamp_min(1e-10) - means**2
    seen = counts >= floors.count
    means = means.where(seen, mean if old is None else old.means)
    variances = variances.where(seen, variance if old is None else old.variances)
    variances = variances.maximum(floors.variance * variance)

    in_use = stats.counts > 0 if old is None else old.weights > 0
    in_use[:, 0] |= ~in_use.any(1)
    weights = stats.counts / stats.counts.sum(1, keepdim=True).clamp_min(1e-10)
    weights = weights.clamp_min(floors.weight) * in_use
    weights = weights / weights.sum(1, keepdim=True)
    return DiagonalGmm(weights.float(), means.float(), variances.float())


def split_components(
    gmm: DiagonalGmm, pdf_counts: Tensor, components: int, floors: GmmFloors
) -> DiagonalGmm:
    """Split each pdf's heaviest components until it has `components`, or too few frames for more.

    `pdf_counts` `[P]` is the occupancy of each pdf. The halves move 0.2 standard deviations apart.
    """
    extra = max(0, components - gmm.num_components)
    weights = pad(gmm.weights, (0, extra))
    means = pad(gmm.means, (0, 0, 0, extra))
    variances = pad(gmm.variances, (0, 0, 0, extra), value=1.0)
    for _ in range(components - 1):
        used = (weights > 0).sum(1)
        heaviest_weight, heaviest = weights.max(1)
        can_grow = (used < components) & (heaviest_weight * pdf_counts >= floors.split_count)
        (pdfs,) = torch.nonzero(can_grow, as_tuple=True)
        parent, child = (pdfs, heaviest[pdfs]), (pdfs, (weights[pdfs] == 0).int().argmax(1))
        step = _SPLIT_DEVIATIONS * variances[parent].sqrt()
        weights[parent] /= 2
        weights[child], variances[child] = weights[parent], variances[parent]
        means[child] = means[parent] + step
        means[parent] -= step
    return DiagonalGmm(weights, means, variances)
