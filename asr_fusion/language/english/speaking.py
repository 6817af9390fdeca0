"""How a written word is said, and which spellings and contractions mean the same."""

import re
import unicodedata
from collections.abc import Iterable

from whisper_normalizer.english import EnglishSpellingNormalizer

from asr_fusion.language.english.numbers import spell_out

FILLER = re.compile(r"u+h+m*|u+m+|e+r+m*(?<!err)|h+m+|m+-?h*m+|ah+m|eh+m?")

_ABBREVIATIONS = {
    **{"mr": "mister", "mrs": "missus", "dr": "doctor", "st": "saint", "prof": "professor"},
    **{"jr": "junior", "sr": "senior", "capt": "captain", "lt": "lieutenant", "ltd": "limited"},
    **{"vs": "versus", "etc": "et cetera", "etcetera": "et cetera", "ok": "okay"},
}
ABBREVIATIONS = frozenset({*_ABBREVIATIONS, "ms", "inc", "corp", "mt"} - {"ok", "etcetera"})
"""Words whose full stop ends no sentence."""

_SAME_AS = {
    **{"won't": "will not", "can't": "can not", "cannot": "can not", "shan't": "shall not"},
    **{"let's": "let us", "ain't": "ain't", "gonna": "going to", "wanna": "want to"},
    **{"gotta": "got to", "kinda": "kind of", "sorta": "sort of", "dunno": "do not know"},
    **{"'cause": "because", "y'all": "you all", "ma'am": "madam"},
}
_ENDINGS = {"n't": "not", "'re": "are", "'ll": "will", "'ve": "have", "'m": "am", "'d": "would"}
# After any other word, 's may as well be a possessive.
_TAKES_IS = frozenset(
    ["it", "he", "she", "that", "there", "here", "what", "who", "where", "how", "when", "why"]
)
_WORD = re.compile(r"'?[^\W_]+(?:'[^\W_]+)*'?")
_AMERICAN = EnglishSpellingNormalizer().mapping


def say(text: str) -> list[str]:
    """The words that are said for lower-case `text`."""
    words = [text] if text.isalpha() else _WORD.findall(spell_out(text))
    return [part for word in words for part in _ABBREVIATIONS.get(word, word).split()]


def meaning_of(said: Iterable[str]) -> list[str]:
    """The words without contractions and accents, in American spelling."""
    return [_AMERICAN.get(part, part) for word in said for part in _expanded(_unaccented(word))]


def _unaccented(word: str) -> str:
    if word.isascii():
        return word
    bare = "".join(c for c in unicodedata.normalize("NFD", word) if not unicodedata.combining(c))
    return bare if bare.isascii() else word


def _expanded(word: str) -> list[str]:
    if word in _SAME_AS:
        return _SAME_AS[word].split()
    if "'" not in word:
        return [word]
    for ending, meaning in _ENDINGS.items():
        if word.endswith(ending) and word != ending:
            return [*_expanded(word.removesuffix(ending)), meaning]
    if word.endswith("'s") and word[:-2] in _TAKES_IS:
        return [word[:-2], "is"]
    return [word.strip("'")]
