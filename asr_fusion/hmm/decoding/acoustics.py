"""One frame's scores for the search: looked up, or computed for the pdfs that live paths need."""

import math
from typing import Any, NamedTuple

import numpy as np

from asr_fusion.hmm.decoding.compiling import index, inlined, kernel
from asr_fusion.hmm.decoding.lanes import (
    LANES,
    exponent,
    floor,
    load,
    maximum,
    power_of_two,
    prefetch,
    spread,
    store,
)

_DENSE, _GMM, _SGMM = range(3)
_CACHE_LINE = 16  # float32 values
_UNUSED = -1e20
_LOG2_E = math.log2(math.e)


class Acoustics(NamedTuple):
    """One utterance. A pdf's score is a log-sum over products of its `rows` with `inputs`.

    For a GMM, the lanes are consecutive frames, as a pdf that is needed is mostly needed for some.
    For an SGMM, they are the frame's selected Gaussians, and are summed too.
    """

    kind: int
    frames: int
    inputs: np.ndarray  # [T, P, 1] scores, [T / LANES, 2 D + 1, LANES] or [T, S + 1, selected]
    first_row: np.ndarray  # [P + 1]
    rows: np.ndarray  # of each component [2 D + 1], or of each sub-state [S + 1]
    constants: np.ndarray  # [sub-states, I]
    gaussians: np.ndarray  # [T, selected]
    scored: np.ndarray  # [P] the frame that each pdf was last needed in
    wanted: np.ndarray  # [P + 1]
    blocks: np.ndarray  # [P, LANES] the scores of the frames that share the lanes
    sums: np.ndarray  # room for one pdf's products


def dense(scores: np.ndarray) -> Acoustics:
    """For float32 `scores [T, P]`."""
    return _acoustics(_DENSE, len(scores), scores[:, :, None], np.zeros(1), np.zeros((0, 0)))


def mixtures(features: np.ndarray, first_row: np.ndarray, rows: np.ndarray) -> Acoustics:
    """For `features [T, D]`. The product of a row with (1, x, x squared) is a component's score."""
    frames, dim = features.shape
    expanded = np.zeros((frames + -frames % LANES, 2 * dim + 1), np.float32)
    expanded[:frames] = np.hstack([np.ones_like(features[:, :1]), features, features * features])
    inputs = expanded.reshape(-1, LANES, 2 * dim + 1).transpose(0, 2, 1)
    return _acoustics(_GMM, frames, inputs, first_row, rows)


def subspace_mixtures(
    terms: np.ndarray,
    gaussians: np.ndarray,
    first_row: np.ndarray,
    rows: np.ndarray,
    constants: np.ndarray,
) -> Acoustics:
    """For `terms [T, selected, S + 1]` of `gaussians [T, selected]`. Each row ends in 1."""
    frames, selected, size = terms.shape
    inputs = np.zeros((frames, size, selected + -selected % LANES), np.float32)
    inputs[:, :, :selected], inputs[:, -1, selected:] = terms.transpose(0, 2, 1), _UNUSED
    return _acoustics(_SGMM, frames, inputs, first_row, rows, constants, gaussians)


def _acoustics(
    kind: int,
    frames: int,
    inputs: np.ndarray,
    first_row: np.ndarray,
    rows: np.ndarray,
    constants: np.ndarray | None = None,
    gaussians: np.ndarray | None = None,
) -> Acoustics:
    pdfs, most_rows = len(first_row) - 1, int(np.diff(first_row).max(initial=0))
    return Acoustics(
        kind,
        frames,
        np.ascontiguousarray(inputs, np.float32),
        np.ascontiguousarray(first_row, np.int64),
        np.ascontiguousarray(rows, np.float32),
        np.ascontiguousarray([[]] if constants is None else constants, np.float32),
        np.ascontiguousarray([[]] if gaussians is None else gaussians, np.uint32),
        scored=np.full(pdfs, -1, np.int32),
        wanted=np.empty(pdfs + 1, np.uint32),
        blocks=np.empty((pdfs, LANES), np.float32),
        sums=np.empty((most_rows + 4) * max(inputs.shape[2], LANES), np.float32),
    )


@kernel
def emit(acoustics: Acoustics, frame: int, tokens: np.ndarray, pdfs: np.ndarray) -> float:
    """Adds to each token's score that of its pdf in `frame`, and returns the best total."""
    if acoustics.kind == _DENSE:
        scores = acoustics.inputs[frame, :, 0]
    else:
        _score_new(acoustics, frame, pdfs)
        scores = acoustics.blocks[:, frame % LANES]
    best = -np.inf
    for i in range(len(tokens)):
        score = tokens[i].score + scores[pdfs[i]]
        tokens[i].score = score
        best = score if score > best else best
    return best


@inlined
def _score_new(acoustics: Acoustics, frame: int, pdfs: np.ndarray) -> None:
    step = frame // LANES if acoustics.kind == _GMM else frame
    scored, wanted, count = acoustics.scored, acoustics.wanted, 0
    for pdf in pdfs:
        wanted[index(count)] = pdf
        count += scored[pdf] != step
        scored[pdf] = step
    if acoustics.kind == _GMM:
        _score_mixtures(acoustics, step, wanted[:count])
    else:
        _score_subspace_mixtures(acoustics, frame, wanted[:count])


@kernel
def _score_mixtures(acoustics: Acoustics, block: int, pdfs: np.ndarray) -> None:
    inputs, first_row, sums = acoustics.inputs[block], acoustics.first_row, acoustics.sums
    for i, pdf in enumerate(pdfs):
        _prefetch_rows(acoustics, pdfs[min(i + 1, len(pdfs) - 1)])
        rows = acoustics.rows[first_row[pdf] : first_row[pdf + 1]]
        _multiply(rows, inputs, sums)
        store(acoustics.blocks, np.int64(pdf) * LANES, _log_sum(sums, len(rows) * LANES))


@kernel
def _score_subspace_mixtures(acoustics: Acoustics, frame: int, pdfs: np.ndarray) -> None:
    inputs, first_row, sums = acoustics.inputs[frame], acoustics.first_row, acoustics.sums
    gaussians, width = acoustics.gaussians[frame], inputs.shape[1]
    for i, pdf in enumerate(pdfs):
        coming = pdfs[min(i + 2, len(pdfs) - 1)]
        _prefetch_rows(acoustics, coming)
        for row in range(first_row[coming], first_row[coming + 1]):
            for gaussian in gaussians:
                prefetch(acoustics.constants, row * acoustics.constants.shape[1] + gaussian)
        first, end = first_row[pdf], first_row[pdf + 1]
        _multiply(acoustics.rows[first:end], inputs, sums)
        for row in range(end - first):
            constants = acoustics.constants[index(first + row)]
            for rank in range(len(gaussians)):
                sums[index(row * width + rank)] += constants[gaussians[rank]]
        store(sums, 0, _log_sum(sums, (end - first) * width))
        peak = sums[0]
        for lane in range(1, LANES):
            peak = sums[lane] if sums[lane] > peak else peak
        store(sums, 0, _exp(load(sums, 0) - spread(peak)))
        for lane in range(1, LANES):
            sums[0] += sums[lane]
        acoustics.blocks[pdf, frame % LANES] = peak + np.log(sums[0])


@inlined
def _prefetch_rows(acoustics: Acoustics, pdf: int) -> None:
    first_row, size = acoustics.first_row, acoustics.rows.shape[1]
    for at in range(first_row[pdf] * size, first_row[pdf + 1] * size, _CACHE_LINE):
        prefetch(acoustics.rows, at)


@inlined
def _multiply(rows: np.ndarray, inputs: np.ndarray, products: np.ndarray) -> None:
    """`rows [R, K]` times `inputs [K, width]`, four rows at a time, into flat `products`."""
    size, width = inputs.shape
    last = len(rows) - 1
    for row in range(0, len(rows), 4):
        first, second = rows[index(row)], rows[index(min(row + 1, last))]
        third, fourth = rows[index(min(row + 2, last))], rows[index(min(row + 3, last))]
        for lane in range(0, width, LANES):
            # Odd and even columns apart, as each sum must wait for its last step.
            a = b = c = d = e = f = g = h = spread(0.0)
            for half in range(size >> 1):
                k, j = index(2 * half), index(2 * half + 1)
                x, y = (
                    load(inputs, 2 * half * width + lane),
                    load(inputs, (2 * half + 1) * width + lane),
                )
                a, e = a + spread(first[k]) * x, e + spread(first[j]) * y
                b, f = b + spread(second[k]) * x, f + spread(second[j]) * y
                c, g = c + spread(third[k]) * x, g + spread(third[j]) * y
                d, h = d + spread(fourth[k]) * x, h + spread(fourth[j]) * y
            x = load(inputs, (size - 1) * width + lane) * spread(size & 1)
            store(products, row * width + lane, a + e + spread(first[size - 1]) * x)
            store(products, (row + 1) * width + lane, b + f + spread(second[size - 1]) * x)
            store(products, (row + 2) * width + lane, c + g + spread(third[size - 1]) * x)
            store(products, (row + 3) * width + lane, d + h + spread(fourth[size - 1]) * x)


@inlined
def _log_sum(values: np.ndarray, end: int) -> Any:
    """`logsumexp` in each lane of `values[:end]`."""
    peak, total = load(values, 0), spread(0.0)
    for at in range(LANES, end, LANES):
        peak = maximum(peak, load(values, at))
    for at in range(0, end, LANES):
        total = total + _exp(load(values, at) - peak)
    return peak + _log(total)


@inlined
def _log(x: Any) -> Any:
    """Of lanes that are at least 1: that of a near power of two, plus a series for the rest."""
    whole = exponent(x * spread(math.sqrt(2)))
    near = power_of_two(whole)
    ratio, series = (x - near) / (x + near), spread(2 / 7)
    for odd in (5.0, 3.0, 1.0):
        series = series * ratio * ratio + spread(2 / odd)
    return whole * spread(1 / _LOG2_E) + series * ratio


@inlined
def _exp(x: Any) -> Any:
    """Of lanes that are at most 0, to five digits: a power of two, times a Taylor series."""
    x = maximum(x, spread(-60.0))
    whole = floor(x * spread(_LOG2_E) + spread(0.5))
    rest, series = x - whole * spread(1 / _LOG2_E), spread(1 / 120)
    for factorial in (24.0, 6.0, 2.0, 1.0, 1.0):
        series = series * rest + spread(1 / factorial)
    return series * power_of_two(whole)
