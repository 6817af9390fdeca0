"""From a format's items to words: their fields, pieces of words, punctuation and speakers."""

import unicodedata
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from operator import itemgetter

from asr_fusion.transcripts.formats.json.node import Node
from asr_fusion.transcripts.records import Seconds, Word, split_words
from asr_fusion.transcripts.scripts import split_unspaced
from asr_fusion.transcripts.timing import respell

_MIN_SPACED_SHARE = 0.1
_TAIL = 4  # Characters: enough to see the script of a word behind its punctuation.


@dataclass(frozen=True, slots=True)
class Fields:
    """The keys under which a format keeps a word, or a segment. Each is a list of choices."""

    text: tuple[str, ...]
    start: tuple[str, ...] = ("start",)
    end: tuple[str, ...] = ("end",)
    duration: tuple[str, ...] = ()
    confidence: tuple[str, ...] = ("confidence",)
    speaker: tuple[str, ...] = ("speaker",)
    per_second: int = 1

    def span(self, item: Node) -> tuple[Seconds | None, Seconds | None]:
        start = item.time(*self.start, per_second=self.per_second)
        end = item.time(*self.end, per_second=self.per_second)
        if end is None and start is not None and self.duration:
            duration = item.time(*self.duration, per_second=self.per_second)
            end = None if duration is None else round(start + duration, 7)
        return start, end

    def piece(self, item: Node) -> Word:
        """The item as it stands, with any spaces in its text."""
        text = item.text(*self.text, required=True)
        confidence = item.number(*self.confidence)
        return Word(text, *self.span(item), confidence, item.speaker(*self.speaker))

    def pieces(self, items: Sequence[Node]) -> list[Word]:
        return list(map(self.piece, items))

    def words(self, items: Sequence[Node]) -> list[Word]:
        """The items' words, in the list's order whatever their times."""
        return split(self.pieces(items))


def split(pieces: Iterable[Word]) -> list[Word]:
    """Each piece as the words of its text, which share its time evenly."""
    return [word for piece in pieces for word in merge([piece])]


def merge(pieces: Sequence[Word]) -> list[Word]:
    """The words that the pieces spell together."""
    first = pieces[0]
    texts = split_words(first.text if len(pieces) == 1 else "".join(p.text for p in pieces))
    if len(pieces) == len(texts) == 1:
        return [Word(texts[0], first.start, first.end, first.confidence, first.speaker)]
    return respell(pieces, texts)


def are_spaced(pieces: Sequence[Word]) -> bool:
    """Whether spaces show where words begin. If not, each piece is a word."""
    spaced = sum(piece.text.startswith(" ") for piece in pieces)
    return spaced > 0 and spaced >= _MIN_SPACED_SHARE * len(pieces)


def join(pieces: Iterable[Word]) -> list[Word]:
    """Pieces as words: one with no space before it continues the word, if its script has spaces."""
    groups: list[list[Word]] = []
    tail = " "
    for piece in pieces:
        for index, word in enumerate(merge([piece])):
            if index or _is_break(tail, piece.text[0]):
                groups.append([])
            groups[-1].append(word)
        tail = (tail + piece.text)[-_TAIL:]
    return [word for group in groups for word in (merge(group) if group[1:] else group)]


def _is_break(tail: str, following: str) -> bool:
    if tail[-1].isspace() or following.isspace():
        return True
    return len(split_unspaced(tail + following)) > len(split_unspaced(tail))


def whole(word: Word) -> Word:
    """A piece for `join` that begins a word."""
    return Word(f" {word.text}", word.start, word.end, word.confidence, word.speaker)


def punctuate(items: Iterable[Word | str]) -> list[Word]:
    """Words, with the punctuation marks that stand between them attached.

    A mark joins the word before it, unless it opens something, as `¿` does.
    """
    pieces: list[Word] = []
    is_open = False
    for item in items:
        if isinstance(item, Word):
            pieces.append(item if is_open else whole(item))
            is_open = False
        elif item:
            opens = _opens(item[0])
            pieces.append(Word(f" {item}" if opens and not is_open else item))
            is_open = opens
    return join(pieces)


def _opens(character: str) -> bool:
    return character in "¿¡" or unicodedata.category(character) in ("Ps", "Pi")


def spoken_by(words: list[Word], speaker: str | None) -> list[Word]:
    """The words, with `speaker` for those that name none."""
    if speaker is None:
        return words
    return [word if word.speaker else replace(word, speaker=speaker) for word in words]


def in_turns(words: list[Word], turns: Iterable[tuple[Seconds | None, str | None]]) -> list[Word]:
    """The words, each with the speaker of the last turn to start by then, if it names none."""
    timed = [(start, name) for start, name in turns if start is not None]
    if not any(name for _, name in timed):
        return words
    starts, names = zip(*sorted(timed, key=itemgetter(0)), strict=True)
    result, turn = [], 0
    for word in words:
        if word.start is not None:
            turn = max(bisect_right(starts, word.start) - 1, 0)
        result.append(word if word.speaker else replace(word, speaker=names[turn]))
    return result
