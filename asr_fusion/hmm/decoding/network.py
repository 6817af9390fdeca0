"""The lexicon as one looping network of HMM states, with cross-word context built in.

Words share their first states in a prefix tree. An arc names the word as soon as no other is in
reach, or else before its last unit, and from there on words share their endings. An ending leads to
a junction: a silent node that stands for the word's last unit and for the next units that its last
states were chosen for. A junction leads on to the first states that fit.

Pronunciations are the tree's leaves, numbered in sorted order, so those in reach of a state are a
few ranges of numbers: its scope.
"""

from collections.abc import Iterable, Sequence
from functools import cache
from itertools import chain, groupby
from typing import NamedTuple, TypeAlias

import numpy as np

from asr_fusion.base.errors import InputError
from asr_fusion.hmm.compiler import silence_weights
from asr_fusion.hmm.topology import SILENCE, Topology
from asr_fusion.language.lexicon import Lexicon

MAX_STATES = 10_000_000
NO_WORD = -1
NO_JUNCTION = -1
SAME_SCOPE = 0
_AFTER_SILENCE = -1  # the context is silence, as at the start, but no silence is being skipped

# A junction's `pdf` is past the last real one, and says which of three kinds it is.
NODE = np.dtype([("first_arc", "u4"), ("end_arc", "u4"), ("pdf", "u4"), ("junction", "i4")])
_FOLLOWS_SILENCE, _ALLOWS_SILENCE, _FORBIDS_SILENCE = range(3)
# `label` is ~n where the arc names word n, and else the target's scope or SAME_SCOPE.
ARC = np.dtype([("target", "u4"), ("pdf", "u4"), ("label", "i4")])

Units: TypeAlias = tuple[int, ...]
Pdfs: TypeAlias = tuple[int, ...]
Scope: TypeAlias = tuple[int, ...]  # the first and the end of each range of leaves, in turn
Arcs: TypeAlias = tuple[tuple[int, int], ...]  # a state or ~junction, and a leaf or NO_WORD


class Network(NamedTuple):
    """Nodes are the emitting states, then the junctions. It holds no weights.

    Besides its arcs, a state has a self-loop and a junction has a way into `silence`.
    """

    start: int
    silence: int
    states: int
    nodes: np.ndarray  # NODE
    arcs: np.ndarray  # ARC
    first_bound: np.ndarray  # [scopes + 1]
    bounds: np.ndarray  # all scopes, one after the other
    leaf_words: np.ndarray  # [leaves]


class Transitions(NamedTuple):
    """Log weights, by a node's `pdf`."""

    stay: np.ndarray  # of the self-loop, or of going from a junction into silence
    leave: np.ndarray  # of each arc, and of going on to a junction
    final: np.ndarray  # of ending the utterance at a junction


def transition_weights(
    topology: Topology, silence_probability: float, insertion_penalty: float
) -> Transitions:
    """A word pays the penalty as it starts. Silence may repeat in a long pause."""
    take, skip = silence_weights(silence_probability)
    stay = topology.self_loop.double()
    return Transitions(
        np.append(stay.log().numpy(), [take, take, -np.inf]),
        np.append((-stay).log1p().numpy(), np.array([0.0, skip, skip]) - insertion_penalty),
        np.append(np.full(len(stay), -np.inf), [0.0, skip, -np.inf]),
    )


def build_network(topology: Topology, lexicon: Lexicon, vocabulary: Sequence[str]) -> Network:
    """The network of `vocabulary`. It does not depend on the topology's self-loops."""
    leaves = sorted(
        (units, number)
        for number, word in enumerate(vocabulary)
        for units in topology.spell(lexicon, word)
    )
    builder = _Builder(topology, [units for units, _ in leaves])
    silence = builder.silence_entry()
    entries = builder.junction_entries()
    leaf_words = np.array([word for _, word in leaves], np.int32)

    states = len(builder.states)
    rows = [after for _, after in builder.states] + entries
    sources = np.repeat(np.arange(len(rows)), [len(row) for row in rows])
    flat = chain.from_iterable(chain.from_iterable(rows))
    targets, named = np.fromiter(flat, np.int32).reshape(-1, 2).T
    kinds = [_ALLOWS_SILENCE if SILENCE in to else _FORBIDS_SILENCE for _, to in builder.junctions]
    kinds[0] = _FOLLOWS_SILENCE

    nodes = np.zeros(len(rows), NODE)
    nodes["pdf"] = [pdf for pdf, _ in builder.states] + [topology.num_pdfs + kind for kind in kinds]
    nodes["junction"] = NO_JUNCTION
    nodes["junction"][sources[targets < 0]] = states + ~targets[targets < 0]
    sources, named, targets = sources[targets >= 0], named[targets >= 0], targets[targets >= 0]
    first_arc = np.searchsorted(sources, np.arange(len(rows) + 1))
    nodes["first_arc"], nodes["end_arc"] = first_arc[:-1], first_arc[1:]

    numbers: dict[Scope, int] = {(): SAME_SCOPE}
    # Numbered in the order of the arcs, so that a node's labels lie side by side in the memo.
    for state in targets[::-1].tolist():
        numbers.setdefault(builder.scopes[state], len(numbers))
    scopes = [numbers.get(scope, SAME_SCOPE) for scope in builder.scopes]
    scope_of = np.array(scopes + [SAME_SCOPE] * len(entries))
    narrowed = np.where(scope_of[targets] == scope_of[sources], SAME_SCOPE, scope_of[targets])
    arcs = np.zeros(len(targets), ARC)
    arcs["target"], arcs["pdf"] = targets, nodes["pdf"][targets]
    arcs["label"] = np.where(named == NO_WORD, narrowed, ~leaf_words[named])
    first_bound = np.cumsum([0, *map(len, numbers)])
    bounds = np.fromiter(chain.from_iterable(numbers), np.int32)
    return Network(
        states + builder.start, silence, states, nodes, arcs, first_bound, bounds, leaf_words
    )


class _Builder:
    """Makes states from the word ends backwards. States with the same pdf and future are one."""

    def __init__(self, topology: Topology, leaves: Sequence[Units]) -> None:
        self.topology, self.leaves = topology, leaves
        self.first_units = self._by_unit(range(len(leaves)), 0)
        self.contexts = (SILENCE, *self.first_units)
        self.states: dict[tuple[int, Arcs], int] = {}
        self.scopes: list[Scope] = []
        self.junctions: dict[tuple[int, Units], int] = {(_AFTER_SILENCE, self.contexts): 0}
        self._pdfs = cache(topology.unit_pdfs)
        self._entries: dict[tuple[int, int, int], Arcs] = {}
        self._endings: dict[tuple[int, Units], Arcs] = {}
        self.start = self._junction(SILENCE, self.contexts)

    def silence_entry(self) -> int:
        return self._chain(self._pdfs(SILENCE, SILENCE, SILENCE), ((~0, NO_WORD),))[0][0]

    def junction_entries(self) -> list[Arcs]:
        """For each junction, the first states of the words that may follow."""
        entries: list[Arcs] = []
        # One-unit words can bring new junctions to light.
        while pending := list(self.junctions)[len(entries) :]:
            for left, rights in pending:
                firsts = (self.first_units[unit] for unit in rights if unit != SILENCE)
                entries.append(
                    tuple(chain(*(self._enter(max(left, SILENCE), first, 0) for first in firsts)))
                )
        return entries

    def _junction(self, left: int, rights: Units) -> int:
        return self.junctions.setdefault(
            (self.topology.as_context[left], rights), len(self.junctions)
        )

    def _by_unit(self, leaves: range, depth: int) -> dict[int, range]:
        """Splits `leaves` by their unit at `depth`."""
        parts, first = {}, leaves.start
        for unit, group in groupby([self.leaves[leaf][depth] for leaf in leaves]):
            parts[unit] = range(first, first := first + len(list(group)))
        return parts

    def _enter(self, left: int, leaves: range, depth: int) -> Arcs:
        """The first states, after the context `left`, of the unit that `leaves` have at `depth`."""
        key = left, leaves.start, depth
        if key in self._entries:
            return self._entries[key]
        unit, arcs = self.leaves[leaves[0]][depth], list[tuple[int, int]]()
        while leaves and (len(leaves) == 1 or len(self.leaves[leaves[0]]) == depth + 1):
            ending = self._ending(left, self.leaves[leaves[0]][depth:])
            arcs += [(state, leaves[0]) for state, _ in ending]
            leaves = leaves[1:]
        context = self.topology.as_context[unit]
        options = [
            (self._pdfs(left, unit, right), self._enter(context, part, depth + 1))
            for right, part in self._by_unit(leaves, depth + 1).items()
        ]
        self._entries[key] = (*arcs, *self._branch(options))
        return self._entries[key]

    def _ending(self, left: int, units: Units) -> Arcs:
        """The first states of the last `units` of a word that is already named."""
        if (left, units) not in self._endings:
            unit, rest = units[0], units[1:]
            if rest:
                after = self._ending(self.topology.as_context[unit], rest)
                arcs = self._chain(self._pdfs(left, unit, rest[0]), after)
            else:
                forms = self._fan_out(left, unit)
                arcs = self._branch([(pdfs, ((~junction, NO_WORD),)) for pdfs, junction in forms])
            self._endings[left, units] = arcs
        return self._endings[left, units]

    def _fan_out(self, left: int, unit: int) -> list[tuple[Pdfs, int]]:
        """The different forms of a word's last unit, each with the junction that it leads to."""
        if self.topology.context is None:
            return [(self._pdfs(left, unit, SILENCE), self.start)]
        forms: dict[Pdfs, list[int]] = {}
        for right in self.contexts:
            forms.setdefault(self._pdfs(left, unit, right), []).append(right)
        return [(pdfs, self._junction(unit, tuple(rights))) for pdfs, rights in forms.items()]

    def _branch(self, options: list[tuple[Pdfs, Arcs]]) -> Arcs:
        """The first states of a tree that emits each option's pdfs and then goes on as it says."""
        if len(options) == 1:
            return self._chain(*options[0])
        arcs: list[tuple[int, int]] = []
        groups: dict[int, list[tuple[Pdfs, Arcs]]] = {}
        for pdfs, after in options:
            if pdfs:
                groups.setdefault(pdfs[0], []).append((pdfs[1:], after))
            else:
                arcs += after
        for pdf, rest in groups.items():
            arcs += self._chain((pdf,), self._branch(rest))
        return tuple(arcs)

    def _chain(self, pdfs: Pdfs, after: Arcs) -> Arcs:
        """The first state of a row that emits `pdfs` and then goes on to `after`."""
        scope = _union(
            self.scopes[state] if leaf == NO_WORD else (leaf, leaf + 1)
            for state, leaf in after
            if state >= 0
        )
        for pdf in reversed(pdfs):
            state = self.states.setdefault((pdf, after), len(self.states))
            if state == len(self.scopes):
                self.scopes.append(scope)
            after = ((state, NO_WORD),)
        if len(self.states) > MAX_STATES:
            raise InputError(
                f"the decoding network has grown past the limit of {MAX_STATES:,} states: "
                "use fewer words, pronunciations or tied states"
            )
        return after


def _union(scopes: Iterable[Scope]) -> Scope:
    different = set(scopes)
    if len(different) == 1:
        return different.pop()
    ranges = (zip(scope[::2], scope[1::2], strict=True) for scope in different)
    bounds: list[int] = []
    for first, end in sorted(chain.from_iterable(ranges)):
        if bounds and first <= bounds[-1]:
            bounds[-1] = max(bounds[-1], end)
        else:
            bounds += first, end
    return tuple(bounds)
