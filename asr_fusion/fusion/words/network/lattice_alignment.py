"""Aligning all the paths of a lattice with a row of slots (Xu, Povey, Mangu and Zhu 2011)."""

from typing import NamedTuple

import numpy as np


class Arcs(NamedTuple):
    """`[arcs]` each, sorted by target. The paths lead from node 0 to the last node."""

    sources: np.ndarray
    targets: np.ndarray
    tokens: np.ndarray
    """0 for no word."""
    shares: np.ndarray
    """Of the posterior of the arc's target, the part that comes by this arc."""


def align_lattice(
    arcs: Arcs, costs: np.ndarray, values: np.ndarray | None = None
) -> tuple[float, np.ndarray]:
    """The expected cost of a path's alignment, and `[tokens, slots, 1 + k]` totals.

    `costs [tokens, slots]` is what a token pays for a slot, and its row 0 is for leaving one empty.
    Column 0 of the totals is each token's posterior in each slot. The others are sums of
    `values [arcs, k]`, weighted by it.

    Paths that meet in a node go on as their mean. So the cost is exact if they meet only at the
    end, as in an N-best list, and otherwise a close upper bound.
    """
    from asr_fusion.fusion.words.network.lattice_kernel import expect_costs, trace_back

    ones = np.ones((len(arcs.tokens), 1))
    values = ones if values is None else np.hstack([ones, values])
    by_node = np.zeros((arcs.targets.max(initial=0) + 1, costs.shape[1] + 1))
    moves = np.empty((len(arcs.tokens), costs.shape[1] + 1), np.int8)
    expect_costs(*arcs, costs, by_node, moves)
    cost, totals = float(by_node[-1, -1]), np.zeros((*costs.shape, values.shape[1]))
    by_node[:] = 0
    trace_back(*arcs, moves, values, by_node, totals)
    return cost, totals


def with_gaps(tokens: np.ndarray) -> np.ndarray:
    """`[2 * slots + 1, ...]`: an empty slot before, between and after the rows of `tokens`."""
    spread = np.zeros((2 * len(tokens) + 1, *tokens.shape[1:]), tokens.dtype)
    spread[1::2] = tokens
    return spread
