"""Turns a transcript into the graph of all ways to say it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby, product
from typing import TYPE_CHECKING

import numpy as np
import torch
from torch import Tensor

from asr_fusion.base.errors import InputError
from asr_fusion.features.clock import FRAMES_PER_SECOND
from asr_fusion.hmm.graph import Graph
from asr_fusion.hmm.topology import SILENCE, Topology
from asr_fusion.transcripts.records import Word

if TYPE_CHECKING:
    from asr_fusion.language.lexicon import Lexicon

_EDGE = -1  # stands for the start or the end of the utterance among a unit's neighbours


@dataclass(frozen=True, eq=False)
class TranscriptGraph(Graph):
    """A graph that knows the word and the unit of each state."""

    words: tuple[str, ...]
    state_word: np.ndarray  # [S] index into `words`, -1 in silence
    units: tuple[str, ...]  # the name of each place where a unit may be said
    state_unit: np.ndarray  # [S] index into `units`

    def word_segments(self, states: Tensor) -> tuple[Word, ...]:
        """The words with their times, from one utterance's Viterbi `states [T]`."""
        return _segments(self.words, self.state_word, states)

    def unit_segments(self, states: Tensor) -> tuple[Word, ...]:
        """The units with their times, silence included."""
        return _segments(self.units, self.state_unit, states)


@dataclass
class _Place:
    """A place where a unit may be said, with the log weights of the links to its neighbours."""

    unit: int
    word: int
    before: dict[int, float]
    after: dict[int, float] = field(default_factory=dict)


def silence_weights(probability: float) -> tuple[float, float]:
    """The log weights of taking an optional silence and of skipping it."""
    if not 0 <= probability <= 1:
        raise InputError(f"silence_probability must be from 0 to 1, not {probability}")
    take, skip = (math.log(p) if p else -math.inf for p in (probability, 1 - probability))
    return take, skip


class GraphCompiler:
    """Makes training graphs. Silence is optional before, between and after the words."""

    def __init__(
        self, topology: Topology, lexicon: Lexicon, silence_probability: float = 0.5
    ) -> None:
        self.topology = topology
        self.lexicon = lexicon
        self._take_silence, self._skip_silence = silence_weights(silence_probability)

    def training_graph(self, words: Sequence[str]) -> TranscriptGraph:
        """All paths through `words`, with variants equally likely. No words give one silence."""
        if isinstance(words, str):
            raise InputError("training_graph takes a sequence of words: split the text first")
        places = self._places(words)
        pdfs, state_place, links = self._expand(places)
        start, final = np.full((2, len(pdfs)), -np.inf)
        arcs = []
        for source, target, weight in links:
            if source == _EDGE:
                start[target] = weight
            elif target == _EDGE:
                final[source] = weight
            else:
                arcs.append((source, target, weight))
        sources, targets, weights = np.array(arcs, np.float64).reshape(-1, 3).T
        stay = self.topology.self_loop.double()[pdfs]
        return TranscriptGraph(
            pdfs=torch.from_numpy(np.array(pdfs)),
            start=torch.from_numpy(start),
            final=torch.from_numpy(final),
            loops=stay.log(),
            exits=(-stay).log1p(),
            sources=torch.from_numpy(sources.astype(np.int64)),
            targets=torch.from_numpy(targets.astype(np.int64)),
            weights=torch.from_numpy(weights.copy()),
            words=tuple(words),
            state_word=np.array([places[place].word for place in state_place]),
            units=tuple(self.topology.units[place.unit] for place in places),
            state_unit=np.array(state_place),
        )

    def _places(self, words: Sequence[str]) -> list[_Place]:
        """The graph of units, before context and states come in."""
        if not len(words):
            return [_Place(SILENCE, -1, {_EDGE: 0.0}, {_EDGE: 0.0})]
        places: list[_Place] = []

        def add(unit: int, word: int, before: dict[int, float], weight: float) -> dict[int, float]:
            links = {place: own + weight for place, own in before.items()}
            for place in links.keys() - {_EDGE}:
                places[place].after[len(places)] = links[place]
            places.append(_Place(unit, word, links))
            return {len(places) - 1: 0.0}

        def after_optional_silence(ends: dict[int, float]) -> dict[int, float]:
            skipped = dict.fromkeys(ends, self._skip_silence)
            if self._take_silence == -math.inf:
                return skipped
            return skipped | add(SILENCE, -1, ends, self._take_silence)

        ends = after_optional_silence({_EDGE: 0.0})
        for index, word in enumerate(words):
            variants = self.topology.spell(self.lexicon, word)
            word_ends: dict[int, float] = {}
            for first, *rest in variants:
                end = add(first, index, ends, -math.log(len(variants)))
                for unit in rest:
                    end = add(unit, index, end, 0.0)
                word_ends |= end
            ends = after_optional_silence(word_ends)
        for place, weight in ends.items():
            places[place].after[_EDGE] = weight
        return places

    def _expand(
        self, places: list[_Place]
    ) -> tuple[list[int], list[int], list[tuple[int, int, float]]]:
        """Each state's pdf and place, and the weighted links between states and `_EDGE`.

        A place gets one chain of states for each pair of contexts that it can have.
        """
        pdfs: list[int] = []
        state_place: list[int] = []
        links: list[tuple[int, int, float]] = []
        exits: dict[tuple[int, int], list[int]] = {}  # (place, next place) -> last states
        for index, place in enumerate(places):
            lefts = self._by_context(places, place, place.before)
            rights = self._by_context(places, place, place.after)
            for left, right in product(lefts, rights):
                first = len(pdfs)
                pdfs += self.topology.unit_pdfs(left, place.unit, right)
                last = len(pdfs) - 1
                state_place += [index] * (len(pdfs) - first)
                links += [(state, state + 1, 0.0) for state in range(first, last)]
                for other in lefts[left]:
                    sources = [_EDGE] if other == _EDGE else exits[other, index]
                    links += [(source, first, place.before[other]) for source in sources]
                for other in rights[right]:
                    exits.setdefault((index, other), []).append(last)
                    if other == _EDGE:
                        links.append((last, _EDGE, place.after[other]))
        return pdfs, state_place, links

    def _by_context(
        self, places: list[_Place], place: _Place, neighbours: dict[int, float]
    ) -> dict[int, list[int]]:
        """`neighbours`, grouped by the context that they are to `place`."""
        if place.unit == SILENCE:
            return {SILENCE: list(neighbours)}
        groups: dict[int, list[int]] = {}
        for other in neighbours:
            unit = SILENCE if other == _EDGE else places[other].unit
            groups.setdefault(self.topology.as_context[unit], []).append(other)
        return groups


def _segments(names: Sequence[str], state_label: np.ndarray, states: Tensor) -> tuple[Word, ...]:
    path = states.cpu().numpy()
    segments, frame = [], 0
    for label, run in groupby(state_label[path[path >= 0]].tolist()):
        first, frame = frame, frame + len(list(run))
        if label >= 0:
            segments.append(
                Word(names[label], first / FRAMES_PER_SECOND, frame / FRAMES_PER_SECOND)
            )
    return tuple(segments)
