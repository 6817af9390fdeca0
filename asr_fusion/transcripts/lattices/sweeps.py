"""Forward and backward passes over arcs that are sorted as a lattice's are."""

import numpy as np


def sweep_both_ways(
    sources: np.ndarray,
    targets: np.ndarray,
    scores: np.ndarray,
    nodes: int,
    ends: tuple[int, int] = (0, -1),
    add: bool = False,
) -> tuple[np.ndarray, np.ndarray]:
    """`[nodes]` each: the best score from the start to a node, and from there to the end.

    With `add` they are the log sums over all paths.
    """
    from asr_fusion.transcripts.lattices.kernels import sweep

    forward, backward = np.full((2, nodes), -np.inf)
    forward[ends[0]] = backward[ends[1]] = 0.0
    sweep(sources, targets, scores, forward, add)
    sweep(targets[::-1].copy(), sources[::-1].copy(), scores[::-1].copy(), backward, add)
    return forward, backward
