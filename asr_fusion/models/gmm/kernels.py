"""The E step of a GMM on the CPU. With thousands of pdfs, a batch has too few frames in each
for matrix products to pay."""

import numpy as np
import torch
from numba import njit
from torch import Tensor

from asr_fusion.hmm.kernels.threads import map_utterances


def component_sums(
    coefficients: Tensor, frames: Tensor, pdfs: Tensor, weights: Tensor, summed: Tensor
) -> Tensor:
    """`[P, M, 1 + 2D']`: each component's weighted sum of (1, x, x squared) over `summed`."""
    totals = np.zeros((*coefficients.shape[:2], 1 + 2 * summed.shape[1]))
    if len(pdfs) and not 0 <= pdfs.min() <= pdfs.max() < len(totals):
        raise IndexError(f"pdfs must be from 0 to {len(totals) - 1}")
    if coefficients.shape[2] != 1 + 2 * frames.shape[1]:
        raise ValueError(f"frames of {frames.shape[1]} features do not fit this GMM")
    tensors = coefficients, frames.double(), pdfs.long(), weights.double(), summed.double()
    rows, scored, labels, shares, added = (x.detach().contiguous().numpy() for x in tensors)
    # Each thread has pdfs of its own, so the sums do not depend on their number.
    parts = torch.get_num_threads()
    map_utterances(
        lambda part: _add(rows, scored, labels, shares, added, totals, part, parts), [1] * parts
    )
    return torch.from_numpy(totals)


@njit(cache=True, nogil=True, inline="always")
def _expand(frame: np.ndarray, expanded: np.ndarray) -> None:
    for d in range(len(frame)):
        expanded[1 + d] = frame[d]
        expanded[1 + len(frame) + d] = frame[d] * frame[d]


@njit(cache=True, nogil=True, fastmath={"reassoc", "contract"})
def _add(
    coefficients: np.ndarray,
    frames: np.ndarray,
    pdfs: np.ndarray,
    weights: np.ndarray,
    summed: np.ndarray,
    totals: np.ndarray,
    part: int,
    parts: int,
) -> None:
    _, components, size = coefficients.shape
    scored, added, shares = np.ones(size), np.ones(totals.shape[2]), np.empty(components)
    for n, pdf in enumerate(pdfs):
        if pdf % parts != part:
            continue
        _expand(frames[n], scored)
        _expand(summed[n], added)
        peak, total = -np.inf, 0.0
        for m in range(components):
            score = 0.0
            for d in range(size):
                score += coefficients[pdf, m, d] * scored[d]
            shares[m], peak = score, max(peak, score)
        for m in range(components):
            shares[m] = np.exp(shares[m] - peak)
            total += shares[m]
        for m in range(components):
            share = shares[m] / total * weights[n]
            for d in range(len(added)):
                totals[pdf, m, d] += share * added[d]
