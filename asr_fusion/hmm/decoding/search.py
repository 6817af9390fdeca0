"""The time-synchronous beam search: its buffers grow as needed, and dead edges are collected."""

import numpy as np
from numba import njit

from asr_fusion.hmm.decoding.grammar import Grammar
from asr_fusion.hmm.decoding.lattice import EDGE
from asr_fusion.hmm.decoding.network import Network
from asr_fusion.hmm.decoding.tokens import TOKEN, Pruning, search_until_full, start_key

MAX_EDGES = 2_000_000


def search(
    scores: np.ndarray, network: Network, grammar: Grammar, lm_weight: float, pruning: Pruning
) -> np.ndarray:
    """The lattice's edges for float32 `scores [T, P]`, or none if no path survives."""
    tokens, edges = np.zeros(4096, TOKEN), np.zeros(16384, EDGE)
    tokens["key"][0] = start_key(network, grammar)
    frame, active, recorded, pair_beam = 0, 1, 1, pruning.lattice_beam
    while frame < len(scores) and active:
        fresh, winners = np.empty_like(tokens), np.empty(2 * len(tokens), np.uint32)
        table = np.zeros(4 * len(tokens), np.int64)
        frame, active, recorded, pair_beam, tokens_full = search_until_full(
            *(scores, network, grammar, lm_weight, pruning),
            *(frame, tokens, active, edges, recorded, pair_beam, fresh, winners, table),
        )
        if tokens_full:
            tokens = _doubled(tokens)
            continue
        slack, numbers = np.full(recorded, np.inf), np.empty(recorded, np.int32)
        recorded = _collect(edges, tokens[:active], pruning.lattice_beam, slack, numbers)
        if recorded > MAX_EDGES:
            # Halving is no help against an infinite beam or exact ties, so it ends at 0.
            halved = pruning.lattice_beam / 2
            pruning = pruning._replace(lattice_beam=halved if 1 < halved < np.inf else 0.0)
        while len(edges) < 2 * recorded + len(tokens):
            edges = _doubled(edges)
    return edges[: recorded if active and frame else 0].copy()


def _doubled(records: np.ndarray) -> np.ndarray:
    larger = np.empty(2 * len(records), records.dtype)
    larger[: len(records)] = records
    return larger


@njit(cache=True, nogil=True)
def _collect(
    edges: np.ndarray,
    tokens: np.ndarray,
    lattice_beam: float,
    slack: np.ndarray,
    numbers: np.ndarray,
) -> int:
    """Drops the edges that lie on no good path to a token, and returns how many are left.

    A node's `slack` is the least that a path to a token loses by going through it.
    """
    for token in tokens:
        slack[token.origin] = 0.0
    numbers[0] = 0
    for i in range(len(slack) - 1, 0, -1):
        edge = edges[i]
        if slack[edge.target] == np.inf:
            # The paths from its own node were pruned, but those from the leader's fit it too.
            edge.target = edge.leader
        elif slack[edge.leader] == np.inf:
            edge.leader = edge.target
        lost = slack[edge.target] + (edges[edge.target].score - edge.score)
        numbers[i] = lost < lattice_beam or (edge.target == i and lost < np.inf)
        if numbers[i]:
            slack[edge.source] = min(slack[edge.source], lost)
    count = 1
    for i in range(1, len(slack)):
        if numbers[i]:
            numbers[i], edges[count] = count, edges[i]
            edge = edges[count]
            edge.source, edge.target = numbers[edge.source], numbers[edge.target]
            edge.leader = numbers[edge.leader]
            count += 1
    for token in tokens:
        token.origin = numbers[token.origin]
    return count
