"""Word lattices: the best path, posterior confidences and N-best lists."""

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numba import njit

from asr_fusion.features.clock import FRAMES_PER_SECOND
from asr_fusion.hmm.decoding.network import NO_WORD
from asr_fusion.transcripts.lattices import Scales, WordLattice, build_lattice

# `frame` is where the word ends, and `score` is that of the best path up to and including it.
# `log_prob` is the language model's part of the edge itself, and `state` the grammar's after it.
EDGE = np.dtype(
    [
        ("source", "i4"),
        ("target", "i4"),
        ("state", "i4"),
        ("word", "i4"),
        ("frame", "i4"),
        ("score", "f8"),
        ("log_prob", "f8"),
    ]
)


@dataclass(frozen=True)
class Lattice:
    """Edges in time order. A node has the number of the best edge into it, which comes first.

    Edge 0 only stands for the start node, and the last edge leads to the end node. A lattice with
    no path has no edges.
    """

    edges: np.ndarray

    def best_path(self) -> np.ndarray:
        """The edges of the best path's words, silence left out."""
        path, sources = [], self.edges["source"]
        node = self.edges["target"][-1] if len(self.edges) else 0
        while node:
            path.append(node)
            node = sources[node]
        edges = np.array(path[::-1], np.int64)
        return edges[self.edges["word"][edges] != NO_WORD]

    def reweighted_words(self, more_lm_weight: float, more_penalty: float) -> np.ndarray:
        """The words of the path that is best after the search's two weights have been raised."""
        words = self.edges["word"]
        if not len(words):
            return words
        gains = more_lm_weight * self.edges["log_prob"] - more_penalty * (words != NO_WORD)
        path = words[_best_path_with(self.edges, gains)]
        return path[path != NO_WORD]

    def record(self, vocabulary: Sequence[str], scales: Scales) -> WordLattice:
        """The same paths with their scores taken apart. `scales` are those of the search."""
        if not len(self.edges):
            return build_lattice((), [0.0], [], [], [], [], [], scales)
        edges = self.edges[1:]
        added = edges["score"] - self.edges["score"][edges["source"]]
        penalties = scales.insertion_penalty * (edges["word"] != NO_WORD)
        return build_lattice(
            vocabulary,
            self.edges["frame"] / FRAMES_PER_SECOND,
            edges["source"],
            edges["target"],
            edges["word"],
            added - scales.lm_weight * edges["log_prob"] + penalties,
            edges["log_prob"],
            scales,
            end=edges["target"][-1],
        )

    def spans(self) -> tuple[np.ndarray, np.ndarray]:
        """Each edge's first frame, and the frame after its last."""
        return self.edges["frame"][self.edges["source"]], self.edges["frame"]

    def confidences(self, path: np.ndarray, scale: float) -> np.ndarray:
        """For each edge of `path`, the posterior that its word is said at its middle frame.

        Paths count with `exp(scale * score)`.
        """
        starts, ends = self.spans()
        words, posteriors = self.edges["word"], _edge_posteriors(self.edges, scale)
        middles = (starts[path] + ends[path] - 1) // 2
        covered, end = np.searchsorted(middles, starts), np.searchsorted(middles, ends)
        confidences = np.zeros(len(path))
        # A long edge may cover the middles of several words: each round takes its next one.
        while len(edges := np.flatnonzero(covered < end)):
            agreeing = edges[words[edges] == words[path[covered[edges]]]]
            confidences += np.bincount(covered[agreeing], posteriors[agreeing], len(path))
            covered += 1
        return confidences.clip(max=1.0)

    def sentences(self) -> Iterator[tuple[list[int], float]]:
        """Each different word sequence with its best score, best first: A* from the end node."""
        if not len(self.edges):
            return
        sources, targets, words, scores = (
            self.edges[name].tolist() for name in ("source", "target", "word", "score")
        )
        incoming: dict[int, list[int]] = {}
        for edge, target in enumerate(targets):
            incoming.setdefault(target, []).append(edge)
        # Endings are linked lists of (word, rest), and equal ones have the same number.
        endings: list[tuple[int, int]] = [(NO_WORD, 0)]
        numbers: dict[tuple[int, int], int] = {}
        waiting, seen = [(0.0, targets[-1], 0)], set()
        while waiting:
            lost, node, ending = heapq.heappop(waiting)
            if (node, ending) in seen:
                continue
            seen.add((node, ending))
            if not node:
                sentence = []
                while ending:
                    word, ending = endings[ending]
                    sentence.append(word)
                yield sentence, scores[targets[-1]] - lost
                continue
            for edge in incoming[node]:
                longer = ending
                if words[edge] != NO_WORD:
                    longer = numbers.setdefault((words[edge], ending), len(endings))
                    if longer == len(endings):
                        endings.append((words[edge], ending))
                heapq.heappush(
                    waiting, (lost + (scores[node] - scores[edge]), sources[edge], longer)
                )


@njit(cache=True, nogil=True)
def _best_path_with(edges: np.ndarray, gains: np.ndarray) -> np.ndarray:
    """Which edges lie on the best path, once `gains` are added to their scores."""
    gained, best_edge = np.zeros(len(edges)), np.zeros(len(edges), np.int64)
    for i in range(1, len(edges)):
        edge = edges[i]
        gain = gained[edge.source] + gains[i] + (edge.score - edges[edge.target].score)
        if edge.target == i or gain > gained[edge.target]:
            gained[edge.target], best_edge[edge.target] = gain, i
    on_path = np.zeros(len(edges), np.bool_)
    node = edges[-1].target
    while node:
        on_path[best_edge[node]] = True
        node = edges[best_edge[node]].source
    return on_path


@njit(cache=True, nogil=True)
def _edge_posteriors(edges: np.ndarray, scale: float) -> np.ndarray:
    """Forward-backward over the lattice, with paths weighed against the best one to each node."""
    log_mass = np.zeros(len(edges))  # of a node's paths; never below 0, that of its best
    shares = np.zeros(len(edges))
    for i in range(1, len(edges)):
        edge = edges[i]
        shares[i] = log_mass[edge.source] + scale * (edge.score - edges[edge.target].score)
        merged = np.logaddexp(log_mass[edge.target], shares[i])
        log_mass[edge.target] = shares[i] if edge.target == i else merged
    through = np.zeros(len(edges))
    through[edges[-1].target] = 1.0
    for i in range(len(edges) - 1, 0, -1):
        edge = edges[i]
        shares[i] = through[edge.target] * np.exp(shares[i] - log_mass[edge.target])
        through[edge.source] += shares[i]
    return shares
