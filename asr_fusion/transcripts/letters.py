"""A word without its case and punctuation, and text cut into the units that are compared."""

import re
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import chain

from asr_fusion.transcripts.records import Transcript, Transcripts, columns_of, from_columns
from asr_fusion.transcripts.scripts import has_unspaced, is_character, split_unspaced
from asr_fusion.transcripts.timing import respell_at

_APOSTROPHES = str.maketrans("’‘`´", "''''")
_BEYOND_ASCII = re.compile(r"[^\0-\x7f]")
_THOUSANDS = re.compile(r"(?<=\d),(?=\d{3}\b)")
# What tells it's from its, 3.5 from 35, a tag from a word, and marks that are read aloud.
_MEANINGFUL = re.compile(r"((?<=\w)'(?=\w)|(?<=\d)\W(?=\d)|^[-.](?=\d)|[%#&@\[\]])")


def lower_case(text: str) -> str:
    # Python would lower the Turkish capital to an i with a second dot.
    composed = unicodedata.normalize("NFC", text).replace("İ", "i")
    return unicodedata.normalize("NFC", composed.lower())


@lru_cache(maxsize=1 << 16)
def letters_of(word: str) -> str:
    """`word` in lower case and without punctuation, unless punctuation is all that it has."""
    if word.isascii() and word.isalnum():
        return word.lower()
    parts = _MEANINGFUL.split(_THOUSANDS.sub("", lower_case(word).translate(_APOSTROPHES)))
    parts[::2] = (
        "".join(it for it in part if unicodedata.category(it)[0] != "P") for part in parts[::2]
    )
    return "".join(parts) or word


def is_foreign(character: str) -> bool:
    """Whether this is a letter, a vowel sign or a digit of a script other than Latin."""
    if character < "\u0370" or (unicodedata.category(character)[0] not in "LMN"):
        return character == "\u200c"
    name = unicodedata.name(unicodedata.normalize("NFKD", character)[0], "")
    return not name.startswith(("LATIN", "DIGIT", "VARIATION", "COMBINING", "LEFT PAR"))


def foreign_share(transcripts: Transcripts) -> float:
    """The share of the characters that are in scripts other than Latin."""
    text = "".join(chain.from_iterable(columns_of(item).texts for item in transcripts.values()))
    if text.isascii():
        return 0.0
    counts = Counter(_BEYOND_ASCII.findall(text))
    return sum(count for it, count in counts.items() if is_foreign(it)) / len(text)


def any_unspaced(transcripts: Transcripts) -> bool:
    """Whether any word is in a script without spaces."""
    return any(has_unspaced("".join(columns_of(item).texts)) for item in transcripts.values())


def in_characters(transcripts: Transcripts) -> Transcripts:
    """The transcripts with a word for each character of a script without spaces."""
    words = set().union(*(columns_of(item).texts for item in transcripts.values()))
    pieces = {word: split_unspaced(word) for word in filter(has_unspaced, words)}
    return {id: in_pieces(item, pieces) for id, item in transcripts.items()}


def unit_of(transcripts: Transcripts) -> str:
    """What the words of `in_characters` are: "character", or "mixed" if over a tenth are not."""
    kinds = Counter(is_character(unit) for item in transcripts.values() for unit in item.tokens)
    return "mixed" if 10 * kinds[False] > kinds.total() else "character"


def in_pieces(item: Transcript, pieces: Mapping[str, Sequence[str]]) -> Transcript:
    """`item` with each word that is in `pieces` cut into them. They share the word's time."""
    words = columns_of(item)
    if pieces.keys().isdisjoint(words.texts):
        return item
    cuts = {index: pieces[text] for index, text in enumerate(words.texts) if text in pieces}
    return from_columns(item.id, respell_at(words, cuts), item.speaker, item.segment)
