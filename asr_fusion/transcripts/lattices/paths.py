"""What a lattice's scores imply: its best paths, its arcs' posteriors, and what can go."""

import heapq
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from asr_fusion.transcripts.lattices.building import build_lattice
from asr_fusion.transcripts.lattices.record import NO_WORD, WordLattice
from asr_fusion.transcripts.lattices.sweeps import sweep_both_ways

_ROUNDING = 1e-6


class Sentence(NamedTuple):
    """A word sequence and its best path. `WordLattice.words_along(arcs)` adds the times."""

    tokens: tuple[str, ...]
    score: float
    acoustic: float
    language: float
    arcs: np.ndarray


def best_path(lattice: WordLattice) -> np.ndarray:
    """The arcs of the path with the highest score, in order."""
    scores = lattice.scores
    forward, _ = _sweeps(lattice, scores)
    best = np.flatnonzero(forward[lattice.sources] + scores == forward[lattice.targets])[::-1]
    into = np.zeros(len(forward), np.int64)
    into[lattice.targets[best]] = best
    path, node = [], len(forward) - 1
    while node:
        path.append(into[node])
        node = lattice.sources[into[node]]
    return np.array(path[::-1], np.int64)


def arc_posteriors(lattice: WordLattice) -> np.ndarray:
    """`[arcs]`: the summed posterior of the paths through each."""
    scores = lattice.scales.posterior_scale * lattice.scores
    forward, backward = _sweeps(lattice, scores, add=True)
    return np.exp(forward[lattice.sources] + scores + backward[lattice.targets] - forward[-1])


def arrival_shares(lattice: WordLattice) -> np.ndarray:
    """`[arcs]`: of the paths that reach its target, the share that come by each."""
    scores = lattice.scales.posterior_scale * lattice.scores
    forward, _ = _sweeps(lattice, scores, add=True)
    return np.exp(forward[lattice.sources] + scores - forward[lattice.targets])


def pruned(lattice: WordLattice, beam: float, max_arcs: int | None = None) -> WordLattice:
    """Only the arcs of paths whose log posterior is within `beam` of the best one's.

    The beam narrows until about `max_arcs` are left, but the best path always stays.
    """
    scores = lattice.scales.posterior_scale * lattice.scores
    forward, backward = _sweeps(lattice, scores)
    losses = forward[-1] - (forward[lattice.sources] + scores + backward[lattice.targets])
    if max_arcs is not None and max_arcs < len(lattice):
        beam = min(beam, np.partition(losses, max_arcs)[max_arcs] - 2 * _ROUNDING)
    return _only(lattice, losses <= max(beam, 0.0) + _ROUNDING)


def without_realignments(lattice: WordLattice) -> WordLattice:
    """Of the arcs whose best paths reach a node with the same words, only the best.

    A search drops other alignments of its winner, but not those of the losers. Summed, they would
    make a loser likelier than the winner.
    """
    from asr_fusion.transcripts.lattices.kernels import mark_first_alignments

    scores = lattice.scores
    forward, _ = _sweeps(lattice, scores)
    order = np.lexsort((-(forward[lattice.sources] + scores), lattice.targets))
    kept = np.empty(len(lattice), bool)
    mark_first_alignments(lattice.sources[order], lattice.targets, lattice.words[order], kept)
    return _only(lattice, kept[order.argsort()])


def _only(lattice: WordLattice, kept: np.ndarray) -> WordLattice:
    if kept.all():
        return lattice
    columns = lattice.sources, lattice.targets, lattice.words, lattice.acoustic, lattice.language
    sources, targets, words, acoustic, language = (column[kept] for column in columns)
    return build_lattice(
        lattice.vocabulary, lattice.times, sources, targets, words, acoustic, language,
        lattice.scales,
    )  # fmt: skip


def best_sentences(lattice: WordLattice, n: int) -> list[Sentence]:
    """Up to `n` different word sequences, best first."""
    scores, sentences = lattice.scores, []
    for arcs in islice(_distinct_paths(lattice), n):
        words = lattice.words[arcs].tolist()
        tokens = tuple(lattice.vocabulary[word] for word in words if word != NO_WORD)
        totals = (float(it[arcs].sum()) for it in (scores, lattice.acoustic, lattice.language))
        sentences.append(Sentence(tokens, next(totals), next(totals), next(totals), arcs))
    return sentences


def _distinct_paths(lattice: WordLattice) -> Iterator[np.ndarray]:
    """A* from the end node, which tries an arc only after the better ones into the same node."""
    if not len(lattice):
        yield np.empty(0, np.int64)
        return
    scores = lattice.scores
    forward, _ = _sweeps(lattice, scores)
    regrets = forward[lattice.targets] - (forward[lattice.sources] + scores)
    order = np.lexsort((regrets, lattice.targets))
    first = np.searchsorted(lattice.targets, np.arange(len(forward) + 1)).tolist()
    sources, targets, words, losses = (
        column[order].tolist()
        for column in (lattice.sources, lattice.targets, lattice.words, regrets)
    )
    endings: dict[tuple[int, int], int] = {}  # equal word sequences get the same number
    steps: list[tuple[int, int]] = [(-1, 0)]  # linked lists of (arc, the rest of the path)
    # The latest step goes first among equals, so that ties are not all explored side by side.
    waiting, seen = [(0.0, 0, first[-2], 0)], set()
    while waiting:
        lost, rest, arc, ending = heapq.heappop(waiting)
        if arc + 1 < first[targets[arc] + 1]:
            heapq.heappush(waiting, (lost + (losses[arc + 1] - losses[arc]), rest, arc + 1, ending))
        if words[arc] != NO_WORD:
            ending = endings.setdefault((words[arc], ending), len(endings) + 1)
        if (sources[arc], ending) in seen:
            continue
        seen.add((sources[arc], ending))
        step = len(steps)
        steps.append((arc, -rest))
        if sources[arc]:
            heapq.heappush(waiting, (lost, -step, first[sources[arc]], ending))
            continue
        path = []
        while step:
            arc, step = steps[step]
            path.append(arc)
        yield order[path]


def _sweeps(
    lattice: WordLattice, scores: np.ndarray, add: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    return sweep_both_ways(lattice.sources, lattice.targets, scores, len(lattice.times), add=add)
