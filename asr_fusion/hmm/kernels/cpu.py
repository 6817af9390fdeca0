"""The numba kernels: one utterance per call, the calls spread over threads."""

import math
from collections.abc import Sequence

import numpy as np
import torch
from numba import njit
from torch import Tensor

from asr_fusion.hmm.graph import Graph, GraphArrays
from asr_fusion.hmm.kernels.scaled import SMALLEST_POSTERIOR, scaled_forward_backward
from asr_fusion.hmm.kernels.threads import map_utterances

ONE_UTTERANCE_AT_A_TIME = True
_LOG_SMALLEST = math.log(SMALLEST_POSTERIOR)


def forward_backward(
    scores: Tensor, lengths: Sequence[int], graphs: Sequence[Graph]
) -> tuple[Tensor, Tensor, Tensor]:
    values = scores.contiguous().numpy()
    posteriors = np.zeros(values.shape, values.dtype)
    self_loops = np.zeros((len(values), values.shape[2]))

    def one(b: int) -> float:
        if not lengths[b]:
            return -math.inf
        arguments = values[b, : lengths[b]], graphs[b].arrays, posteriors[b], self_loops[b]
        log_likelihood = scaled_forward_backward(*arguments)
        if math.isnan(log_likelihood):
            posteriors[b] = 0
            return _log_forward_backward(*arguments)
        return log_likelihood

    totals = np.array(map_utterances(one, lengths), np.float64)
    return (
        torch.from_numpy(totals),
        torch.from_numpy(posteriors),
        torch.from_numpy(self_loops),
    )


def viterbi(
    scores: Tensor, lengths: Sequence[int], graphs: Sequence[Graph]
) -> tuple[Tensor, Tensor, Tensor]:
    values = scores.contiguous().numpy()
    states, pdfs = np.full((2, *values.shape[:2]), -1, np.int64)

    def one(b: int) -> float:
        if not lengths[b]:
            return -math.inf
        return _viterbi(values[b, : lengths[b]], graphs[b].arrays, states[b], pdfs[b])

    totals = np.array(map_utterances(one, lengths), np.float64)
    return torch.from_numpy(totals), torch.from_numpy(states), torch.from_numpy(pdfs)


@njit(cache=True, nogil=True)
def log_add(a: float, b: float) -> float:
    """log(exp(a) + exp(b)). NaN gives NaN."""
    if a < b:
        a, b = b, a
    if b == -np.inf or b - a < -37.0:
        return a
    return a + math.log1p(math.exp(b - a))


@njit(cache=True, nogil=True)
def _log_forward_backward(
    scores: np.ndarray, graph: GraphArrays, posteriors: np.ndarray, self_loops: np.ndarray
) -> float:
    """As `scaled_forward_backward`, in the log domain: slower, and exact on any input."""
    pdfs, start, final, loops, sources, targets, weights = graph
    frames, size = len(scores), len(pdfs)
    alpha = np.empty((frames, size))
    for t in range(frames):
        for s in range(size):
            alpha[t, s] = alpha[t - 1, s] + loops[s] if t else start[s]
        for arc in range(len(weights) if t else 0):
            arriving = alpha[t - 1, sources[arc]] + weights[arc]
            alpha[t, targets[arc]] = log_add(alpha[t, targets[arc]], arriving)
        for s in range(size):
            alpha[t, s] += scores[t, pdfs[s]]
    total = -np.inf
    for s in range(size):
        total = log_add(total, alpha[frames - 1, s] + final[s])
    if not math.isfinite(total):
        return total

    beta, ahead = final.copy(), np.full(size, -np.inf)
    for t in range(frames - 1, -1, -1):
        for s in range(size):
            occupancy = alpha[t, s] + beta[s] - total
            if occupancy > _LOG_SMALLEST:
                posteriors[t, pdfs[s]] += math.exp(occupancy)
                self_loops[pdfs[s]] += math.exp(alpha[t, s] + loops[s] + ahead[s] - total)
                ahead[s] = beta[s] + scores[t, pdfs[s]]
            else:
                # Its exact share of all paths is negligible, and dropping it saves the logs.
                ahead[s] = -np.inf
            beta[s] = ahead[s] + loops[s]
        for arc in range(len(weights)):
            beta[sources[arc]] = log_add(beta[sources[arc]], ahead[targets[arc]] + weights[arc])
    return total


@njit(cache=True, nogil=True)
def _viterbi(
    scores: np.ndarray, graph: GraphArrays, path: np.ndarray, path_pdfs: np.ndarray
) -> float:
    """The best path's score. Fills `path` and `path_pdfs` if it is finite."""
    pdfs, start, final, loops, sources, targets, weights = graph
    frames, size = len(scores), len(pdfs)
    came_from = np.empty((frames, size), np.uint32)
    best, reached = np.empty(size), start.copy()
    for t in range(frames):
        if t:
            for s in range(size):
                reached[s] = best[s] + loops[s]
                came_from[t, s] = s
            for arc in range(len(weights)):
                source, target = sources[arc], targets[arc]
                arriving = best[source] + weights[arc]
                if arriving > reached[target]:
                    reached[target], came_from[t, target] = arriving, source
        for s in range(size):
            best[s] = reached[s] + scores[t, pdfs[s]]
    state, total = 0, -np.inf
    for s in range(size):
        ending = best[s] + final[s]
        if ending > total or math.isnan(ending):
            state, total = s, ending
    if math.isfinite(total):
        for t in range(frames - 1, -1, -1):
            path[t], path_pdfs[t] = state, pdfs[state]
            state = came_from[t, state]
    return total
