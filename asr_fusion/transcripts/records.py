"""What was said in one utterance or recording, word by word."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self, TypeAlias

Seconds: TypeAlias = float


@dataclass(frozen=True, slots=True)
class Word:
    """One word. A time or confidence that its source did not give is None, never 0."""

    text: str
    start: Seconds | None = None
    end: Seconds | None = None
    confidence: float | None = None


@dataclass(frozen=True, slots=True)
class Transcript:
    """The words of one utterance or recording, in spoken order."""

    id: str
    words: tuple[Word, ...] = ()
    speaker: str | None = None

    @classmethod
    def from_text(cls, id: str, text: str, speaker: str | None = None) -> Self:
        return cls(id, tuple(Word(token) for token in text.split()), speaker)

    @property
    def tokens(self) -> list[str]:
        return [word.text for word in self.words]

    @property
    def text(self) -> str:
        return " ".join(self.tokens)


Transcripts: TypeAlias = Mapping[str, Transcript]
"""One system's output, or the references, by utterance id."""
