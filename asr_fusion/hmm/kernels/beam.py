"""One utterance's beam search, which pauses between windows of frames for their scores."""

from typing import NamedTuple

import numpy as np
from numba import njit

from asr_fusion.hmm.graph import GraphArrays


class _Arcs(NamedTuple):
    """Those of state s, its self-loop among them, are `first[s]` to `first[s + 1]`."""

    first: np.ndarray
    targets: np.ndarray
    weights: np.ndarray


class BeamSearch:
    """Call `reachable_pdfs`, then `advance` with their scores, until the frames are over.

    A token is a state at a frame. Tokens are numbered in the order of their making.
    """

    def __init__(self, graph: GraphArrays, beam: float) -> None:
        size = len(graph.pdfs)
        self._graph, self._beam, self._arcs = graph, beam, _arcs_by_source(graph)
        # Token 0 lies in an added state, whose arcs lead to the graph's first states.
        self._live, self._totals = np.array([size], np.int32), np.zeros(1)
        self._states, self._parents = [self._live], [np.array([-1], np.int64)]
        self._tokens, self._frames, self._reachable = 1, 0, 0
        self._state_places = np.full(size + 1, -1, np.int32)
        self._pdf_places = np.full(int(graph.pdfs.max()) + 1, -1, np.int32)
        self._columns = np.empty(size, np.int32)

    def reachable_pdfs(self, frames: int) -> np.ndarray:
        """The pdfs `[K]` that a live path may emit in the next `frames`."""
        states = _reach(self._arcs, self._live, frames, self._state_places)
        self._reachable = len(states)
        return _assign_columns(states, self._graph.pdfs, self._pdf_places, self._columns)

    def advance(self, scores: np.ndarray) -> None:
        """Go through the frames of `scores` `[frames, K or more]`."""
        states, parents, self._totals = _advance(
            self._arcs,
            self._live,
            self._totals,
            self._tokens,
            scores,
            self._columns,
            self._beam,
            self._reachable,
            self._state_places,
        )
        self._live = states[len(states) - len(self._totals) :]
        self._states.append(states)
        self._parents.append(parents)
        self._tokens += len(states)
        self._frames += len(scores)

    def best_path(self) -> tuple[float, np.ndarray]:
        """The score and the states of the best path that can end here; `-inf` if none can."""
        if not len(self._live):
            return -np.inf, self._live
        endings = self._totals + self._graph.final[self._live]
        last = self._tokens - len(endings) + endings.argmax()
        tokens = _trace(np.concatenate(self._parents), last, self._frames)
        return endings.max(), np.concatenate(self._states)[tokens]


def _arcs_by_source(graph: GraphArrays) -> _Arcs:
    size = len(graph.pdfs)
    states, (entries,) = np.arange(size), np.nonzero(graph.start > -np.inf)
    sources = np.concatenate([states, graph.sources, np.full(len(entries), size)])
    order = sources.argsort(kind="stable")
    return _Arcs(
        np.searchsorted(sources[order], np.arange(size + 2)),
        np.concatenate([states, graph.targets, entries])[order].astype(np.int32),
        np.concatenate([graph.loops, graph.weights, graph.start[entries]])[order],
    )


@njit(cache=True, nogil=True)
def _reach(arcs: _Arcs, live: np.ndarray, frames: int, places: np.ndarray) -> np.ndarray:
    """The states within 1 to `frames` arcs of `live`. `places` is all -1, before and after."""
    found = np.empty(len(places), np.int32)
    count, frontier = 0, live
    for _ in range(frames):
        known = count
        for state in frontier:
            for target in arcs.targets[arcs.first[state] : arcs.first[state + 1]]:
                if places[target] < 0:
                    places[target], found[count] = count, target
                    count += 1
        frontier = found[known:count]
    places[found[:count]] = -1
    return found[:count]


@njit(cache=True, nogil=True)
def _assign_columns(
    states: np.ndarray, pdfs: np.ndarray, places: np.ndarray, columns: np.ndarray
) -> np.ndarray:
    """The different pdfs of `states`. `columns` gets each state's place among them."""
    found = np.empty(len(states), np.int64)
    count = 0
    for state in states:
        pdf = pdfs[state]
        if places[pdf] < 0:
            places[pdf], found[count] = count, pdf
            count += 1
        columns[state] = places[pdf]
    places[found[:count]] = -1
    return found[:count]


@njit(cache=True, nogil=True)
def _advance(
    arcs: _Arcs,
    live: np.ndarray,
    totals: np.ndarray,
    tokens: int,
    scores: np.ndarray,
    columns: np.ndarray,
    beam: float,
    reachable: int,
    places: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The new tokens' states and parents, and the scores of those in the last frame."""
    states = np.empty(len(scores) * reachable, np.int32)
    parents = np.empty(len(states), np.int64)
    reached, kept = np.empty(reachable), np.empty(reachable)
    made = 0
    for frame in scores:
        count, first_live = 0, tokens + made - len(live)
        for index, state in enumerate(live):
            for arc in range(arcs.first[state], arcs.first[state + 1]):
                target, total = arcs.targets[arc], totals[index] + arcs.weights[arc]
                place = places[target]
                if place < 0:
                    place = places[target] = count
                    states[made + place], reached[place] = target, -np.inf
                    count += 1
                if total > reached[place]:
                    reached[place], parents[made + place] = total, first_live + index
        best = -np.inf
        for place in range(count):
            places[states[made + place]] = -1
            reached[place] += frame[columns[states[made + place]]]
            if reached[place] > best:
                best = reached[place]
        end = made
        for place in range(count):
            if reached[place] > best - beam:
                states[end], parents[end] = states[made + place], parents[made + place]
                kept[end - made] = reached[place]
                end += 1
        live, totals, made = states[made:end], kept[: end - made], end
    return states[:made].copy(), parents[:made].copy(), totals.copy()


@njit(cache=True, nogil=True)
def _trace(parents: np.ndarray, token: int, frames: int) -> np.ndarray:
    path = np.empty(frames, np.int64)
    for frame in range(frames - 1, -1, -1):
        path[frame], token = token, parents[token]
    return path
