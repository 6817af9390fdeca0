"""The E step of an SGMM on the CPU, one Gaussian at a time.

A Gaussian's frames fit the processor's cache, where those of a batch, repeated for each selected
Gaussian, do not. A pair is a frame with one of its Gaussians: a place in `[N, selected]`.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import torch
from numba import njit
from torch import Tensor

if TYPE_CHECKING:
    from asr_fusion.models.sgmm.model import Sgmm, SgmmStats

_PAIRS_AT_ONCE = 1024
_FAST = {"reassoc", "contract"}


def add_statistics(
    sgmm: Sgmm,
    total: SgmmStats,
    frames: Tensor,
    pdfs: Tensor,
    speakers: Tensor,
    speaker_vectors: Tensor,
    gaussians: Tensor,
    min_posterior: float,
) -> None:
    """`Sgmm.accumulate`. A pair with less than `min_posterior` adds nothing."""
    if not len(frames):
        return
    _check(sgmm, frames, pdfs, speakers, gaussians)
    present, local = speakers.unique(return_inverse=True)
    own = speaker_vectors[present].double()
    offsets = (own @ sgmm.speaker_projections.mT).float().numpy()
    first, _, constants = (part.numpy() for part in sgmm.rows)
    vectors, (selected, dim) = sgmm.vectors.float().numpy(), (gaussians.shape[1], frames.shape[1])
    values, size = frames.detach().float().contiguous().numpy(), vectors.shape[1]
    # Each frame's speaker, and where its sub-states start and end.
    labels = np.stack([local.numpy(), first[pdfs.numpy()], first[pdfs.numpy() + 1]], axis=1)
    chosen, projections = gaussians.numpy().ravel(), sgmm.frame_projections[:, :dim]

    def shifted(gaussian: int, pairs: np.ndarray) -> Tensor:
        return torch.from_numpy(_shifted(values, labels, pairs // selected, offsets[gaussian]))

    joint = np.empty((len(chosen), np.diff(first).max()), np.float32)
    for gaussian, pairs in _by_gaussian(chosen, np.arange(len(chosen))):
        terms = (shifted(gaussian, pairs) @ projections[gaussian]).numpy()
        _score(terms, pairs, selected, labels, vectors, constants[:, gaussian].copy(), joint)
    log_likelihood, kept = _to_posteriors(joint, selected, labels, min_posterior)
    total.log_likelihood.add_(log_likelihood)

    # By Gaussian and speaker, the weighted sums of (x, v, 1).
    sums = np.zeros((*offsets.shape[:2], dim + size + 1))
    counts, linear = total.counts.numpy(), total.linear.numpy()
    for gaussian, pairs in _by_gaussian(chosen, kept):
        x = shifted(gaussian, pairs)
        terms = (x @ projections[gaussian, :, :size]).numpy()
        _add_to_substates(terms, pairs, selected, labels, joint, gaussian, counts, linear)
        weighted = _weighted(x.numpy(), pairs, selected, labels, joint, vectors, sums[gaussian])
        products = x.double().T @ torch.from_numpy(weighted)
        total.scatter[gaussian] += products[:, :dim]
        total.frames_by_vectors[gaussian] += products[:, dim:]

    if sgmm.speaker_dim:
        of_frames, of_vectors, occupancy = torch.from_numpy(sums).split([dim, size, 1], dim=2)
        residuals = of_frames - of_vectors @ sgmm.mean_projections.mT
        total.residuals_by_speakers.add_(residuals.mT @ own)
        pull = residuals @ (sgmm.precisions @ sgmm.speaker_projections)
        total.speakers.counts.index_add_(0, present, occupancy[:, :, 0].T)
        total.speakers.linear.index_add_(0, present, pull.sum(0))


def _check(sgmm: Sgmm, frames: Tensor, pdfs: Tensor, speakers: Tensor, gaussians: Tensor) -> None:
    """Compiled code checks no index."""
    if frames.shape[1] != sgmm.covariances.shape[1]:
        raise ValueError(f"frames of {frames.shape[1]} features do not fit this SGMM")
    if not len(frames) == len(pdfs) == len(speakers) == len(gaussians):
        raise ValueError("each frame needs a pdf, a speaker and its Gaussians")
    limits = ("pdfs", pdfs, sgmm.num_pdfs), ("Gaussians", gaussians, len(sgmm.covariances))
    for name, numbers, count in limits:
        if not 0 <= numbers.min() <= numbers.max() < count:
            raise IndexError(f"{name} must be from 0 to {count - 1}")


def _by_gaussian(chosen: np.ndarray, pairs: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """Runs of the `pairs` that have one Gaussian in `chosen`."""
    own = chosen[pairs]
    # NumPy sorts short integers in linear time.
    order = own.astype(np.min_scalar_type(chosen.max())).argsort(kind="stable")
    for gaussian, run in enumerate(np.split(pairs[order], np.bincount(own).cumsum()[:-1])):
        for start in range(0, len(run), _PAIRS_AT_ONCE):
            yield gaussian, run[start : start + _PAIRS_AT_ONCE]


@njit(cache=True, nogil=True)
def _shifted(
    frames: np.ndarray, labels: np.ndarray, wanted: np.ndarray, offsets: np.ndarray
) -> np.ndarray:
    """The `wanted` frames, less their speakers' `offsets`."""
    shifted = np.empty((len(wanted), frames.shape[1]), np.float32)
    for n, frame in enumerate(wanted):
        speaker = labels[frame, 0]
        for d in range(frames.shape[1]):
            shifted[n, d] = frames[frame, d] - offsets[speaker, d]
    return shifted


@njit(cache=True, nogil=True, fastmath=_FAST, inline="always")
def _dot(left: np.ndarray, right: np.ndarray) -> np.float32:
    total = np.float32(0)
    for d in range(len(right)):
        total += left[d] * right[d]
    return total


@njit(cache=True, nogil=True, fastmath=_FAST)
def _score(
    terms: np.ndarray,
    pairs: np.ndarray,
    selected: int,
    labels: np.ndarray,
    vectors: np.ndarray,
    constants: np.ndarray,
    joint: np.ndarray,
) -> None:
    """Fill in the log-likelihood of each pair in each of its sub-states."""
    for n, pair in enumerate(pairs):
        start, end = labels[pair // selected, 1], labels[pair // selected, 2]
        whitened = terms[n, vectors.shape[1] :]
        shared = _dot(whitened, whitened) / -2
        for k in range(start, end):
            joint[pair, k - start] = shared + _dot(terms[n], vectors[k]) + constants[k]


@njit(cache=True, nogil=True)
def _to_posteriors(
    joint: np.ndarray, selected: int, labels: np.ndarray, min_posterior: float
) -> tuple[float, np.ndarray]:
    """Normalise each frame in place. Returns the log-likelihood, and the pairs that count."""
    log_likelihood, kept, count = 0.0, np.empty(len(joint), np.int64), 0
    for frame in range(len(labels)):
        pairs = range(frame * selected, (frame + 1) * selected)
        slots = range(labels[frame, 2] - labels[frame, 1])
        peak, total = np.float32(-np.inf), 0.0
        for pair in pairs:
            for slot in slots:
                peak = max(peak, joint[pair, slot])
        for pair in pairs:
            for slot in slots:
                joint[pair, slot] = np.exp(joint[pair, slot] - peak)
                total += joint[pair, slot]
        log_likelihood += peak + np.log(total)
        for pair in pairs:
            occupancy = 0.0
            for slot in slots:
                joint[pair, slot] /= total
                occupancy += joint[pair, slot]
            kept[count] = pair
            count += occupancy > min_posterior
    return log_likelihood, kept[:count]


@njit(cache=True, nogil=True, fastmath=_FAST)
def _add_to_substates(
    terms: np.ndarray,
    pairs: np.ndarray,
    selected: int,
    labels: np.ndarray,
    posteriors: np.ndarray,
    gaussian: int,
    counts: np.ndarray,
    linear: np.ndarray,
) -> None:
    for n, pair in enumerate(pairs):
        start, end = labels[pair // selected, 1], labels[pair // selected, 2]
        for k in range(start, end):
            share = np.float64(posteriors[pair, k - start])
            counts[k, gaussian] += share
            for s in range(terms.shape[1]):
                linear[k, s] += share * terms[n, s]


@njit(cache=True, nogil=True, fastmath=_FAST)
def _weighted(
    shifted: np.ndarray,
    pairs: np.ndarray,
    selected: int,
    labels: np.ndarray,
    posteriors: np.ndarray,
    vectors: np.ndarray,
    speaker_sums: np.ndarray,
) -> np.ndarray:
    """Each pair's (x, v) summed over its posteriors. With the occupancy, also `speaker_sums`."""
    dim = shifted.shape[1]
    weighted = np.zeros((len(pairs), dim + vectors.shape[1]))
    for n, pair in enumerate(pairs):
        frame, occupancy, of_vectors = pair // selected, 0.0, weighted[n, dim:]
        speaker, start, end = labels[frame, 0], labels[frame, 1], labels[frame, 2]
        for k in range(start, end):
            share = np.float64(posteriors[pair, k - start])
            occupancy += share
            for s in range(len(of_vectors)):
                of_vectors[s] += share * vectors[k, s]
        for d in range(dim):
            weighted[n, d] = occupancy * shifted[n, d]
        for d in range(weighted.shape[1]):
            speaker_sums[speaker, d] += weighted[n, d]
        speaker_sums[speaker, -1] += occupancy
    return weighted
