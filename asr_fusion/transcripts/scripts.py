"""Scripts that put no spaces between words: Chinese, Japanese, Thai, Lao, Khmer and Burmese.

Nobody agrees where their words end, so they are compared character by character.
"""

import re
from collections.abc import Iterable
from functools import cache
from itertools import pairwise

from asr_fusion.transcripts.records import WordColumns, split_words

_HAN_AND_KANA = (
    "\u3005-\u3007\u3040-\u30ff\u3100-\u312f\u31f0-\u31ff\u3400-\u4dbf\u4e00-\u9fff\uf900-\ufaff"
    "\uff66-\uff9f\U00020000-\U000323af"
)
# Thai and Lao, Burmese, Khmer. These do put a space between phrases, and around foreign words.
_SOUTHEAST_ASIAN = "\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff"
_UNSPACED = _HAN_AND_KANA + _SOUTHEAST_ASIAN
# Unicode files these under letters, but they belong to the character before, as vowel signs do.
_CLINGING = "\u0e33\u0eb3\uff9e\uff9f"
_WIDE_OPENERS = "「『（【《〈〔［｛"
_WIDE_CLOSERS = "。、，．！？：；」』）】》〉〕］｝"
_OPENERS = _WIDE_OPENERS + r"“‘(\[<$¥￥€£"
_LETTER = rf"(?=[^\W\d])[{_UNSPACED}]"
_LONGEST_WORD = 14

_CHARACTER = f"[{_UNSPACED}]"
_HAN_OR_KANA = f"[{_HAN_AND_KANA}]"
_AFTER_WIDE_STOP = r"(?<=\S[。！？」]) "
_UNIT = (
    rf"[{_OPENERS}]*(?:{_LETTER}(?:[{_CLINGING}]|[^\w{_OPENERS}])*"
    rf"|(?:(?!{_LETTER})[^{_OPENERS}{_WIDE_CLOSERS}]|(?<=\d)[．，：](?=\d))*[{_WIDE_CLOSERS}]*)"
)
# Such wide classes are slow to compile, and most commands never need them.
_compiled = cache(re.compile)


def has_unspaced(text: str) -> bool:
    """Whether any of `text` is in a script without spaces."""
    return not text.isascii() and _compiled(_CHARACTER).search(text) is not None


def is_character(unit: str) -> bool:
    """Whether this item of `split_unspaced` is a character, and not a word or a number."""
    return not unit.isascii() and _compiled(_LETTER).search(unit) is not None


def split_unspaced(text: str) -> list[str]:
    """The words of `text`, but single characters where its script has no spaces.

    A character keeps its vowel signs and its punctuation. Numbers and Latin words stay whole.
    """
    words = split_words(text)
    if not has_unspaced(text):
        return words
    return [
        unit
        for word in words
        for unit in (_compiled(_UNIT).findall(word) if has_unspaced(word) else [word])
        if unit.strip()
    ]


def has_han(text: str) -> bool:
    """Whether any of `text` is Chinese or Japanese."""
    return not text.isascii() and _compiled(_HAN_OR_KANA).search(text) is not None


def join_words(texts: Iterable[str]) -> str:
    """Running text, with a space between two words only where their script has one."""
    words = list(filter(None, texts))
    spaced = " ".join(words)
    if not has_unspaced(spaced):
        return spaced
    foreign = sum(not has_unspaced(word) for word in words)
    mainly_han = len(_compiled(_HAN_OR_KANA).findall(spaced)) >= foreign
    return words[0] + "".join(
        right if _touch(left, right, mainly_han) else f" {right}" for left, right in pairwise(words)
    )


def running_text(words: WordColumns) -> str:
    """The words as their source spaced them: only white space can part words with no times."""
    if words.starts.count(None) < len(words.starts):
        return join_words(words.texts)
    text = " ".join(words.texts)
    # Bare words come from one line. In prose, what follows a full stop is the end of a line.
    return text if words.is_bare or text.isascii() else _compiled(_AFTER_WIDE_STOP).sub("", text)


def _touch(left: str, right: str, mainly_han: bool) -> bool:
    if left[-1] in _WIDE_CLOSERS + _WIDE_OPENERS or right[0] in _WIDE_CLOSERS + _WIDE_OPENERS:
        return True
    sides = left.rstrip(",.?!:;…”’)")[-1:], right.lstrip("“‘(")[:1]
    han = sum(_compiled(_HAN_OR_KANA).match(side) is not None for side in sides)
    if han:
        # A Latin word in Chinese takes no spaces, but a Chinese word in English does.
        return han == 2 or mainly_han
    # Anything longer than a word is a phrase, and Thai does part its phrases.
    return all(map(has_unspaced, sides)) and max(len(left), len(right)) <= _LONGEST_WORD
