"""Scoring a diagonal GMM when part of each frame cannot be trusted."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import torch
from torch import Tensor

from asr_fusion.base.errors import InputError
from asr_fusion.features import frame_mask, splice
from asr_fusion.models import DiagonalGmm

# Frames x components x bands that are worked on at once.
_CPU_CHUNK = 1 << 18
_GPU_CHUNK = 1 << 26
_DECIBELS = 10 / math.log(10)


def marginal_scores(
    gmm: DiagonalGmm, features: Tensor, present: Sequence[int], log_prior: Tensor
) -> Tensor:
    """Scaled log-likelihoods `[..., P]` from only the `present` columns of `features` `[..., D]`.

    They are divided by p(x), so that experts of different dimensions can be compared (Hagen and
    Morris 2002, eq. 13). `log_prior` `[P]` is that of the pdfs.
    """
    columns = list(present)
    marginal = DiagonalGmm(gmm.weights, gmm.means[..., columns], gmm.variances[..., columns])
    scores = marginal.score(features[..., columns])
    return scores - (scores + log_prior).logsumexp(-1, keepdim=True)


@dataclass(frozen=True)
class SoftMask:
    """How far to trust each band of each frame, from its local signal-to-noise ratio.

    The noise is the mean of the first `noise_frames`. Trust is a sigmoid that passes one half at
    `centre_db`, with `slope` per decibel (Barker, Josifovski, Cooke and Green 2000).
    """

    noise_frames: int = 10
    centre_db: float = 0.0
    slope: float = 1.0

    def __post_init__(self) -> None:
        if self.noise_frames < 1 or self.slope <= 0:
            raise InputError("a soft mask needs noise_frames and slope above 0")

    def __call__(self, log_energies: Tensor, lengths: Tensor) -> Tensor:
        """Trust from 0 to 1, `[B, T, bands]`, in natural-log band energies of that shape."""
        leading = log_energies[:, : self.noise_frames]
        inside = frame_mask(lengths.to(leading.device), leading.shape[1])[..., None]
        total = leading.where(inside, -torch.inf).logsumexp(1, keepdim=True)
        noise = total - inside.sum(1, keepdim=True).clamp(min=1).log()
        snr_db = _DECIBELS * (log_energies - noise).expm1().clamp(min=1e-10).log()
        return torch.sigmoid(self.slope * (snr_db - self.centre_db))


def soft_missing_data_scores(
    gmm: DiagonalGmm, features: Tensor, lengths: Tensor, trust: Tensor, delta_window: int = 2
) -> Tensor:
    """Log-likelihoods `[B, T, P]` of log band energies, followed by their deltas if any.

    `trust` `[B, T, bands]` blends each band's density with its bounded marginal: the clean value
    lies anywhere below the observed one. A delta has no such bound, so it is marginalised out
    unless all the frames that it was made from are more trusted than not.
    """
    bands = trust.shape[-1]
    means, variances = gmm.means.flatten(0, 1), gmm.variances.flatten(0, 1)
    components = gmm.weights.log().flatten().expand(*features.shape[:2], -1)

    known = trust > 0.5
    for start in range(bands, gmm.dim, bands):
        neighbours = splice(known.to(features), lengths, delta_window).unflatten(2, (-1, bands))
        known = neighbours.amin(2) > 0
        block = slice(start, start + bands)
        components = components + _log_density_of_known(
            features[..., block], known, means[:, block], variances[:, block]
        )

    statics = _log_blended_density(
        features[..., :bands].flatten(0, 1),
        trust.flatten(0, 1),
        means[:, :bands],
        variances[:, :bands].sqrt(),
    )
    components = components + statics.view(components.shape)
    return components.unflatten(-1, gmm.weights.shape).logsumexp(-1)


def _log_density_of_known(
    values: Tensor, known: Tensor, means: Tensor, variances: Tensor
) -> Tensor:
    """`[..., components]`, over the columns of `values` `[..., D]` that are `known`."""
    values = values.where(known, 0)
    constant = means.square() / variances + (2 * math.pi * variances).log()
    coefficients = torch.cat([-constant / 2, means / variances, -0.5 / variances], dim=1)
    return torch.cat([known.to(values), values, values.square()], dim=-1) @ coefficients.T


def _log_blended_density(
    values: Tensor, trust: Tensor, means: Tensor, deviations: Tensor
) -> Tensor:
    """`[N, components]` for `values` and `trust` `[N, bands]`."""
    lowest = (means - 3 * deviations).amin(0)
    doubt = (1 - trust) / (values - lowest).clamp(min=1) / 2
    # In units of sqrt(2) deviations, the density is exp(-z^2) and twice the integral is erfc(z).
    rate = (math.sqrt(2) * deviations).reciprocal()
    peak = rate / math.sqrt(math.pi)
    step = max(1, (_CPU_CHUNK if values.is_cpu else _GPU_CHUNK) // means.numel())
    parts = []
    for x, trusted, doubted in zip(*(v.split(step) for v in (values, trust, doubt)), strict=True):
        # Beyond this, exp and erfc underflow, which is slow and would rule a state out for good.
        z = (means - x[:, None]).mul_(rate).clamp_(-7, 7)
        blend = z.square().neg_().exp_().mul_(peak).mul_(trusted[:, None])
        parts.append(blend.addcmul_(z.erfc_(), doubted[:, None]).log_().sum(-1))
    return torch.cat(parts)
