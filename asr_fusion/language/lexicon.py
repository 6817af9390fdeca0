"""How each word is spelled in acoustic units: phones, letters or the word itself."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Self, TypeAlias

from asr_fusion.base.atomic import write_text
from asr_fusion.base.errors import InputError
from asr_fusion.base.fingerprints import fingerprint_of
from asr_fusion.language.characters import canonical
from asr_fusion.transcripts.decoding import decode, read_bytes
from asr_fusion.transcripts.limits import paused_garbage_collection

Pronunciation: TypeAlias = tuple[str, ...]

MAX_TASK_LEXICON = 2000
"""A bigger lexicon is a general dictionary: its words would swamp the decoder and not help."""

_SILENCE_TAGS = {"<sil>", "<eps>"}
_SILENCE_UNITS = {"sil", *_SILENCE_TAGS}
_COMMENT = (";;", "##")
_VARIANT_MARK = re.compile(r"(?<=.)\(\d+\)$")
_PROBABILITY = re.compile(r"\d*\.\d+(e-?\d+)?|1")
_STRESSED_VOWEL = re.compile(r"^(A[AEHOWXY]|AXR|E[HRY]|I[HXY]|O[WY]|U[HWX])[012](?=(_[BEIS])?$)")
_CMU_HEADING = b";;; # CMUdict"
_TAG = re.compile(r"<.+>|\[.+\]")


@dataclass(frozen=True)
class Lexicon:
    """Each word's pronunciations. With `whole_word`, every word is a unit of its own."""

    pronunciations: Mapping[str, tuple[Pronunciation, ...]]
    whole_word: bool = False

    @classmethod
    def from_words(cls, words: Iterable[str]) -> Self:
        """One unit per word, which suits a small vocabulary with many examples of each word."""
        return cls({word: ((word,),) for word in sorted(set(words))}, whole_word=True)

    @classmethod
    def from_letters(cls, words: Iterable[str]) -> Self:
        """One unit per lower-case letter, mark or digit. A tag such as `<noise>` is one unit."""
        spoken = (word for word in sorted(set(words)) if word.lower() not in _SILENCE_TAGS)
        return cls({word: (_letters(word),) for word in spoken})

    @classmethod
    def read(cls, path: Path | str, encoding: str | None = None) -> Self:
        """Read lines of `word unit unit ...`, as Kaldi, Sphinx and CMUdict write them.

        A variant repeats the word, or is marked as in `A(2)`. Probabilities after the word are
        ignored. So are entries for silence, which the recogniser allows between any two words.
        """
        with paused_garbage_collection():
            return cls._from_entries(_without_remarks(_read_entries(Path(path), encoding)), path)

    @classmethod
    def _from_entries(cls, entries: list[tuple[str, Pronunciation]], path: Path | str) -> Self:
        if entries and all(units == (word,) for word, units in entries):
            return cls.from_words(word for word, _ in entries)
        if all(len(units) > 1 and _PROBABILITY.fullmatch(units[0]) for _, units in entries):
            entries = [(word, _without_probabilities(units)) for word, units in entries]
        # One string for each unit, and not one for each use of it.
        units_seen = {unit for _, units in entries for unit in units}
        kept = {unit: unit for unit in units_seen if unit.lower() not in _SILENCE_UNITS}
        variants: dict[str, dict[Pronunciation, None]] = {}
        for word, units in entries:
            if spoken := tuple(filter(None, map(kept.get, units))):
                variants.setdefault(word, {})[spoken] = None
        if not variants:
            raise InputError(f"{path}: holds no pronunciations; each line is `word unit unit ...`")
        return cls({word: tuple(variants[word]) for word in sorted(variants)})

    def without_stress(self) -> Self:
        """ARPAbet's vowels without their digits. Other units, such as tones, stay as they are."""
        plain = {u: _STRESSED_VOWEL.sub(r"\1", u) for u in self.units}
        if self.whole_word or all(unit == bare for unit, bare in plain.items()):
            return self
        return type(self)(
            {
                word: tuple(dict.fromkeys(tuple(map(plain.__getitem__, v)) for v in variants))
                for word, variants in self.pronunciations.items()
            }
        )

    def write(self, path: Path | str) -> None:
        """Write one `word unit unit ...` line per pronunciation."""
        write_text(Path(path), self._text())

    @cached_property
    def units(self) -> tuple[str, ...]:
        """Every unit once, sorted. Silence is not among them."""
        spellings = (units for variants in self.pronunciations.values() for units in variants)
        return tuple(sorted({unit for units in spellings for unit in units}))

    @property
    def usual_states(self) -> int:
        """The HMM states of one unit, unless a recipe says otherwise."""
        return 10 if self.whole_word else 3

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the content."""
        return fingerprint_of(self._text(), self.whole_word)

    def _text(self) -> str:
        return "".join(
            f"{_escaped(word)} {' '.join(units)}\n"
            for word, variants in self.pronunciations.items()
            for units in variants
        )


def is_tag(word: str) -> bool:
    """Whether the word names a sound, as `<noise>` and `[laughter]` do."""
    return bool(_TAG.fullmatch(word))


def _escaped(word: str) -> str:
    """A word that looks like a variant or a comment gets a variant mark, which reading removes."""
    return f"{word}(1)" if _VARIANT_MARK.search(word) or word.startswith(_COMMENT) else word


def _letters(word: str) -> Pronunciation:
    if is_tag(word):
        return (word,)
    letters = tuple(sign for sign in word.lower() if unicodedata.category(sign)[0] in "LMN")
    return letters or (word,)


def _without_probabilities(units: Pronunciation) -> Pronunciation:
    """Kaldi's `lexiconp.txt` has one probability, and with silence probabilities there are four."""
    has_four = len(units) > 4 and all("." in unit for unit in units[1:4])
    return units[4:] if has_four else units[1:]


def _without_remarks(lines: Iterable[tuple[str, Pronunciation]]) -> list[tuple[str, Pronunciation]]:
    """A line that starts with "#" spells that sign only if other words have its units too."""
    entries = list(lines)
    used = {unit for word, units in entries if word != "#" for unit in units}
    return [
        (word, units)
        for word, units in entries
        if word != "#" or all(unit in used or "#" in unit for unit in units)
    ]


def _read_entries(path: Path, encoding: str | None) -> Iterable[tuple[str, Pronunciation]]:
    data = read_bytes(path)
    # Version 0.7 of the CMU dictionary is in Latin-1.
    encoding = encoding or ("latin-1" if data.startswith(_CMU_HEADING) else None)
    text = canonical(decode(data, path, encoding))
    for number, line in enumerate(text.split("\n"), start=1):
        fields = line.split()
        if fields in ([], ["#"]) or (
            fields[0].startswith(_COMMENT) and not fields[0].endswith("(1)")
        ):
            continue
        if "#" in fields[2:]:
            fields = fields[: fields.index("#", 2)]
        if len(fields) == 1:
            raise InputError(
                f"{path}, line {number}: '{fields[0]}' has no pronunciation; "
                "write `word unit unit ...` with spaces between"
            )
        yield _VARIANT_MARK.sub("", fields[0]), tuple(fields[1:])
