"""Which systems take part in which utterances: recognisers in all, a crowd's workers in a few."""

import logging
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from asr_fusion.fusion.words.network.slots import EMPTY_SEAT, NO_WORD, WordNetwork
from asr_fusion.transcripts.alternatives import lattice_of
from asr_fusion.transcripts.records import Transcript, Transcripts

if TYPE_CHECKING:
    from asr_fusion.transcripts.lattices import WordLattice

logger = logging.getLogger(__name__)

Systems: TypeAlias = Mapping[str, Transcripts]

CROWD_COVERAGE = 0.75
"""Systems that cover less than this share of the utterances, on average, are a crowd."""
SHORTEST_GAP = 3
"""Fewer missing words than this are an ordinary deletion."""


def is_crowd(systems: Systems) -> bool:
    """Whether each utterance has its own few systems, as workers share out a job."""
    sizes = [len(transcripts) for transcripts in systems.values() if transcripts]
    utterances = len(set().union(*systems.values()))
    return len(sizes) > 2 and sum(sizes) < CROWD_COVERAGE * len(sizes) * utterances


def lattices_in(systems: Systems) -> dict[tuple[str, str], "WordLattice"]:
    """Those that came with the transcripts, by system and id."""
    return {
        (name, id): lattice
        for name, transcripts in systems.items()
        for id, item in transcripts.items()
        if (lattice := lattice_of(item)) is not None
    }


def fill_missing_unless_crowd(systems: Systems, ids: Collection[str]) -> Systems:
    """A recogniser with no output heard nothing, but a crowd's workers were not asked."""
    return systems if is_crowd(systems) else fill_missing(systems, ids)


def fill_missing(systems: Systems, ids: Collection[str]) -> Systems:
    """The systems with an empty transcript, and one warning, for those of `ids` that they lack."""
    gaps = {name: [id for id in ids if id not in it] for name, it in systems.items()}
    if counts := [f"{name} lacks {len(gap)} of {len(ids)}" for name, gap in gaps.items() if gap]:
        logger.warning(
            "missing utterances count as empty, and vote for nothing: %s", ", ".join(counts)
        )
    return {
        name: {**it, **{id: Transcript(id) for id in gaps[name]}} for name, it in systems.items()
    }


def abstain_in_gaps(network: WordNetwork, faulty: Collection[tuple[str, str]]) -> WordNetwork:
    """Each of the `faulty` (system, id) casts no vote where it lacks a stretch that most have.

    A system that was caught in a loop did not hear silence there. It did not listen.
    """
    if not faulty:
        return network
    tokens = network.tokens.copy()
    places = {id: place for place, id in enumerate(network.ids)}
    for system, id in faulty:
        seats = network.seats[places[id]].tolist()
        rows = slice(*network.offsets[places[id] : places[id] + 2])
        column = tokens[rows, seats.index(network.systems.index(system))]
        speaking = (network.tokens[rows] > NO_WORD).sum(1)
        others = len(seats) - seats.count(EMPTY_SEAT) - 1
        edges = np.flatnonzero(np.diff(column == NO_WORD, prepend=False, append=False))
        for first, last in edges.reshape(-1, 2).tolist():
            if last - first >= SHORTEST_GAP and 2 * speaking[first:last].mean() > others:
                column[first:last] = EMPTY_SEAT
    return replace(network, tokens=tokens)
