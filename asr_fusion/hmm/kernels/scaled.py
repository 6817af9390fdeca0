"""The fast forward-backward: scaled probabilities, with a proof that nothing was lost.

Each frame's forward and backward values are scaled to sum to at most about `TOP`. A value under
1 is raised to 1 and never dropped, so both passes give upper bounds. The mass added at a frame is
then at most `sum(alpha) + sum(beta)`, out of `sum(alpha * beta)`. If that share is negligible at
every frame, the result is exact to rounding. If not, the caller works in the log domain.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.extending import intrinsic

from asr_fusion.hmm.graph import GraphArrays

TOP = 1e280
NEGLIGIBLE = 1e-30
# Smaller posteriors are within the error bound, and as denormals they would slow later products.
SMALLEST_POSTERIOR = 1e-25

_TAYLOR = tuple(1 / math.factorial(power) for power in range(12, -1, -1))
_LN2 = math.log(2)

# Products must keep their order, or they would overflow.
_kernel = njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract"})


@intrinsic
def _float_from_bits(context: Any, bits: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(types.float64))

    return types.float64(types.int64), generate


@intrinsic
def _larger(context: Any, a: Any, b: Any) -> Any:
    """The larger of two floats. Unlike `max`, it lets a loop over many compile to vector code."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = arguments[0].type
        shape = ir.FunctionType(kind, [kind, kind])
        function = builder.module.declare_intrinsic("llvm.maxnum", [kind], shape)
        return builder.call(function, arguments, fastmath=("nnan", "nsz"))

    return types.float64(types.float64, types.float64), generate


@njit(cache=True, nogil=True, fastmath={"contract"})
def _exp_in_place(values: np.ndarray) -> None:
    """exp(max(x, -690)) for x <= 0. Unlike the C library's, it compiles to vector code."""
    for i in range(len(values)):
        x = -690.0 if values[i] < -690.0 else values[i]
        power = np.floor(x * (1 / _LN2) + 0.5)
        rest = x - power * _LN2
        series = 0.0
        for coefficient in _TAYLOR:
            series = series * rest + coefficient
        values[i] = series * _float_from_bits((np.int64(np.int32(power)) + 1023) << 52)  # type: ignore


@_kernel
def _emissions(scores: np.ndarray, pdfs: np.ndarray, in_order: bool, relative: np.ndarray) -> float:
    """Fills `relative [T, S]` with scores less their frame's best, and returns the bests' sum."""
    offset = 0.0
    for t in range(len(scores)):
        best = -1e300
        if in_order:
            for s in range(len(pdfs)):
                relative[t, s] = scores[t, s]
        else:
            for s in range(len(pdfs)):
                relative[t, s] = scores[t, pdfs[s]]
        for s in range(len(pdfs)):
            best = _larger(best, relative[t, s])  # type: ignore
        for s in range(len(pdfs)):
            relative[t, s] -= best
        offset += best
    return offset


@njit(cache=True, nogil=True, fastmath={"reassoc", "nsz"})
def _sum(values: np.ndarray) -> float:
    total = 0.0
    for i in range(len(values)):
        total += values[i]
    return total


@_kernel
def _split_arcs(graph: GraphArrays) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Probabilities of the steps s -> s + 1 `[S]`, which vectorise, and the other arcs."""
    steps = np.zeros(len(graph.pdfs))
    sources, targets = np.empty_like(graph.sources), np.empty_like(graph.targets)
    jumps = np.empty_like(graph.weights)
    count = 0
    for arc in range(len(jumps)):
        source, target = graph.sources[arc], graph.targets[arc]
        if target == source + 1:
            steps[source] += math.exp(graph.weights[arc])
        else:
            sources[count], targets[count] = source, target
            jumps[count] = math.exp(graph.weights[arc])
            count += 1
    return steps, sources[:count], targets[:count], jumps[:count]


@_kernel
def scaled_forward_backward(
    scores: np.ndarray, graph: GraphArrays, posteriors: np.ndarray, self_loops: np.ndarray
) -> float:
    """The log-likelihood of `scores [T, P]`, T > 0, or NaN if it cannot be proved exact.

    Fills the zeroed `posteriors [T, P]` and `self_loops [P]`. After NaN, clear `posteriors`.
    """
    # The inner loops are kept small and apart, as only then do they compile to vector code.
    frames, size, pdfs = len(scores), len(graph.pdfs), graph.pdfs
    # The allocator keeps one block for the next utterance, but would hand two back to the system.
    tables = np.empty((2, frames, size))
    emission, alpha = tables[0], tables[1]
    in_order = True  # state s emits pdf s, so that scores and posteriors need no look-up
    for s in range(size):
        in_order &= pdfs[s] == s
    log_likelihood = _emissions(scores, pdfs, in_order, emission)
    _exp_in_place(emission.reshape(-1))
    steps, sources, targets, jumps = _split_arcs(graph)
    loops, final = np.empty(size), np.empty(size)
    reached, beta, ahead, stays = np.empty(size), np.empty(size), np.zeros(size + 1), np.zeros(size)
    for s in range(size):
        loops[s], final[s] = math.exp(graph.loops[s]), math.exp(graph.final[s])
        reached[s] = math.exp(graph.start[s]) * TOP
        beta[s] = final[s] * TOP

    alpha_sums = np.empty(frames)
    scale = 1.0
    for t in range(frames):
        if t:
            reached[0] = alpha[t - 1, 0] * loops[0]
            for s in range(size - 1):
                reached[s + 1] = alpha[t - 1, s + 1] * loops[s + 1] + alpha[t - 1, s] * steps[s]
            for arc in range(len(jumps)):
                reached[targets[arc]] += alpha[t - 1, sources[arc]] * jumps[arc]
            scale = TOP / alpha_sums[t - 1]
            log_likelihood -= math.log(scale)
        for s in range(size):
            value = reached[s] * scale * emission[t, s]
            alpha[t, s] = 1.0 if value < 1.0 else value
        alpha_sums[t] = _sum(alpha[t])
    total = 0.0
    for s in range(size):
        total += alpha[frames - 1, s] * final[s]
    log_likelihood += math.log(total / TOP)

    occupancy, stay = np.empty(size), np.empty(size)
    for t in range(frames - 1, -1, -1):
        for s in range(size):
            beta[s] = 1.0 if beta[s] < 1.0 else beta[s]
        for s in range(size):
            occupancy[s] = alpha[t, s] * (1 / TOP) * beta[s]
        beta_sum, overlap = _sum(beta), _sum(occupancy)
        if not (alpha_sums[t] + beta_sum) / TOP < NEGLIGIBLE * overlap < np.inf:
            return np.nan
        least, share = SMALLEST_POSTERIOR * overlap, 1 / overlap
        for s in range(size):
            stay[s] = alpha[t, s] * (1 / TOP) * (loops[s] * ahead[s])
        for s in range(size):
            stays[s] += (stay[s] if stay[s] > least else 0.0) * share
        if in_order:
            for s in range(size):
                posteriors[t, s] = (occupancy[s] if occupancy[s] > least else 0.0) * share
        else:
            for s in range(size):
                if occupancy[s] > least:
                    posteriors[t, pdfs[s]] += occupancy[s] * share
        scale = TOP / beta_sum
        for s in range(size):
            ahead[s] = beta[s] * scale * emission[t, s]
        for s in range(size):
            beta[s] = ahead[s] * loops[s] + ahead[s + 1] * steps[s]
        for arc in range(len(jumps)):
            beta[sources[arc]] += ahead[targets[arc]] * jumps[arc]
    for s in range(size):
        self_loops[pdfs[s]] += stays[s]
    return log_likelihood
