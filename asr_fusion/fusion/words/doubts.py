"""The stretches of a fused transcript that a person should look at."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Rival:
    """A reading as it would be written in the transcript. It may be empty."""

    text: str
    systems: tuple[str, ...]
    """Who said it. Empty if it comes from the audio or the user's terms alone."""
    probability: float


@dataclass(frozen=True, slots=True)
class Doubt:
    """`words[first:last]` of a transcript, which is no word at all where silence won."""

    first: int
    last: int
    rivals: tuple[Rival, ...]
    """The winner first, then the others from likely to unlikely."""
    risk: float
    """The errors that are expected here, for each word that a person has to check."""
