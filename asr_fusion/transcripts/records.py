"""What was said in one utterance or recording, word by word."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from sys import intern
from typing import TYPE_CHECKING, NamedTuple, Self, TypeAlias, cast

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
    speaker: str | None = None


# Words are immutable, so all uses of one with no time or confidence can share an object.
_bare_word = lru_cache(maxsize=1 << 16)(Word)


class WordColumns(NamedTuple):
    """Words as one list for each field. The lists are shared, so nothing may change them.

    Hours of speech pass from file to vote to file in this form, with no object for each word.
    """

    texts: Sequence[str]
    starts: Sequence[Seconds | None]
    ends: Sequence[Seconds | None]
    confidences: Sequence[float | None]
    speakers: Sequence[str | None] | None = None
    """None if no word has a speaker, as in most files."""

    @classmethod
    def of(cls, words: Sequence[Word]) -> Self:
        speakers = [word.speaker for word in words]
        return cls(
            [word.text for word in words],
            [word.start for word in words],
            [word.end for word in words],
            [word.confidence for word in words],
            speakers if any(speakers) else None,
        )

    @classmethod
    def bare(cls, texts: Iterable[str]) -> Self:
        """Words with no times or confidences."""
        shared = list(map(intern, texts))
        unknown = [None] * len(shared)
        return cls(shared, unknown, unknown, unknown)

    @classmethod
    def joined(cls, parts: Iterable["WordColumns"]) -> Self:
        whole = cls([], [], [], [])
        speakers: list[str | None] = []
        for part in parts:
            if part.speakers:
                speakers += [None] * (len(whole.texts) - len(speakers))
                speakers += part.speakers
            for column, values in zip(whole[:4], part[:4], strict=True):
                cast(list, column).extend(values)
        if not speakers:
            return whole
        return whole._replace(speakers=speakers + [None] * (len(whole.texts) - len(speakers)))

    @property
    def is_bare(self) -> bool:
        """Whether they come from `bare`: a quick way to know that they have no times."""
        return self.starts is self.ends is self.confidences

    def between(self, first: int, last: int | None) -> "WordColumns":
        span = slice(first, last)
        return WordColumns(
            self.texts[span],
            self.starts[span],
            self.ends[span],
            self.confidences[span],
            self.speakers[span] if self.speakers else None,
        )

    def words(self) -> tuple[Word, ...]:
        if self.speakers:
            return tuple(map(Word, *self[:4], self.speakers))
        if self.is_bare and self.starts.count(None) == len(self.texts):
            return tuple(map(_bare_word, self.texts))
        return tuple(map(Word, *self[:4]))


@dataclass(frozen=True, slots=True)
class Segment:
    """The part of a recording that a transcript covers. Without times, it is a whole channel."""

    recording: str
    channel: str = "A"
    start: Seconds | None = None
    end: Seconds | None = None


class _LazyWords:
    """Fills the field `words` from `_columns` when it is first read."""

    __slots__ = ("_columns",)

    if not TYPE_CHECKING:  # A type checker would take every misspelt attribute for valid.

        def __getattr__(self, name: str) -> object:
            if name == "words":
                object.__setattr__(self, name, self._columns.words())
            return object.__getattribute__(self, name)


@dataclass(frozen=True, slots=True)
class Transcript(_LazyWords):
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
        columns = getattr(self, "_columns", None)
        return list(columns.texts) if columns else [word.text for word in self.words]

    @property
    def text(self) -> str:
        return " ".join(self.tokens)

    def with_words(self, words: Iterable[Word]) -> Self:
        return type(self)(self.id, tuple(words), self.speaker, self.segment)


def from_columns(
    id: str, columns: WordColumns, speaker: str | None = None, segment: Segment | None = None
) -> Transcript:
    """A transcript like any other, but its `Word` objects are made only if they are asked for."""
    transcript = Transcript(id, (), speaker, segment)
    object.__delattr__(transcript, "words")
    object.__setattr__(transcript, "_columns", columns)
    return transcript


def columns_of(transcript: Transcript) -> WordColumns:
    return getattr(transcript, "_columns", None) or WordColumns.of(transcript.words)


Transcripts: TypeAlias = Mapping[str, Transcript]
"""One system's output, or the references, by utterance id."""
