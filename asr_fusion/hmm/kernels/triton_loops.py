"""The Triton kernels. One program takes one utterance through all its frames, in one launch.

They read `PaddedGraphs`, and `emission [B, T, S]`, each state's score. They work in the log domain
and in float64, so they are as exact as the reference. States are taken `BLOCK` at a time. A frame's
values pass between threads through global memory, with a barrier after each frame.
"""

# Triton reads a parameter's annotation as its type on the device, so most must have none.
# mypy: allow-untyped-defs

import triton
import triton.language as tl

_NEVER = tl.constexpr(float("-inf"))
# Shapes change with every batch, and must not each get a kernel of their own.
_kernel = triton.jit(do_not_specialize=["frames", "size", "in_arcs", "out_arcs"])


@triton.jit
def _log_add(a, b):
    """log(exp(a) + exp(b)). Two -inf give -inf, and NaN gives NaN."""
    peak = tl.where(a > b, a, b)
    return peak + tl.log(1.0 + tl.exp(-tl.abs(tl.where(a == _NEVER, a, a - b))))


@triton.jit
def _along_arc(values, ends, weights, arc, size, states):
    """For each of `states`, the far end of its arc number `arc`, and the score by that way."""
    far = tl.load(ends + arc * size + states, states < size, 0)
    return far, tl.load(values + far) + tl.load(
        weights + arc * size + states, states < size, _NEVER
    )


@triton.jit
def _log_sum_arcs(values, ends, weights, arcs, size, states):
    """The score by the self-loop, and the log sum over all arcs."""
    _, stay = _along_arc(values, ends, weights, 0, size, states)
    total, arc = stay, 1
    while arc < arcs:
        _, term = _along_arc(values, ends, weights, arc, size, states)
        total = _log_add(total, term)
        arc += 1
    return stay, total


@_kernel
def forward_backward(
    emission, lengths, start, final, sources, in_weights, targets, out_weights,
    alpha, ahead, stays, totals,
    frames, size, in_arcs, out_arcs, BLOCK: tl.constexpr,
):  # fmt: skip
    """Fills `totals [B]` and `stays [B, S]`, and turns `alpha [B, T, S]` into state posteriors.

    `alpha` and `stays` come as zeros, and the scratch `ahead [B, 2, S]` as -inf. An utterance whose
    total is not finite leaves rubbish in both.
    """
    b = tl.program_id(0).to(tl.int64)
    length = tl.load(lengths + b)
    emission += b * frames * size
    alpha += b * frames * size
    start += b * size
    final += b * size
    stays += b * size
    ahead += b * 2 * size
    sources += b * in_arcs * size
    in_weights += b * in_arcs * size
    targets += b * out_arcs * size
    out_weights += b * out_arcs * size

    ending = tl.full([BLOCK], _NEVER, tl.float64)
    t = 0
    while t < length:
        first = 0
        while first < size:
            states = first + tl.arange(0, BLOCK)
            inside = states < size
            if t == 0:
                value = tl.load(start + states, inside, _NEVER)
            else:
                before = alpha + (t - 1) * size
                _, value = _log_sum_arcs(before, sources, in_weights, in_arcs, size, states)
            value += tl.load(emission + t * size + states, inside, 0.0).to(tl.float64)
            tl.store(alpha + t * size + states, value, inside)
            if t == length - 1:
                ending = _log_add(ending, value + tl.load(final + states, inside, _NEVER))
            first += BLOCK
        tl.debug_barrier()
        t += 1
    peak = tl.max(tl.where(ending > _NEVER, ending, -1e300), 0)
    total = peak + tl.log(tl.sum(tl.exp(ending - peak), 0))
    tl.store(totals + b, total)

    while t > 0:
        t -= 1
        first = 0
        while first < size:
            states = first + tl.arange(0, BLOCK)
            inside = states < size
            after = ahead + (t + 1) % 2 * size
            stay, beta = _log_sum_arcs(after, targets, out_weights, out_arcs, size, states)
            if t == length - 1:
                beta = tl.load(final + states, inside, _NEVER)
            share = tl.load(alpha + t * size + states, inside, _NEVER) - total
            stayed = tl.load(stays + states, inside, 0.0) + tl.exp(share + stay)
            score = tl.load(emission + t * size + states, inside, 0.0).to(tl.float64)
            # Several threads may hold one state: all must have read it before one overwrites it.
            tl.debug_barrier()
            tl.store(alpha + t * size + states, tl.exp(share + beta), inside)
            tl.store(stays + states, stayed, inside)
            tl.store(ahead + t % 2 * size + states, beta + score, inside)
            first += BLOCK
        tl.debug_barrier()


@triton.jit(do_not_specialize=["frames", "size", "in_arcs"])
def viterbi(
    emission, lengths, start, final, sources, in_weights,
    best, came_from, path, totals,
    frames, size, in_arcs, BLOCK: tl.constexpr,
):  # fmt: skip
    """Fills `totals [B]`, and `path [B, T]` where the total is above -inf.

    `best [B, 2, S]` and `came_from [B, T, S]` are scratch.
    """
    b = tl.program_id(0).to(tl.int64)
    length = tl.load(lengths + b)
    emission += b * frames * size
    came_from += b * frames * size
    start += b * size
    final += b * size
    best += b * 2 * size
    sources += b * in_arcs * size
    in_weights += b * in_arcs * size

    ending = tl.full([BLOCK], _NEVER, tl.float64)
    ending_state = tl.zeros([BLOCK], tl.int32)
    t = 0
    while t < length:
        first = 0
        while first < size:
            states = first + tl.arange(0, BLOCK)
            inside = states < size
            if t == 0:
                value = tl.load(start + states, inside, _NEVER)
            else:
                before = best + (t + 1) % 2 * size
                source, value = _along_arc(before, sources, in_weights, 0, size, states)
                arc = 1
                while arc < in_arcs:
                    far, term = _along_arc(before, sources, in_weights, arc, size, states)
                    source = tl.where(term > value, far, source)
                    value = tl.where(term > value, term, value)
                    arc += 1
                tl.store(came_from + t * size + states, source.to(tl.int32), inside)
            value += tl.load(emission + t * size + states, inside, 0.0).to(tl.float64)
            tl.store(best + t % 2 * size + states, value, inside)
            if t == length - 1:
                value = tl.where(inside, value + tl.load(final + states, inside, 0.0), _NEVER)
                better = (value > ending) | (value != value)
                ending_state = tl.where(better, states, ending_state)
                ending = tl.where(better, value, ending)
            first += BLOCK
        tl.debug_barrier()
        t += 1
    # The sum is 0, or NaN if a score was.
    total = tl.max(ending, 0) + tl.sum(tl.where(ending != ending, ending, 0.0), 0)
    tl.store(totals + b, total)

    if total > _NEVER:
        state = tl.min(tl.where(ending == total, ending_state, size), 0)
        while t > 0:
            t -= 1
            tl.store(path + b * frames + t, state.to(tl.int64))
            state = tl.load(came_from + t * size + state, t > 0, 0)
