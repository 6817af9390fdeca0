"""Cutting a transcript's words into phrases: "$5.2 million" is one, a Chinese sentence many."""

import re
from functools import cache

from asr_fusion.fusion.words.network.slots import JOINER
from asr_fusion.language.english.numbers import CURRENCIES, MULTIPLIERS
from asr_fusion.transcripts.records import Word, WordColumns
from asr_fusion.transcripts.scripts import has_unspaced, split_unspaced
from asr_fusion.transcripts.timing import respell, respell_at

_LONGEST_TAG = 5
_AMOUNT = re.compile(rf"\W*[{''.join(CURRENCIES)}][\d.,]*\d")
_MULTIPLIER = re.compile(rf"({'|'.join(MULTIPLIERS)})\b", re.IGNORECASE)
_OPEN_TAG = re.compile(r"[<\[] ?[^\W\d][^<>\[\]]*|[<\[]")
_LONE_OPENER = re.compile(rf"[“„«‹(¿¡{''.join(CURRENCIES)}]+")
_LONE_CLOSER = re.compile(r"[”»›).,;:?!…—–%-]+")


def as_phrases(words: WordColumns) -> WordColumns:
    """The same text with one phrase in each row."""
    if has_unspaced("".join(words.texts)):
        pieces = {i: _pieces(it) for i, it in enumerate(words.texts) if has_unspaced(it)}
        words = respell_at(words, pieces)
    parts: list[WordColumns] = []
    done = 0
    for first, last in _spans_to_join(words):
        run = words.between(first, last).words()
        parts += words.between(done, first), WordColumns.of(_joined(run))
        done = last
    return WordColumns.joined([*parts, words.between(done, None)]) if parts else words


def _pieces(text: str) -> list[str]:
    *inner, last = split_unspaced(text)
    return [*(piece + JOINER for piece in inner), last]


def _spans_to_join(words: WordColumns) -> list[tuple[int, int]]:
    texts = words.texts
    spans: list[tuple[int, int]] = []
    for place in [place for place, text in enumerate(texts) if _may_lean(text)]:
        text, following = texts[place], texts[place + 1 : place + _LONGEST_TAG]
        first, last = place, place + 1
        if _LONE_CLOSER.fullmatch(text):
            first = max(place - 1, 0)
        elif _OPEN_TAG.fullmatch(text):
            closes = [it.rstrip(".,;:!?").endswith((">", "]")) for it in following]
            last += closes.index(True) + 1 if any(closes) else 0
        elif following and (_LONE_OPENER.fullmatch(text) or _MULTIPLIER.match(following[0])):
            last += 1
        if spans and first < spans[-1][1]:
            spans[-1] = spans[-1][0], max(last, spans[-1][1])
        elif last - first > 1:
            spans.append((first, last))
    return spans


@cache
def _may_lean(text: str) -> bool:
    """Whether the word may need a neighbour to make sense."""
    return any(kind.fullmatch(text) for kind in (_AMOUNT, _OPEN_TAG, _LONE_OPENER, _LONE_CLOSER))


def _joined(run: tuple[Word, ...]) -> list[Word]:
    text = " ".join(word.text for word in run).replace(f"{JOINER} ", "")
    # French parts ? and ! from their word, but nobody parts these.
    return respell(run, [re.sub(r" (?=[.,%)])|(?<=[($¿¡]) ", "", text)])
