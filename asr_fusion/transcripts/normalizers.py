"""Normalisers: what to disregard when words are compared. Times and confidences survive."""

import logging
import re
import unicodedata
from collections.abc import Callable
from functools import cache, partial
from typing import Literal, TypeAlias, cast, get_args

from asr_fusion.base.errors import unknown_choice
from asr_fusion.transcripts.letters import foreign_share, lower_case
from asr_fusion.transcripts.limits import paused_garbage_collection
from asr_fusion.transcripts.markup import CLOSE, MARKUP, OPEN, OR
from asr_fusion.transcripts.records import (
    Transcript,
    Transcripts,
    WordColumns,
    columns_of,
    from_columns,
)
from asr_fusion.transcripts.timing import respell_at

logger = logging.getLogger(__name__)

Normalizer: TypeAlias = Literal["none", "case", "basic", "english"]
NORMALIZERS: tuple[Normalizer, ...] = get_args(Normalizer)

_Rewrite: TypeAlias = Callable[[WordColumns], WordColumns]

# The first branch is a terminal's colour code, which whisper.cpp can leave in its output.
_TAG = re.compile(r"\x1b\[[\d;]*m|<[^<>]*>|\[[^\[\]]*\]")
_TAG_OPENING = re.compile(r"[<\[][^\W\d][^<>\[\]]*")
_MAX_TAG_WORDS = 5
# Recognisers drop the odd foreign word into English, which is no cause for a warning.
_MAX_FOREIGN_SHARE = 0.1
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
    if name == "english" and foreign_share(transcripts) > _MAX_FOREIGN_SHARE:
        logger.warning(
            "the english normaliser is for English. Words in other scripts only lose their case "
            "and punctuation, as with --normalize basic"
        )
    if alternations:
        rewrite = partial(_around_markup, rewrite)
    with paused_garbage_collection():
        return {
            id: from_columns(item.id, rewrite(columns_of(item)), item.speaker, item.segment)
            for id, item in transcripts.items()
        }


@cache
def _rewriter(name: str) -> _Rewrite:
    if name == "english":
        from asr_fusion.transcripts.english import EnglishRewriter

        return EnglishRewriter()
    if name == "basic":
        by_word = _WordByWord(_basic)
        return lambda words: by_word(_without_long_tags(words))
    if name == "case":
        return _WordByWord(lambda text: [lower_case(text)])
    if name == "none":
        return _WordByWord(lambda text: [unicodedata.normalize("NFC", text)])
    raise unknown_choice("normaliser", name, NORMALIZERS)


class _WordByWord(dict[str, str | None]):
    """Applies a rule once per distinct word, and remembers the result if that is one word."""

    def __init__(self, rule: Callable[[str], list[str]]) -> None:
        self.rule = rule
        self.others: dict[str, list[str]] = {}

    def __missing__(self, text: str) -> str | None:
        parts = self.rule(text)
        if len(parts) != 1:
            self.others[text] = parts
        self[text] = parts[0] if len(parts) == 1 else None
        return self[text]

    def __call__(self, words: WordColumns) -> WordColumns:
        texts = list(map(self.__getitem__, words.texts))
        result = WordColumns(cast(list[str], texts), *words[1:])
        if all(texts):
            return result
        places = (place for place, text in enumerate(texts) if text is None)
        return respell_at(result, {place: self.others[words.texts[place]] for place in places})


def _basic(text: str) -> list[str]:
    if text.isascii() and text.isalnum():
        return [text.lower()]
    text = _INNER_APOSTROPHE.sub("'", _TAG.sub(" ", text))
    parts = lower_case("".join(map(_basic_character, text))).split()
    # An emoji leaves joiners and marks behind, which are no word.
    return [part for part in parts if "'" in part or any(map(str.isalnum, part))]


@cache
def _basic_character(character: str) -> str:
    category = unicodedata.category(character)
    if category[0] in "LMN" or character in _KEPT:
        return character
    return "" if category == "Cf" and character != "\u200b" else " "


def _without_long_tags(words: WordColumns) -> WordColumns:
    """Drop tags of a few words, such as `[background noise]`."""
    texts, whole = words.texts, "".join(words.texts)
    if "<" not in whole and "[" not in whole:
        return words
    dropped: dict[int, list[str]] = {}
    openings = {text for text in set(texts) if text[:1] in "<[" and _TAG_OPENING.fullmatch(text)}
    for first, text in enumerate(texts if openings else ()):
        if text in openings:
            closing = ">" if texts[first][0] == "<" else "]"
            for last in range(first + 1, min(first + _MAX_TAG_WORDS, len(texts))):
                if texts[last].rstrip(".,;:!?").endswith(closing):
                    dropped |= {index: [] for index in range(first, last + 1)}
                    break
    return respell_at(words, dropped)


def _around_markup(rewrite: _Rewrite, words: WordColumns) -> WordColumns:
    parts: list[WordColumns] = []
    first = depth = 0
    for index, text in enumerate(words.texts):
        if text in MARKUP and (depth or text != OR):
            depth += (text == OPEN) - (text == CLOSE)
            parts += rewrite(words.between(first, index)), words.between(index, index + 1)
            first = index + 1
    return WordColumns.joined([*parts, rewrite(words.between(first, None))])
