"""Making a lattice from loose arcs, or from a list of sentences."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from asr_fusion.base.errors import InputError
from asr_fusion.transcripts.lattices.record import NO_WORD, Scales, WordLattice
from asr_fusion.transcripts.lattices.sweeps import sweep_both_ways
from asr_fusion.transcripts.records import Word

_UNSCALED = Scales()


def build_lattice(
    vocabulary: Sequence[str],
    times: ArrayLike,
    sources: ArrayLike,
    targets: ArrayLike,
    words: ArrayLike,
    acoustic: ArrayLike,
    language: ArrayLike,
    scales: Scales = _UNSCALED,
    *,
    start: int = 0,
    end: int = -1,
) -> WordLattice:
    """A lattice from nodes and arcs in any order. The arguments are those of `WordLattice`.

    It keeps only the nodes, arcs and words on paths from the node `start` to the node `end`.
    """
    times, acoustic, language = (np.asarray(it, np.float64) for it in (times, acoustic, language))
    sources, targets, words = (np.asarray(it, np.int32) for it in (sources, targets, words))
    if not (acoustic + language < np.inf).all():
        raise InputError("the lattice has a score that is not a number, or is infinitely good")
    if (sources >= targets).any():
        ranks = _ranks(sources, targets, len(times))
        times, sources, targets = times[np.argsort(ranks)], ranks[sources], ranks[targets]
        start, end = ranks[start], ranks[end]
    arcs = np.argsort(targets, kind="stable")
    arcs = arcs[(acoustic + language > -np.inf)[arcs]]
    forward, backward = sweep_both_ways(
        sources[arcs], targets[arcs], np.zeros(len(arcs)), len(times), (start, end)
    )
    is_live = forward + backward == 0
    if not is_live.any():
        raise InputError("no path leads from the lattice's start to its end: is it cut off?")
    arcs = arcs[is_live[sources[arcs]] & is_live[targets[arcs]]]
    numbers = np.cumsum(is_live, dtype=np.int32) - 1
    used, renumbered = np.unique(np.append(words[arcs], NO_WORD), return_inverse=True)
    return WordLattice(
        tuple(vocabulary[word] for word in used[1:].tolist()),
        times[is_live],
        numbers[sources[arcs]],
        numbers[targets[arcs]],
        (renumbered[:-1] - 1).astype(np.int32),
        acoustic[arcs],
        language[arcs],
        scales,
    )


def lattice_of_sentences(
    sentences: Sequence[Sequence[Word]],
    acoustic: Sequence[float] | None = None,
    language: Sequence[float] | None = None,
    scales: Scales = _UNSCALED,
) -> WordLattice:
    """One path for each of one or more sentences, with its log scores, which default to 0.

    Sentences share the arcs of the words that they begin with.
    """
    zeros = [0.0] * len(sentences)
    numbers: dict[str, int] = {}
    times: list[float | None] = [None]
    nodes: dict[tuple[int, int, float | None], int] = {}  # by the one arc that leads to each

    def follow(source: int, word: int, time: float | None) -> int:
        if (target := nodes.setdefault((source, word, time), len(times))) == len(times):
            times.append(time)
        return target

    last_nodes = []
    for sentence in sentences:
        node = 0
        for word in sentence:
            if word.start != times[node]:
                node = follow(node, NO_WORD, word.start)
            node = follow(node, numbers.setdefault(word.text, len(numbers)), word.end)
        last_nodes.append(node)
    known = [time for time in times if time is not None]
    times[0] = min([0.0, *known]) if known else None
    unscored = np.zeros(len(nodes))
    return build_lattice(
        tuple(numbers),
        np.array([*times, max(known, default=None)], float),
        [*(source for source, _, _ in nodes), *last_nodes],
        [*nodes.values(), *[len(times)] * len(sentences)],
        [*(word for _, word, _ in nodes), *[NO_WORD] * len(sentences)],
        np.append(unscored, zeros if acoustic is None else acoustic),
        np.append(unscored, zeros if language is None else language),
        scales,
    )


def _ranks(sources: np.ndarray, targets: np.ndarray, nodes: int) -> np.ndarray:
    """`[nodes]`: new numbers, with which every arc leads to a higher one."""
    from asr_fusion.transcripts.lattices.kernels import sort_nodes

    by_source, order = np.argsort(sources, kind="stable"), np.empty(nodes, np.int32)
    first_arcs = np.searchsorted(sources[by_source], np.arange(nodes + 1))
    waiting = np.bincount(targets, minlength=nodes)
    if sort_nodes(first_arcs, targets[by_source], waiting, order) < nodes:
        raise InputError("the lattice has a cycle: a path comes back to a node that it has left")
    return np.argsort(order).astype(np.int32)
