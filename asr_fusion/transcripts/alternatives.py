"""Transcripts that also hold what else their recogniser considered."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from asr_fusion.transcripts.records import Transcript

if TYPE_CHECKING:
    from asr_fusion.transcripts.lattices.record import WordLattice


class Choice(NamedTuple):
    """An entry of an N-best list."""

    words: Sequence[str]
    score: float | None = None
    """The natural logarithm of its posterior, up to a constant for the list."""


@dataclass(frozen=True, slots=True)
class LatticeTranscript(Transcript):
    """Whatever changes the words gives a plain transcript."""

    lattice: "WordLattice | None" = None


def lattice_of(transcript: Transcript) -> "WordLattice | None":
    return transcript.lattice if isinstance(transcript, LatticeTranscript) else None


def with_lattice(transcript: Transcript, lattice: "WordLattice | None") -> Transcript:
    """`transcript`, with the paths of `lattice` as its alternatives."""
    if lattice is None:
        return transcript
    return LatticeTranscript(
        transcript.id, transcript.words, transcript.speaker, transcript.segment, lattice
    )


def with_lists(transcript: Transcript, lists: Sequence[Sequence[Choice]]) -> Transcript:
    """`transcript`, with the N-best lists of its passages as its alternatives, if they have any."""
    if all(len(choices) < 2 for choices in lists):
        return transcript
    from asr_fusion.transcripts.lattices.lists import lattice_of_lists

    return with_lattice(transcript, lattice_of_lists(filter(None, lists)))
