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


@njit(cache=True, nogil=True)
def mark_first_alignments(
    sources: np.ndarray, targets: np.ndarray, words: np.ndarray, kept: np.ndarray
) -> None:
    """Clear `kept` for an arc whose best path says the same as an earlier one into its node.

    The arcs into each node come best first.
    """
    # A hash of the words on the best path to each node, and of those that have arrived at this one.
    said, arrived = np.zeros(len(words) + 1, np.int64), {np.int64(0)}
    for arc in range(len(words)):
        sentence = said[sources[arc]]
        if words[arc] >= 0:
            sentence = (sentence + words[arc] + 1) * 0x2545F4914F6CDD1D
            sentence ^= sentence >> 32
        if not arc or targets[arc] != targets[arc - 1]:
            said[targets[arc]] = sentence
            arrived.clear()
        kept[arc] = sentence not in arrived
        arrived.add(sentence)
