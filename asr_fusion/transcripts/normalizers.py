"""Normalisers: what to disregard when words are compared. Times and confidences survive."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Literal, TypeAlias, get_args

from asr_fusion.errors import unknown_choice
from asr_fusion.transcripts.limits import paused_garbage_collection
from asr_fusion.transcripts.markup import CLOSE, MARKUP, OPEN, OR
from asr_fusion.transcripts.records import Transcript, Transcripts, Word
from asr_fusion.transcripts.timing import respell

Normalizer: TypeAlias = Literal["none", "case", "basic", "english"]
NORMALIZERS: tuple[Normalizer, ...] = get_args(Normalizer)

_Rewrite: TypeAlias = Callable[[Sequence[Word]], Sequence[Word]]

# The first branch is a terminal's colour code, which whisper.cpp can leave in its output.
_TAG = re.compile(r"\x1b\[[\d;]*m|<[^<>]*>|\[[^\[\]]*\]")
_TAG_OPENING = re.compile(r"[<\[][^\W\d][^<>\[\]]*")
_MAX_TAG_WORDS = 5
_INNER_APOSTROPHE = re.compile(r"(?<=\w)[’‘`´](?=\w)")
# Persian and Indic spelling needs the joiners. Other invisible characters are noise.
_KEPT = "'\u200c\u200d"


def normalize(
    transcripts: Transcripts, name: str, alternations: bool = False
) -> dict[str, Transcript]:
    """The transcripts under the normaliser `name`. Accents are always composed (NFC).

    A word that is split shares out its time. Words that are merged give their joint span and their
    lowest confidence. With `alternations`, the marks of `{ a / b / @ }` pass through.
    """
    rewrite = _rewriter(name)
    if alternations:
        rewrite = partial(_around_markup, rewrite)
    with paused_garbage_collection():
        return {id: item.with_words(rewrite(item.words)) for id, item in transcripts.items()}


@cache
def _rewriter(name: str) -> _Rewrite:
    if name == "english":
        from asr_fusion.transcripts.english import EnglishRewriter

        return EnglishRewriter()
    if name == "basic":
        by_word = _WordByWord(_basic)
        return lambda words: by_word(_without_long_tags(words))
    if name == "case":
        return _WordByWord(lambda text: [_lower(text)])
    if name == "none":
        return _WordByWord(lambda text: [unicodedata.normalize("NFC", text)])
    raise unknown_choice("normaliser", name, NORMALIZERS)


class _WordByWord(dict[str, list[str] | None]):
    """Applies a rule once per distinct word, and remembers the result: None means no change."""

    def __init__(self, rule: Callable[[str], list[str]]) -> None:
        self.rule = rule

    def __missing__(self, text: str) -> list[str] | None:
        parts = self.rule(text)
        self[text] = None if parts == [text] else parts
        return self[text]

    def __call__(self, words: Sequence[Word]) -> list[Word]:
        result = []
        for word in words:
            parts = self[word.text]
            if parts is None:
                result.append(word)
            elif len(parts) == 1:
                result.append(Word(parts[0], word.start, word.end, word.confidence))
            else:
                result += respell([word], parts)
        return result


def _lower(text: str) -> str:
    # Python would lower the Turkish capital to an i with a second dot.
    composed = unicodedata.normalize("NFC", text).replace("İ", "i")
    return unicodedata.normalize("NFC", composed.lower())


def _basic(text: str) -> list[str]:
    if text.isascii() and text.isalnum():
        return [text.lower()]
    text = _INNER_APOSTROPHE.sub("'", _TAG.sub(" ", text))
    parts = _lower("".join(map(_basic_character, text))).split()
    # An emoji leaves joiners and marks behind, which are no word.
    return [part for part in parts if "'" in part or any(map(str.isalnum, part))]


def _basic_character(character: str) -> str:
    category = unicodedata.category(character)
    if category[0] in "LMN" or character in _KEPT:
        return character
    return "" if category == "Cf" and character != "\u200b" else " "


def _without_long_tags(words: Sequence[Word]) -> Sequence[Word]:
    """Drop tags of a few words, such as `[background noise]`."""
    text = "".join([word.text for word in words])
    if "<" not in text and "[" not in text:
        return words
    dropped: set[int] = set()
    for first in [index for index, word in enumerate(words) if word.text[:1] in "<["]:
        if _TAG_OPENING.fullmatch(words[first].text):
            closing = ">" if words[first].text[0] == "<" else "]"
            for last in range(first + 1, min(first + _MAX_TAG_WORDS, len(words))):
                if words[last].text.rstrip(".,;:!?").endswith(closing):
                    dropped.update(range(first, last + 1))
                    break
    return [word for index, word in enumerate(words) if index not in dropped] if dropped else words


def _around_markup(rewrite: _Rewrite, words: Sequence[Word]) -> list[Word]:
    result: list[Word] = []
    first = depth = 0
    for index, word in enumerate(words):
        if word.text in MARKUP and (depth or word.text != OR):
            depth += (word.text == OPEN) - (word.text == CLOSE)
            result += [*rewrite(words[first:index]), word]
            first = index + 1
    return [*result, *rewrite(words[first:])]
