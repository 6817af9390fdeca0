"""The compiled loops that align all the paths of a lattice with a row of slots at once."""

import numpy as np
from numba import njit

from asr_fusion.fusion.words.network.kernels import INSERT, PAIR, SKIP

UNPLACED = 1.00001
"""A word between two slots costs a little more than one that takes an empty slot."""


@njit(cache=True, nogil=True)
def expect_costs(
    sources: np.ndarray,
    targets: np.ndarray,
    tokens: np.ndarray,
    shares: np.ndarray,
    costs: np.ndarray,
    expected: np.ndarray,
    moves: np.ndarray,
) -> None:
    """Fill the zeros `expected [nodes, slots + 1]`, and `moves [arcs, slots + 1]`.

    `expected[n, s]` is the mean cost of aligning the paths into node n with the first s slots.
    """
    skips = costs[0]
    for slot in range(len(skips)):
        expected[0, slot + 1] = expected[0, slot] + skips[slot]
    for arc in range(len(tokens)):
        before, after, share = expected[sources[arc]], expected[targets[arc]], shares[arc]
        if not tokens[arc]:
            for column in range(len(after)):
                after[column] += share * before[column]
            continue
        pairs, own = costs[tokens[arc]], moves[arc]
        best, own[0] = before[0] + UNPLACED, INSERT
        after[0] += share * best
        for slot in range(len(skips)):
            paired, inserted = before[slot] + pairs[slot], before[slot + 1] + UNPLACED
            placed, skipped = min(paired, inserted), best + skips[slot]
            own[slot + 1] = SKIP if skipped < placed else INSERT if inserted < paired else PAIR
            best = min(placed, skipped)
            after[slot + 1] += share * best


@njit(cache=True, nogil=True)
def trace_back(
    sources: np.ndarray,
    targets: np.ndarray,
    tokens: np.ndarray,
    shares: np.ndarray,
    moves: np.ndarray,
    values: np.ndarray,
    mass: np.ndarray,
    totals: np.ndarray,
) -> None:
    """Send all posterior back along the `moves`, through the zeros `mass [nodes, slots + 1]`.

    Where an arc takes a slot, `totals [tokens, slots, k]` gains that much of `values [arcs, k]`.
    """
    mass[-1, -1] = 1.0
    for arc in range(len(tokens) - 1, -1, -1):
        before, after, share = mass[sources[arc]], mass[targets[arc]], shares[arc]
        carried = 0.0
        for column in range(len(after) - 1, -1, -1):
            amount, carried = carried + share * after[column], 0.0
            if amount == 0:
                continue
            if not tokens[arc] or moves[arc, column] == INSERT:
                before[column] += amount
            elif moves[arc, column] == SKIP:
                totals[0, column - 1, 0] += amount
                carried = amount
            else:
                before[column - 1] += amount
                for k in range(values.shape[1]):
                    totals[tokens[arc], column - 1, k] += amount * values[arc, k]
    carried = 0.0
    for column in range(mass.shape[1] - 1, 0, -1):
        carried += mass[0, column]
        totals[0, column - 1, 0] += carried
