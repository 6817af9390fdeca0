"""Giving each vote of a network its rivals: what else its system's lattice has in that slot."""

import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np
from rapidfuzz.distance import Levenshtein

from asr_fusion.fusion.words.network.arrays import offsets_of, take
from asr_fusion.fusion.words.network.lattice_alignment import Arcs, align_lattice, with_gaps
from asr_fusion.fusion.words.network.slots import EMPTY_SEAT, NO_WORD, Alternatives, WordNetwork
from asr_fusion.transcripts.lattices import WordLattice, best_path, pruned
from asr_fusion.transcripts.lattices.paths import arrival_shares
from asr_fusion.transcripts.lattices.respelling import respelled

logger = logging.getLogger(__name__)

Lattices: TypeAlias = Mapping[tuple[str, str], WordLattice]
"""By system and id."""

LEAST_POSTERIOR = 0.03
MOST_ALTERNATIVES = 3
"""For one vote."""
_BEAM = 8.0
_PIECE_WORDS = 100
_MAX_CELLS = 30_000_000
"""Arcs times slots, in one piece of a lattice."""
_UNKNOWN_VOTE = 1e-4
# Of alignments with equally many errors, the best puts a word with its like, or at least in a slot.
_WITH_ITS_LIKE, _IN_A_SLOT = 0.7, 0.99


class _Heard(NamedTuple):
    """What a lattice has at each place: a slot, or a gap beside one."""

    own: np.ndarray
    """`[places]`: the posterior of the seat's vote."""
    tokens: np.ndarray
    """`[places, MOST_ALTERNATIVES]`"""
    posteriors: np.ndarray

    @classmethod
    def sure(cls, *shape: int) -> "_Heard":
        wide = (*shape, MOST_ALTERNATIVES)
        return cls(np.ones(shape), np.full(wide, EMPTY_SEAT, np.int32), np.zeros(wide, np.float32))


def add_alternatives(
    network: WordNetwork,
    lattices: Lattices,
    spell: Callable[[str], Sequence[str]],
    key: Callable[[str], str] | None = None,
) -> WordNetwork:
    """The same votes with their alternatives, and new slots for words that only a lattice has.

    `spell` writes one of a lattice's words as the transcripts were written for `build_network`,
    and `key` is the one given there.
    """
    numbers = {text: token for token, text in enumerate(network.vocabulary)}
    spellings: dict[int, str] = {}

    def token_of(text: str) -> int:
        token = numbers.setdefault(key(text) if key else text, len(numbers))
        spellings.setdefault(token, text)
        return token

    # Each utterance has a gap before each of its slots, and one at its end.
    bounds = 2 * network.offsets + np.arange(len(network.offsets))
    heard = _Heard.sure(bounds[-1], network.tokens.shape[1])
    for utterance, (id, seats) in enumerate(zip(network.ids, network.seats.tolist(), strict=True)):
        votes = with_gaps(network.tokens[slice(*network.offsets[utterance : utterance + 2])])
        for seat, system in enumerate(seats):
            if system == EMPTY_SEAT or not (lattice := lattices.get((network.systems[system], id))):
                continue
            lattice = pruned(lattice, _BEAM)
            lattice = respelled(lattice, list(map(spell, lattice.vocabulary)))
            tokens = np.array([*map(token_of, lattice.vocabulary), NO_WORD])[lattice.words]
            places = slice(*bounds[utterance : utterance + 2])
            _hear(lattice, tokens, votes, seat, _Heard(*(it[places, seat] for it in heard)), id)

    old_slots = np.full(bounds[-1], -1)
    old_slots[2 * np.arange(len(network)) + network.utterance + 1] = np.arange(len(network))
    kept = (old_slots >= 0) | (heard.tokens != EMPTY_SEAT).any((1, 2))
    alternatives = Alternatives(*(it[kept] for it in heard))
    grown = _with_slots(network, old_slots[kept], offsets_of(kept)[bounds])
    texts = tuple(spellings.get(token, text) for text, token in numbers.items())
    return replace(grown, vocabulary=tuple(numbers), alternatives=alternatives, spellings=texts)


def _hear(
    lattice: WordLattice, tokens: np.ndarray, votes: np.ndarray, seat: int, heard: _Heard, id: str
) -> None:
    """Fill `heard` from the lattice, whose arcs have `tokens`, beside `votes [places, seats]`."""
    own, shares = votes[:, seat], arrival_shares(lattice)
    for (first, begin), (last, end) in pairwise(_cuts(lattice, tokens, own)):
        span = slice(*np.searchsorted(lattice.targets, [first, last], side="right"))
        if (span.stop - span.start) * (end - begin) > _MAX_CELLS:
            logger.warning("a part of the lattice of '%s' is too dense, and is not used", id)
            continue
        kinds, local = np.unique(np.append(NO_WORD, tokens[span]), return_inverse=True)
        sources, targets = (it[span] - np.int32(first) for it in (lattice.sources, lattice.targets))
        arcs = Arcs(sources, targets, local[1:].astype(np.int32), shares[span])
        is_own = kinds[:, None] == own[begin:end]
        costs = np.where((votes[begin:end] > NO_WORD).any(1), _IN_A_SLOT, 1.0) * ~is_own
        costs[(kinds[:, None, None] == votes[begin:end]).any(2) & ~is_own] = _WITH_ITS_LIKE
        costs[0] = ~is_own[0]
        posteriors = align_lattice(arcs, costs)[1][..., 0]
        heard.own[begin:end] = (posteriors * is_own).sum(0)
        others = (posteriors * ~is_own).T
        best = np.argsort(-others, axis=1, kind="stable")[:, :MOST_ALTERNATIVES]
        heard.tokens[begin:end, : best.shape[1]] = kinds[best]
        heard.posteriors[begin:end, : best.shape[1]] = np.take_along_axis(others, best, 1)

    # A vote that the lattice lacks was written from several of its words, as "25" is.
    unknown = heard.own < _UNKNOWN_VOTE
    is_near = np.convolve(unknown & (own != NO_WORD), np.ones(5))[2:-2] > 0
    unknown |= is_near & (own == NO_WORD)
    heard.own[unknown], heard.posteriors[unknown] = 1.0, 0.0
    weak = heard.posteriors < LEAST_POSTERIOR
    heard.tokens[weak], heard.posteriors[weak] = EMPTY_SEAT, 0.0


def _cuts(lattice: WordLattice, tokens: np.ndarray, own: np.ndarray) -> Iterator[tuple[int, int]]:
    """Nodes that every path passes, each with its place among the votes. They keep the cost linear.

    Apart from the two ends, each follows a word that the best path and the votes share.
    """
    yield 0, 0
    places = np.flatnonzero(own > NO_WORD)
    if len(places) > _PIECE_WORDS:
        nodes = len(lattice.times)
        jumps = np.bincount(lattice.sources + 1, minlength=nodes) - np.bincount(lattice.targets)
        is_passed = jumps.cumsum() == 0
        path = best_path(lattice)
        path = path[tokens[path] != NO_WORD]
        edits = Levenshtein.opcodes(tokens[path].tolist(), own[places].tolist())
        done = 0
        for block in edits.as_matching_blocks():
            for step in range(block.size):
                node, word = lattice.targets[path[block.a + step]], block.b + step
                if word - done >= _PIECE_WORDS and is_passed[node] and node < nodes - 1:
                    yield node, places[word] + 1
                    done = word
    yield len(lattice.times) - 1, len(own)


def _with_slots(network: WordNetwork, old_slots: np.ndarray, offsets: np.ndarray) -> WordNetwork:
    """`network` with the rows `old_slots`, where -1 is a slot in which every seat is silent."""
    is_seated = np.repeat(network.seats != EMPTY_SEAT, np.diff(offsets), 0)
    return replace(
        network,
        offsets=offsets,
        tokens=np.where(is_seated, take(network.tokens, old_slots, NO_WORD), EMPTY_SEAT),
        starts=take(network.starts, old_slots, np.nan),
        ends=take(network.ends, old_slots, np.nan),
        confidences=take(network.confidences, old_slots, np.nan),
        speakers=None if network.speakers is None else take(network.speakers, old_slots, -1),
        forms=None if network.forms is None else take(network.forms, old_slots, NO_WORD),
    )
