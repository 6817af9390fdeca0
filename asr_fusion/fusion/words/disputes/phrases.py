"""A phrase is a written word, or the few that are said as one, taken apart for comparing."""

import re
import unicodedata
from typing import NamedTuple

from asr_fusion.fusion.words.network.slots import JOINER
from asr_fusion.language.english import speaking

SENTENCE_ENDS = ".?!。？！؟।"

_TAG = re.compile(r"\x1b\[[\d;]*m|<[^<>]*>|\[[^\[\]]*\]")
_NO_EVENT = re.compile(r"unk|blank|sil|^.?s>$|eps|\x1b|\[_|<\|", re.IGNORECASE)
_OPENERS = "\"'“”‘„«‹([{¿¡「『（【《…—–*♪"
_CLOSERS = "\"'“”»›)]}.,;:?!…—–*♪」』）】》。、，．！？：；؟،؛।॥ \u00a0\u202f"
_ELIDED_START = re.compile(r"'(\d\d|(tis|twas|twere|twould|em|cause|til|bout)\b)", re.IGNORECASE)
_ELIDED_END = re.compile(r"(s|in)'(?!\w)", re.IGNORECASE)
_INITIALS = re.compile(r"(\w\.)+\w")


class Phrase(NamedTuple):
    opening: str
    core: str
    """As written, without the marks before and after it."""
    closing: str
    spoken: tuple[str, ...]
    meaning: tuple[str, ...]
    """The tokens that are aligned and compared. An aside, such as "um" or a tag, has none."""
    touches: bool = False
    """Whether the next phrase followed without a space."""

    @property
    def text(self) -> str:
        return self.opening + self.core + self.closing


def parse_phrase(text: str, is_english: bool) -> Phrase:
    """Other languages are compared without case and marks, but otherwise as they are written."""
    if text.endswith(JOINER):
        return parse_phrase(text.rstrip(JOINER), is_english)._replace(touches=True)
    text = unicodedata.normalize("NFC", text)
    if tag := _TAG.search(text):
        rest = _TAG.sub("", text)
        if not any(map(str.isalnum, rest)):
            return Phrase("", "" if _NO_EVENT.search(tag[0]) else tag[0], rest, (), ())
        text = rest
    opening, core, closing = split_marks(text)
    lower = core.lower().replace("’", "'").replace("i̇", "i")
    if not is_english:
        said = _letters_and_digits(lower)
        return Phrase(opening, core, closing, said, said)
    if speaking.FILLER.fullmatch(lower.rstrip("-")) and not (core.isupper() and lower == "er"):
        return Phrase(opening, core, closing, (), ())
    is_latin = all(ord(character) < 0x250 or not character.isalpha() for character in lower)
    said = tuple(speaking.say(lower)) if is_latin else _letters_and_digits(lower)
    return Phrase(opening, core, closing, said, tuple(speaking.meaning_of(said)))


def split_marks(text: str) -> tuple[str, str, str]:
    """The marks before, the word, and the marks after. "Mr." and "'tis" keep their own."""
    if text.isalnum():
        return "", text, ""
    plain = text.replace("’", "'")
    first = len(plain) - len(plain.lstrip(_OPENERS))
    last = max(
        first, len(plain.rstrip(_CLOSERS).removesuffix("--").removesuffix(" -").rstrip(_CLOSERS))
    )
    if first and _ELIDED_START.match(plain, first - 1):
        first -= 1
    word = plain[first:last]
    if "'" not in plain[:first] and "‘" not in plain[:first] and _ELIDED_END.search(plain[-4:]):
        last += plain[last : last + 1] == "'"
    if word.lower() in speaking.ABBREVIATIONS or (_INITIALS.fullmatch(word) and word[0].isalpha()):
        last += plain[last : last + 1] == "."
    return text[:first], text[first:last], text[last:]


def ends_sentence(closing: str) -> bool:
    """An ellipsis does not."""
    return any(mark in SENTENCE_ENDS for mark in closing.replace("...", ""))


def _letters_and_digits(text: str) -> tuple[str, ...]:
    kept = (c if unicodedata.category(c)[0] in "LMN" or c in "'\u200c\u200d" else " " for c in text)
    return tuple(filter(None, (word.strip("'") for word in "".join(kept).split())))
