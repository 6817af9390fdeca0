"""Evidence: anything but the votes that can score the rival readings of a stretch."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from asr_fusion.transcripts.records import Seconds, Segment


class Reading(NamedTuple):
    """One version of a stretch. It may be empty."""

    spoken: str
    """Lower-case words as they are said: "five point two million dollars"."""
    written: str
    """With case, marks and digits: "$5.2 million,"."""


class Stretch(NamedTuple):
    """A word that is settled, with one reading, or a dispute, with the likeliest reading first."""

    readings: tuple[Reading, ...]
    start: Seconds | None = None
    """By the inputs' own clocks, which may be off."""
    end: Seconds | None = None


class Draft(NamedTuple):
    """One utterance or recording, as far as the votes decide it."""

    id: str
    stretches: Sequence[Stretch]
    segment: Segment | None = None


class Finding(NamedTuple):
    """What the evidence says of one stretch."""

    scores: tuple[float, ...]
    """A log score for each reading, then one for the `proposal`. Only differences count."""
    proposal: Reading | None = None
    """The evidence's own reading, if it is none of the stretch's."""


@dataclass(frozen=True)
class Report:
    """What the evidence says of one draft. It is empty where the evidence does not apply."""

    findings: Mapping[int, Finding] = field(default_factory=dict)
    """By the stretch's place in the draft. A settled word is here only if it has a proposal."""
    confirmed: int = 0
    """How many of the `checked` settled words the evidence would have chosen by itself."""
    checked: int = 0


class Evidence(Protocol):
    def weigh(self, drafts: Sequence[Draft]) -> Iterator[Report]:
        """A report on each draft, in order. Other stretches count as their first reading."""


class Clock(Protocol):
    def time(self, drafts: Sequence[Draft]) -> Iterator[list[tuple[Seconds, Seconds]] | None]:
        """For each draft, when each stretch's first reading is said, or None if that is unknown."""
