"""The lexicon as one looping network of HMM states, with cross-word context built in.

Words share their first states in a prefix tree, so a word is known only at its end. Each end leads
to a junction: a silent node that stands for the word's last unit and for the next units that its
last states were chosen for. A junction leads on to the first states that fit.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import NamedTuple, TypeAlias

import numpy as np

from asr_fusion.base.errors import InputError
from asr_fusion.hmm.compiler import silence_weights
from asr_fusion.hmm.topology import SILENCE, Topology
from asr_fusion.language.lexicon import Lexicon

MAX_STATES = 3_000_000
NO_WORD = -1
_AFTER_SILENCE = -1  # the context is silence, as at the start, but no silence is being skipped

Units: TypeAlias = tuple[int, ...]
Pdfs: TypeAlias = tuple[int, ...]
Successors: TypeAlias = tuple[int, ...]  # states, and ~n for word end n


class Network(NamedTuple):
    """Nodes are the emitting states, then the junctions. An arc emits its target's pdf."""

    start: int
    first_arc: np.ndarray  # [nodes + 1]
    targets: np.ndarray  # [arcs]
    pdfs: np.ndarray  # [arcs]
    weights: np.ndarray  # [arcs]
    first_end: np.ndarray  # [nodes + 1]
    end_words: np.ndarray  # [ends], NO_WORD for silence
    end_junctions: np.ndarray  # [ends]
    end_weights: np.ndarray  # [ends]
    final: np.ndarray  # [nodes] the weight of ending the utterance there


@dataclass(frozen=True)
class LexiconNetwork:
    """A network with HMM and silence weights only, and what it takes to add the others."""

    plain: Network
    arc_lookahead: np.ndarray  # [arcs] the change in the best unigram that is still in reach
    end_lookahead: np.ndarray  # [ends] what the arcs on the way have paid
    starts_word: np.ndarray  # [arcs]

    def weighted(self, lm_weight: float, insertion_penalty: float) -> Network:
        """A word pays its unigram as early as it can, for pruning, and gets it back at its end."""
        added = lm_weight * self.arc_lookahead - insertion_penalty * self.starts_word
        return self.plain._replace(
            weights=self.plain.weights + added,
            end_weights=self.plain.end_weights - lm_weight * self.end_lookahead,
        )


@dataclass(eq=False)
class _Prefix:
    """The pronunciations that begin alike, up to and including `unit`."""

    unit: int
    words: list[int] = field(default_factory=list)
    children: dict[int, "_Prefix"] = field(default_factory=dict)


def build_network(
    topology: Topology,
    lexicon: Lexicon,
    vocabulary: Sequence[str],
    unigrams: np.ndarray,
    silence_probability: float,
) -> LexiconNetwork:
    """The network of `vocabulary`, whose log probabilities `unigrams` only guide the pruning."""
    take, skip = silence_weights(silence_probability)
    builder = _Builder(topology, [topology.spell(lexicon, word) for word in vocabulary], unigrams)
    (silence,) = builder.silence_entry()
    entries = builder.junction_entries()

    size = len(builder.states)
    pdfs = np.array([pdf for pdf, _ in builder.states], np.uint32)
    stay = topology.self_loop.double()
    loops, exits = stay.log().numpy()[pdfs], (-stay).log1p().numpy()[pdfs]
    rows = [(state, *after) for state, (_, after) in enumerate(builder.states)]
    allows_silence = np.array([SILENCE in rights for _, rights in builder.junctions])
    rows += [
        (*row, silence) if allowed else row
        for row, allowed in zip(entries, allows_silence, strict=True)
    ]
    sources = np.repeat(np.arange(len(rows), dtype=np.int32), [len(row) for row in rows])
    targets = np.fromiter(chain.from_iterable(rows), np.int32)
    end_sources, ends = sources[targets < 0], np.array([*builder.ends])[~targets[targets < 0]]
    sources, targets = sources[targets >= 0], targets[targets >= 0]

    # Junction 0 follows silence. Leaving it is free, and silence may repeat in a long pause.
    leave = np.concatenate([exits, [0.0], np.full(len(entries) - 1, skip)])
    weights = np.where(sources == targets, loops[targets], leave[sources])
    weights[(sources >= size) & (targets == silence)] = take
    final = np.concatenate([np.full(size, -np.inf), np.where(allows_silence, skip, -np.inf)])
    final[size] = 0.0
    lookahead = np.concatenate([builder.lookahead, np.zeros(len(entries))])
    nodes = np.arange(len(rows) + 1)
    plain = Network(
        start=size + builder.start,
        first_arc=np.searchsorted(sources, nodes).astype(np.uint32),
        targets=targets.astype(np.uint32),
        pdfs=pdfs[targets],
        weights=weights,
        first_end=np.searchsorted(end_sources, nodes).astype(np.uint32),
        end_words=ends[:, 0].astype(np.int32),
        end_junctions=(size + ends[:, 1]).astype(np.uint32),
        end_weights=exits[end_sources],
        final=final,
    )
    starts_word = (sources >= size) & (targets != silence)
    return LexiconNetwork(
        plain, lookahead[targets] - lookahead[sources], lookahead[end_sources], starts_word
    )


class _Builder:
    """Makes states from the word ends backwards. States with the same pdf and future are one."""

    def __init__(
        self, topology: Topology, spellings: Sequence[list[Units]], unigrams: np.ndarray
    ) -> None:
        self.topology = topology
        self.unigrams = unigrams.tolist()
        self.root = _Prefix(SILENCE)
        for word, variants in enumerate(spellings):
            for units in variants:
                prefix = self.root
                for unit in units:
                    prefix = prefix.children.setdefault(unit, _Prefix(unit))
                prefix.words.append(word)
        self.contexts = (SILENCE, *self.root.children)
        self.states: dict[tuple[int, Successors], int] = {}
        self.lookahead: list[float] = []
        self.ends: dict[tuple[int, int], int] = {}  # by word and junction
        self.junctions: dict[tuple[int, Units], int] = {(_AFTER_SILENCE, self.contexts): 0}
        self._end_lookahead: list[float] = []
        self._entries: dict[tuple[int, _Prefix], Successors] = {}
        self._fan_outs: dict[tuple[int, int], list[tuple[Pdfs, int]]] = {}
        self.start = self._junction(SILENCE, self.contexts)
        self._check_size()

    def _junction(self, left: int, rights: Units) -> int:
        return self.junctions.setdefault(
            (self.topology.as_context[left], rights), len(self.junctions)
        )

    def silence_entry(self) -> Successors:
        pdfs = self.topology.unit_pdfs(SILENCE, SILENCE, SILENCE)
        return self._branch([(pdfs, (self._end(NO_WORD, 0),))])

    def junction_entries(self) -> list[Successors]:
        """For each junction, the first states of the words that may follow."""
        entries: list[Successors] = []
        # One-unit words can bring new junctions to light.
        while pending := list(self.junctions)[len(entries) :]:
            for left, rights in pending:
                firsts = (self.root.children[unit] for unit in rights if unit != SILENCE)
                entries.append(
                    tuple(chain(*(self._enter(max(left, SILENCE), first) for first in firsts)))
                )
        return entries

    def _check_size(self) -> None:
        """Refuses from a count of the tree's states, before any of them is made."""
        count, waiting = 0, [(SILENCE, prefix) for prefix in self.root.children.values()]
        while waiting:
            left, prefix = waiting.pop()
            chains = 1 if prefix.children else 0
            if prefix.words:
                chains += len(self._fan_out(self.topology.as_context[left], prefix.unit))
            count += chains * self.topology.unit_states[prefix.unit]
            waiting += [(prefix.unit, child) for child in prefix.children.values()]
        if count > MAX_STATES:
            raise InputError(
                f"the decoding network would have about {count:,} states, past the limit of "
                f"{MAX_STATES:,}: use fewer words, pronunciations or tied states"
            )

    def _enter(self, left: int, prefix: _Prefix) -> Successors:
        """The first states of `prefix.unit` after the context `left`."""
        if (left, prefix) not in self._entries:
            unit = prefix.unit
            options = [
                (
                    self.topology.unit_pdfs(left, unit, right),
                    self._enter(self.topology.as_context[unit], child),
                )
                for right, child in prefix.children.items()
            ]
            for word in prefix.words:
                fan_out = self._fan_out(left, unit)
                options += [(pdfs, (self._end(word, junction),)) for pdfs, junction in fan_out]
            self._entries[left, prefix] = self._branch(options)
        return self._entries[left, prefix]

    def _fan_out(self, left: int, unit: int) -> list[tuple[Pdfs, int]]:
        """The different forms of a word's last unit, each with the junction that it leads to."""
        if self.topology.context is None:
            return [(self.topology.unit_pdfs(left, unit, SILENCE), self.start)]
        if (left, unit) not in self._fan_outs:
            forms: dict[Pdfs, list[int]] = {}
            for right in self.contexts:
                forms.setdefault(self.topology.unit_pdfs(left, unit, right), []).append(right)
            self._fan_outs[left, unit] = [
                (pdfs, self._junction(unit, tuple(rights))) for pdfs, rights in forms.items()
            ]
        return self._fan_outs[left, unit]

    def _branch(self, options: list[tuple[Pdfs, Successors]]) -> Successors:
        """The first states of a tree that emits each option's pdfs and then goes on as it says."""
        nodes: list[int] = []
        groups: dict[int, list[tuple[Pdfs, Successors]]] = {}
        for pdfs, after in options:
            if pdfs:
                groups.setdefault(pdfs[0], []).append((pdfs[1:], after))
            else:
                nodes += after
        return (*nodes, *[self._state(pdf, self._branch(rest)) for pdf, rest in groups.items()])

    def _state(self, pdf: int, after: Successors) -> int:
        state = self.states.setdefault((pdf, after), len(self.states))
        if state == len(self.lookahead):
            self.lookahead.append(
                max([self._end_lookahead[~n] if n < 0 else self.lookahead[n] for n in after])
            )
        return state

    def _end(self, word: int, junction: int) -> int:
        number = self.ends.setdefault((word, junction), len(self.ends))
        if number == len(self._end_lookahead):
            self._end_lookahead.append(0.0 if word == NO_WORD else self.unigrams[word])
        return ~number
