"""What was said in one utterance or recording, word by word."""

import re
from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import repeat
from typing import Self, TypeAlias

Seconds: TypeAlias = float

_UNBROKEN = re.compile(r"[\S\u00a0\u2007\u202f]+")


def split_words(text: str) -> list[str]:
    """Split at white space, but not at a no-break space."""
    if "\u00a0" in text or "\u202f" in text or "\u2007" in text:
        return [token for token in map(str.strip, _UNBROKEN.findall(text)) if token]
    return text.split()


@dataclass(frozen=True, slots=True)
class Word:
    """One word. A time or confidence that its source did not give is None, never 0."""

    text: str
    start: Seconds | None = None
    end: Seconds | None = None
    confidence: float | None = None


# Words are immutable, so all uses of one with no time or confidence can share an object.
_bare_word = lru_cache(maxsize=1 << 16)(Word)


def words_from_columns(
    texts: Sequence[str],
    starts: Iterable[Seconds | None] | None = None,
    ends: Iterable[Seconds | None] | None = None,
    confidences: Iterable[float | None] | None = None,
) -> tuple[Word, ...]:
    """The same as `tuple(map(Word, ...))`, in a third of the time: the loops stay in C."""
    words = tuple(map(object.__new__, repeat(Word, len(texts))))
    columns = {"text": texts, "start": starts, "end": ends, "confidence": confidences}
    for field, column in columns.items():
        fill = getattr(Word, field).__set__
        deque(map(fill, words, repeat(None) if column is None else column), maxlen=0)
    return words


@dataclass(frozen=True, slots=True)
class Segment:
    """The part of a recording that a transcript covers. Without times, it is a whole channel."""

    recording: str
    channel: str = "A"
    start: Seconds | None = None
    end: Seconds | None = None


@dataclass(frozen=True, slots=True)
class Transcript:
    """The words of one utterance or recording, in spoken order."""

    id: str
    words: tuple[Word, ...] = ()
    speaker: str | None = None
    segment: Segment | None = None

    @classmethod
    def from_text(cls, id: str, text: str, speaker: str | None = None) -> Self:
        return cls(id, tuple(map(_bare_word, split_words(text))), speaker)

    @property
    def tokens(self) -> list[str]:
        return [word.text for word in self.words]

    @property
    def text(self) -> str:
        return " ".join(self.tokens)

    def with_words(self, words: Iterable[Word]) -> Self:
        return type(self)(self.id, tuple(words), self.speaker, self.segment)


Transcripts: TypeAlias = Mapping[str, Transcript]
"""One system's output, or the references, by utterance id."""
