"""How well the punctuation and the capitals of a transcript match the references'."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

from rapidfuzz.distance import Levenshtein

from asr_fusion.transcripts import Transcripts
from asr_fusion.transcripts.letters import letters_of
from asr_fusion.transcripts.matching import match_references
from asr_fusion.transcripts.scripts import split_unspaced

MARKS = {"comma": ",，、،", "full_stop": ".。．।۔!！", "question_mark": "?？؟"}
"""An exclamation mark counts as a full stop, as which of the two to write is a matter of taste."""
_KINDS = {character: kind for kind, characters in MARKS.items() for character in characters}
_CAPITAL = "capital"


@dataclass(frozen=True, slots=True)
class Matches:
    """How often the references have something, the hypotheses have it, and both at one word."""

    expected: int = 0
    written: int = 0
    right: int = 0

    @property
    def f1(self) -> float | None:
        """In percent, or None if the references never have it."""
        return 200 * self.right / (self.expected + self.written) if self.expected else None

    def __add__(self, other: "Matches") -> "Matches":
        return Matches(
            self.expected + other.expected, self.written + other.written, self.right + other.right
        )

    def to_dict(self) -> dict[str, float | None]:
        return {
            "f1": self.f1,
            "expected": self.expected,
            "written": self.written,
            "right": self.right,
        }


@dataclass(frozen=True, slots=True)
class StyleScore:
    marks: dict[str, Matches]
    """By kind, as in `MARKS`."""
    capitals: Matches

    @property
    def punctuation(self) -> Matches:
        """All marks pooled. A mark of the wrong kind is both missed and wrongly written."""
        return sum(self.marks.values(), Matches())

    def to_dict(self) -> dict[str, Any]:
        kinds = {kind: matches.to_dict() for kind, matches in self.marks.items()}
        return {
            "punctuation": self.punctuation.to_dict() | kinds,
            "capitals": self.capitals.to_dict(),
        }


def score_style(references: Transcripts, hypotheses: Transcripts) -> StyleScore:
    """Compare the mark after each word, and whether it has a capital. Do not normalise first.

    Only words that the two sides align count, right or substituted, so that a missing word is not
    charged a second time.
    """
    references, hypotheses = match_references(references, hypotheses)
    pairs: Counter[tuple[str, str]] = Counter()
    for id, item in hypotheses.items():
        for expected, written in _aligned(_styled(references[id].text), _styled(item.text)):
            pairs[expected.mark, written.mark] += 1
            pairs[expected.case, written.case] += 1

    def matches(kind: str) -> Matches:
        expected = sum(count for pair, count in pairs.items() if pair[0] == kind)
        written = sum(count for pair, count in pairs.items() if pair[1] == kind)
        return Matches(expected, written, pairs[kind, kind])

    return StyleScore({kind: matches(kind) for kind in MARKS}, matches(_CAPITAL))


class _Styled(NamedTuple):
    letters: str
    mark: str
    case: str


def _styled(text: str) -> list[_Styled]:
    """The words of `text`. A mark that stands alone, or after a tag, goes to the word before."""
    words: list[_Styled] = []
    for word in map(_style_of, split_unspaced(text)):
        if word.letters:
            words.append(word)
        elif words and word.mark:
            words[-1] = words[-1]._replace(mark=word.mark)
    return words


@lru_cache(maxsize=1 << 16)
def _style_of(token: str) -> _Styled:
    end = max((index + 1 for index, it in enumerate(token) if it.isalnum()), default=0)
    # The last mark counts, so that "U.S.," has a comma.
    mark = next((_KINDS[it] for it in reversed(token[end:]) if it in _KINDS), "")
    is_word = end > 0 and token[0] not in "<["
    case = _CAPITAL if token != token.lower() else ""
    return _Styled(letters_of(token) if is_word else "", mark, case)


def _aligned(left: list[_Styled], right: list[_Styled]) -> Iterator[tuple[_Styled, _Styled]]:
    blocks = Levenshtein.opcodes([it.letters for it in left], [it.letters for it in right])
    for tag, i, i_end, j, j_end in blocks.as_list():
        if tag in ("equal", "replace"):
            yield from zip(left[i:i_end], right[j:j_end], strict=True)
