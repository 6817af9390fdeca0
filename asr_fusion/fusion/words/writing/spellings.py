"""Names and jargon: the user's terms, and the way that a recording usually spells a name."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cache

import numpy as np
from jellyfish import metaphone
from rapidfuzz.distance import Indel
from rapidfuzz.process import extract

from asr_fusion.fusion.words.disputes.rivals import Rivals
from asr_fusion.fusion.words.writing.lines import ASIDE, Line, Written, rewritten, starts_sentence
from asr_fusion.language.english.knowledge import COMMON, english

_NEAR = 0.8
_NEAR_IN_SOUND = 0.6
"""How alike two spellings must be, and how alike if they also sound the same."""
_SHORTEST_MENDED = 4
_USUAL = 3
"""A name's spelling is the usual one if it is this many times as frequent as another."""
_RECORDING = 500
_POSSESSIVE = re.compile(r"['’]s$", re.IGNORECASE)


class Terms:
    """Words or phrases, each written as it should appear."""

    def __init__(self, terms: Iterable[str], is_english: bool) -> None:
        self._by_letters = {_letters(term): " ".join(term.split()) for term in terms}
        self._by_letters.pop("", None)
        self._is_english = is_english
        self._longest = 2 + max((len(it.split()) for it in self._by_letters.values()), default=0)
        self._nearest = cache(self._find_nearest)

    def __bool__(self) -> bool:
        return bool(self._by_letters)

    def touch(self, words: Sequence[Written], first: int, last: int) -> bool:
        """Whether a term, or a near spelling of one, has a word in `words[first:last]`."""
        return any(a < last and b > first for a, b, _ in self._matches(words))

    def mend(self, line: Line) -> Line:
        """`line` with each term in the user's spelling."""
        for first, last, term in reversed(self._matches(line)):
            old = line[first:last]
            # The term "Apple" or "US" is no reason to give every such word a capital.
            is_plain = term[1:].islower() or term.isupper()
            if not (
                is_plain
                and len(old) == 1
                and _stem(old[0].core) == term.lower()
                and self._is_common(old[0])
            ):
                line[first:last] = _respelled(
                    old, term, starts_sentence(line, first), self._is_english
                )
        return line

    def _matches(self, words: Sequence[Written]) -> list[tuple[int, int, str]]:
        """Spans that spell a term or nearly, in order. Of two that overlap, the nearer counts."""
        found = []
        for first in range(len(words)):
            letters, suspect = "", False
            for last in range(first, min(first + self._longest, len(words))):
                word = words[last]
                if word.stretch == ASIDE or (last > first and words[last - 1].closing.strip("-")):
                    break
                letters += _letters(word.core)
                is_name = word.core[:1].isupper() and not starts_sentence(words, last)
                suspect = suspect or (is_name and word.core != "I") or not self._is_common(word)
                if letters in self._by_letters:
                    found.append((-2.0, first - last, first, last + 1, letters))
                elif suspect and (near := self._nearest(letters)):
                    found.append((-near[1], last - first, first, last + 1, near[0]))
        taken: set[int] = set()
        matches = []
        for *_, first, last, letters in sorted(found):
            if taken.isdisjoint(range(first, last)):
                taken.update(range(first, last))
                matches.append((first, last, self._by_letters[letters]))
        return sorted(matches)

    def _find_nearest(self, letters: str) -> tuple[str, float] | None:
        close = extract(
            letters,
            list(self._by_letters),
            scorer=Indel.normalized_similarity,
            score_cutoff=_NEAR_IN_SOUND,
        )
        return next(
            ((it, score) for it, score, _ in close if _is_misspelling(letters, it, score)), None
        )

    def _is_common(self, word: Written) -> bool:
        return self._is_english and all(map(_is_common, word.spoken))


def unify_names(lines: Sequence[Line], rivals: Rivals) -> None:
    """Spell a name that is seldom spelled so as it usually is.

    Some system must have the usual spelling there, unless the two sound the same. A long line is
    a recording of its own, and the short ones count as one together.
    """
    _unify([line for line in lines if len(line) < _RECORDING], rivals)
    for line in lines:
        if len(line) >= _RECORDING:
            _unify([line], rivals)


def _unify(lines: Sequence[Line], rivals: Rivals) -> None:
    is_english = rivals.stretches.inputs.is_english
    counts = Counter(_stem(it.core) for line in lines for it in line)
    names = {
        _stem(word.core)
        for line in lines
        for at, word in enumerate(line)
        if word.core[:1].isupper() and not starts_sentence(line, at) and word.stretch != ASIDE
    }
    frequent = {
        _letters(name): name
        for name in sorted(names, key=lambda it: (counts[it], it))
        if counts[name] >= _USUAL
    }

    @cache
    def usual_for(stem: str) -> list[tuple[str, bool]]:
        letters = _letters(stem)
        close = extract(
            letters, list(frequent), scorer=Indel.normalized_similarity, score_cutoff=_NEAR_IN_SOUND
        )
        is_rare = not (is_english and _is_common(stem.lower()))
        return [
            (frequent[it], is_rare and _sounds_same(letters, it) and score >= _NEAR_IN_SOUND + 0.1)
            for it, score, _ in close
            if counts[frequent[it]] >= _USUAL * counts[stem] and _may_be_mended(letters, it)
        ]

    for line in lines:
        for at, word in enumerate(line):
            stem = _stem(word.core)
            if word.stretch == ASIDE or not (
                stem in names or (is_english and not _is_common(stem.lower()))
            ):
                continue
            for name, is_sure in usual_for(stem):
                if is_sure or _some_system_has(rivals, word.stretch, name):
                    line[at : at + 1] = _respelled([word], name, False, is_english)[:1]
                    break


def _some_system_has(rivals: Rivals, stretch: int, name: str) -> bool:
    first, last = np.searchsorted(rivals.stretch, [stretch, stretch + 1])
    return any(_letters(name) in map(_letters, it.spoken) for it in rivals.wordings[first:last])


def _respelled(old: Line, spelling: str, begins: bool, is_english: bool) -> Line:
    possessive = _POSSESSIVE.search(old[-1].core)
    if possessive and not _POSSESSIVE.search(spelling):
        spelling += possessive[0]
    if begins and old[0].core[:1].isupper() and spelling.islower():
        spelling = spelling[0].upper() + spelling[1:]
    return rewritten(old, spelling, is_english)


def _is_misspelling(letters: str, term: str, likeness: float) -> bool:
    return _may_be_mended(letters, term) and (likeness >= _NEAR or _sounds_same(letters, term))


def _may_be_mended(letters: str, term: str) -> bool:
    """Not a short word, another form of the term, or a product with another number."""
    shorter, longer = sorted((letters, term), key=len)
    is_other_form = longer.startswith(shorter) and longer.removeprefix(shorter) not in (
        "e",
        "h",
        shorter[-1:],
    )
    same_digits = re.findall(r"\d", letters) == re.findall(r"\d", term)
    return (
        len(shorter) >= _SHORTEST_MENDED and not is_other_form and same_digits and letters != term
    )


def _sounds_same(one: str, other: str) -> bool:
    return (one + other).isascii() and metaphone(one) == metaphone(other)


@cache
def _is_common(word: str) -> bool:
    return english().frequency(word) > COMMON


@cache
def _stem(core: str) -> str:
    return _POSSESSIVE.sub("", core)


@cache
def _letters(text: str) -> str:
    return "".join(filter(str.isalnum, _stem(text).lower()))
