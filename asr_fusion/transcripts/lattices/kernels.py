"""The loops over a lattice's arcs. Import this late: numba takes a while to load."""

import numpy as np
from numba import njit


@njit(cache=True, nogil=True)
def sweep(
    sources: np.ndarray, targets: np.ndarray, scores: np.ndarray, totals: np.ndarray, add: bool
) -> None:
    """Carry the log `totals [nodes]` along the arcs in turn: the best, or with `add` their sum."""
    for arc in range(len(scores)):
        new, old = totals[sources[arc]] + scores[arc], totals[targets[arc]]
        totals[targets[arc]] = np.logaddexp(new, old) if add else max(new, old)


@njit(cache=True, nogil=True)
def sort_nodes(
    first_arcs: np.ndarray, targets: np.ndarray, waiting: np.ndarray, order: np.ndarray
) -> int:
    """Fill `order` with nodes, each after all that lead to it. A cycle leaves some out.

    The arcs are sorted by source. `waiting [nodes]` counts those into each. Returns how many.
    """
    found = 0
    for node in range(len(waiting)):
        if not waiting[node]:
            order[found] = node
            found += 1
    done = 0
    while done < found:
        for arc in range(first_arcs[order[done]], first_arcs[order[done] + 1]):
            waiting[targets[arc]] -= 1
            if not waiting[targets[arc]]:
                order[found] = targets[arc]
                found += 1
        done += 1
    return found


@njit(cache=True, nogil=True)
def fewest_errors(
    sources: np.ndarray,
    targets: np.ndarray,
    words: np.ndarray,
    reference: np.ndarray,
    errors: np.ndarray,
) -> None:
    """Lower `errors [nodes, reference + 1]` to the edit distances of the best paths to there."""
    for arc in range(len(words)):
        before, after, word = errors[sources[arc]], errors[targets[arc]], words[arc]
        inserted = int(word >= 0)
        after[0] = min(after[0], before[0] + inserted)
        for place in range(1, len(after)):
            paired = before[place - 1] + (word != reference[place - 1])
            after[place] = min(after[place], before[place] + inserted, paired, after[place - 1] + 1)
