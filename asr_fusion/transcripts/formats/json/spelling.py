"""Marrying a formatted text to the bare, timed words that a format lists beside it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

from rapidfuzz.distance import Levenshtein

from asr_fusion.transcripts.formats.json.words import split
from asr_fusion.transcripts.records import Word, split_words
from asr_fusion.transcripts.scripts import split_unspaced
from asr_fusion.transcripts.timing import respell

_NO_LETTERS = re.compile(r"[\W_]+")


def spell(words: list[Word], text: Word | str, trust_text: bool = False) -> list[Word]:
    """`words` with the case and punctuation of `text`, and with any words that only it has.

    Where the two say different things the list is right, unless `trust_text`. With no list, the
    words of the text share its time.
    """
    if isinstance(text, Word):
        return spell(words, text.text, trust_text) if words else split([text])
    tokens = split_words(text)
    listed = [word.text for word in words]
    if tokens == listed or not (tokens or trust_text):
        return words
    if not words:
        return list(map(Word, tokens))
    units = [unit for token in tokens for unit in _units(token)]
    result: list[Word] = []
    for heard, written in _stretches(words, units):
        if heard and _letters(*(word.text for word in heard)) == _letters(*written):
            is_richer = _formatting(*written) > _formatting(*(word.text for word in heard))
            result += _same_letters(heard, written) if is_richer or trust_text else heard
        elif heard:
            result += respell(heard, split_words("".join(written))) if trust_text else heard
        else:
            speaker = (result[-1] if result else words[0]).speaker
            result += [Word(token, speaker=speaker) for token in split_words("".join(written))]
    return result


def _units(token: str) -> list[str]:
    """The parts between which a word could end. The first keeps the space before the token."""
    first, *rest = split_unspaced(token) or [token]
    return [f" {first}", *rest]


def _letters(*texts: str) -> str:
    return _NO_LETTERS.sub("", "".join(texts).casefold())


def _formatting(*texts: str) -> int:
    """How many capitals and punctuation marks there are."""
    return sum(c.isupper() or not (c.isalnum() or c.isspace()) for c in "".join(texts))


def _stretches(words: list[Word], units: list[str]) -> Iterator[tuple[list[Word], list[str]]]:
    """Both sides in stretches, which agree and differ in turn."""
    heard, written = [_letters(word.text) for word in words], list(map(_letters, units))
    if "".join(heard) == "".join(written):
        yield words, units
        return
    # The hint keeps the alignment to a narrow band, so its time is about linear.
    steps = Levenshtein.opcodes(heard, written, score_hint=abs(len(heard) - len(written)) + 32)
    for _, group in groupby(steps, key=lambda step: step.tag == "equal"):
        run = list(group)
        yield words[run[0].src_start : run[-1].src_end], units[run[0].dest_start : run[-1].dest_end]


def _same_letters(words: Sequence[Word], units: Sequence[str]) -> list[Word]:
    """The units as words, cut wherever both sides have come to the same letter."""
    result: list[Word] = []
    taken = 0
    sources: list[Word] = []
    pending: list[str] = []
    lead = 0  # By how many letters the units are ahead of the words.
    for unit in units:
        pending.append(unit)
        lead += len(_letters(unit))
        while taken < len(words) and (lead > 0 or not (sources or _letters(words[taken].text))):
            sources.append(words[taken])
            lead -= len(_letters(words[taken].text))
            taken += 1
        if lead == 0:
            spelled = respell(sources, split_words("".join(pending)))
            if not sources:  # A dash, say, that only the text has.
                spelled = [replace(w, speaker=words[max(taken - 1, 0)].speaker) for w in spelled]
            result += spelled
            sources, pending = [], []
    return result
