"""The M steps of an SGMM, and the growth of its sub-states (Povey et al. 2011, section 5)."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import Literal

import torch
from torch import Tensor

from asr_fusion.base.linalg import eigh
from asr_fusion.models.sgmm.model import SUBSTATES_AT_ONCE, Sgmm, SgmmStats, SpeakerStats
from asr_fusion.models.sgmm.ubm import floor_covariances

Part = Literal["vectors", "means", "weights", "covariances", "speaker_projections"]

_MAX_CONDITION = 1e4
_COVARIANCE_FLOOR = 0.2
_SUBSTATE_PRIOR_COUNT = 5.0
_WEIGHT_STEPS = 3
_MAX_HALVINGS = 10
_SPLIT_DEVIATIONS = 0.1
_SPLIT_POWER = 0.2
_SPLIT_COUNT = 40.0
_MIN_GAUSSIAN_COUNT = 1.0


def update_sgmm(
    sgmm: Sgmm, stats: SgmmStats, parts: Collection[Part], speaker_vectors: Tensor
) -> Sgmm:
    """Re-estimate `parts`. The sub-states' weights go with "vectors".

    The statistics hold the other parts fixed, so EM may diverge if more than two of "vectors",
    "means", "speaker_projections" and the speaker vectors change at once.
    """
    new = sgmm
    vector_scatter = _weighted_outer(stats.counts.T, sgmm.vectors)
    if "means" in parts:
        gradient = stats.frames_by_vectors - sgmm.mean_projections @ vector_scatter
        step = solve_floored(vector_scatter, gradient.mT).mT
        new = replace(new, mean_projections=sgmm.mean_projections + step)
    if "covariances" in parts:
        new = replace(new, covariances=_covariances(new, stats, vector_scatter))
    if "speaker_projections" in parts and sgmm.speaker_dim:
        scatter = _weighted_outer(stats.speakers.counts.T, speaker_vectors)
        step = solve_floored(scatter, stats.residuals_by_speakers.mT).mT
        new = replace(new, speaker_projections=sgmm.speaker_projections + step)
    if "vectors" in parts:
        new = replace(
            new, vectors=_vectors(sgmm, stats), substate_weights=_substate_weights(sgmm, stats)
        )
    if "weights" in parts:
        new = replace(new, weight_projections=_weight_projections(new, stats.counts))
    return new


def update_speaker_vectors(sgmm: Sgmm, stats: SpeakerStats, old: Tensor) -> Tensor:
    """The best vectors `[speakers, R]`, from statistics that were gathered with `old`."""
    if not sgmm.speaker_dim:
        return old
    precisions = sgmm.speaker_projections.mT @ sgmm.precisions @ sgmm.speaker_projections
    curvature = torch.tensordot(stats.counts, precisions, dims=1)
    return old + solve_floored(curvature, stats.linear[:, :, None])[:, :, 0]


def split_substates(sgmm: Sgmm, counts: Tensor, total: int, seed: int) -> Sgmm:
    """Grow towards `total` sub-states, at most twofold. `counts` `[K, I]` is their occupancy.

    A pdf's share grows with the fifth root of its occupancy, and its heaviest sub-states split.
    """
    pdfs, occupancy = sgmm.substate_pdfs, counts.sum(1)
    pdf_counts = occupancy.new_zeros(sgmm.num_pdfs).index_add_(0, pdfs, occupancy)
    sizes = torch.bincount(pdfs)
    heaviest_first = occupancy.argsort(descending=True, stable=True)
    order = heaviest_first[pdfs[heaviest_first].argsort(stable=True)]
    rank = torch.arange(len(pdfs), device=pdfs.device) - (sizes.cumsum(0) - sizes)[pdfs]
    claim = pdf_counts[pdfs] ** _SPLIT_POWER / (sizes[pdfs] + rank)
    claim = claim.masked_fill(occupancy[order] < _SPLIT_COUNT, 0)
    chosen = claim.argsort(descending=True, stable=True)[: max(0, total - len(pdfs))]
    parents = order[chosen[claim[chosen] > 0]]

    shares = counts.sum(0) / counts.sum().clamp_min(1e-10)
    values, axes = eigh(torch.tensordot(shares, sgmm.vector_precisions, dims=1))
    inverse_root = (axes * _floor(values).rsqrt()) @ axes.T
    noise = torch.randn(len(parents), len(values), generator=torch.Generator().manual_seed(seed))
    step = _SPLIT_DEVIATIONS * noise.to(inverse_root) @ inverse_root
    vectors, weights = sgmm.vectors.clone(), sgmm.substate_weights.clone()
    vectors[parents] -= step
    weights[parents] /= 2
    pdfs, order = torch.cat([pdfs, pdfs[parents]]).sort(stable=True)
    return replace(
        sgmm,
        vectors=torch.cat([vectors, vectors[parents] + 2 * step])[order],
        substate_weights=torch.cat([weights, weights[parents]])[order],
        substate_pdfs=pdfs,
    )


def solve_floored(curvature: Tensor, gradient: Tensor) -> Tensor:
    """Newton steps `[..., n, k]` for `curvature` `[..., n, n]`, which may be singular.

    Small eigenvalues are raised (Povey et al. 2011, app. A). That shortens the step where the
    data say little, and so can never lower the objective.
    """
    scale = _floor(curvature.diagonal(0, -2, -1), condition=1e12).rsqrt()[..., None]
    values, axes = eigh(curvature * scale * scale.mT)
    return scale * (axes @ ((axes.mT @ (scale * gradient)) / _floor(values)[..., None]))


def _floor(values: Tensor, condition: float = _MAX_CONDITION) -> Tensor:
    return values.maximum(values.amax(-1, keepdim=True) / condition).clamp_min(1e-8)


def _weighted_outer(weights: Tensor, vectors: Tensor) -> Tensor:
    """`[A, n, n]`: for each row of `weights` `[A, B]`, the weighted sum of `[B, n]` by itself."""
    size = vectors.shape[1]
    total = vectors.new_zeros(len(weights), size * size)
    for columns, rows in _in_parts(weights.T, vectors):
        total.addmm_(columns.T, (rows[:, :, None] * rows[:, None, :]).flatten(1))
    return total.view(len(weights), size, size)


def _in_parts(*tensors: Tensor) -> Iterator[tuple[Tensor, ...]]:
    return zip(*(tensor.split(SUBSTATES_AT_ONCE) for tensor in tensors), strict=True)


def _weight_terms(counts: Tensor, vectors: Tensor, projections: Tensor) -> tuple[Tensor, Tensor]:
    """Gradient and safe curvature, both `[K, I]`, of the weights' objective in w_i . v."""
    expected = counts.sum(1, keepdim=True) * (vectors @ projections.T).softmax(1)
    return counts - expected, counts.maximum(expected)


def _weight_objective(counts: Tensor, vectors: Tensor, projections: Tensor) -> Tensor:
    """`[K]`."""
    parts = _in_parts(counts, vectors)
    return torch.cat([(n * (v @ projections.T).log_softmax(1)).sum(1) for n, v in parts])


def _vectors(sgmm: Sgmm, stats: SgmmStats) -> Tensor:
    parts = _in_parts(sgmm.vectors, stats.counts, stats.linear)
    return torch.cat([_some_vectors(sgmm, *part) for part in parts])


def _some_vectors(sgmm: Sgmm, vectors: Tensor, counts: Tensor, linear: Tensor) -> Tensor:
    projections = sgmm.weight_projections
    slope, bound = _weight_terms(counts, vectors, projections)
    precision = torch.tensordot(counts, sgmm.vector_precisions, dims=1)
    mean_slope = linear - (precision @ vectors[:, :, None])[:, :, 0]
    gradient = mean_slope + slope @ projections
    step = solve_floored(precision + _weighted_outer(bound, projections), gradient[:, :, None])
    step = step[:, :, 0]

    # The weights' curvature is only approximate, so a step can overshoot.
    before = _weight_objective(counts, vectors, projections)
    for _ in range(_MAX_HALVINGS):
        gain = (step * (mean_slope - (precision @ step[:, :, None])[:, :, 0] / 2)).sum(1)
        worse = gain + _weight_objective(counts, vectors + step, projections) < before
        if not worse.any():
            break
        step = torch.where(worse[:, None], step / 2, step)
    return vectors + step * ~worse[:, None]


def _substate_weights(sgmm: Sgmm, stats: SgmmStats) -> Tensor:
    counts = stats.counts.sum(1) + _SUBSTATE_PRIOR_COUNT
    totals = counts.new_zeros(sgmm.num_pdfs).index_add_(0, sgmm.substate_pdfs, counts)
    return counts / totals[sgmm.substate_pdfs]


def _weight_projections(sgmm: Sgmm, counts: Tensor) -> Tensor:
    """All rows step at once, and the step is halved until the objective does not fall."""
    projections, vectors = sgmm.weight_projections, sgmm.vectors
    for _ in range(_WEIGHT_STEPS):
        gradient = torch.zeros_like(projections)
        curvature = torch.zeros_like(sgmm.vector_precisions)
        for own_counts, own in _in_parts(counts, vectors):
            slope, bound = _weight_terms(own_counts, own, projections)
            gradient += slope.T @ own
            curvature += _weighted_outer(bound.T, own)
        step = solve_floored(curvature, gradient[:, :, None])
        before = _weight_objective(counts, vectors, projections).sum()
        for halvings in range(_MAX_HALVINGS):
            candidate = projections + step[:, :, 0] / 2**halvings
            if _weight_objective(counts, vectors, candidate).sum() >= before:
                projections = candidate
                break
    return projections


def _covariances(sgmm: Sgmm, stats: SgmmStats, vector_scatter: Tensor) -> Tensor:
    counts = stats.counts.sum(0)
    projections = sgmm.mean_projections
    cross = stats.frames_by_vectors @ projections.mT
    scatter = stats.scatter - cross - cross.mT + projections @ vector_scatter @ projections.mT
    seen = (counts >= _MIN_GAUSSIAN_COUNT)[:, None, None]
    covariances = torch.where(seen, scatter / counts[:, None, None], sgmm.covariances)
    return floor_covariances(covariances, counts / counts.sum().clamp_min(1e-10), _COVARIANCE_FLOOR)
