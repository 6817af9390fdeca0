"""Counting the n-grams of a text by sorting."""

from typing import NamedTuple

import numpy as np

from asr_fusion.language.arpa import START
from asr_fusion.language.numbered_text import NumberedText


class Counts(NamedTuple):
    """The n-grams of one length, sorted. Places are among the n-grams that are a word shorter."""

    histories: np.ndarray  # the place of each without its last word
    suffixes: np.ndarray  # the place of each without its first word
    last_words: np.ndarray
    occurrences: np.ndarray


def count_ngrams(text: NumberedText, order: int) -> list[Counts]:
    """Counts for each length from 1 up. Length 1 has every word; no n-gram spans two sentences."""
    size, tokens = len(text.words), text.tokens
    empty = np.zeros(size, np.int32)
    levels = [Counts(empty, empty, np.arange(size), np.bincount(tokens, minlength=size))]
    goes_on = tokens[1:] != text.words.index(START)
    # The place of the n-gram that ends at each token, or -1 where its sentence is too short.
    places = tokens
    for _ in range(order - 1):
        ends = np.flatnonzero(goes_on & (places[:-1] >= 0)) + 1
        keys = places[ends - 1].astype(np.int64) * size + tokens[ends]
        ranking = np.argsort(keys)
        keys = keys[ranking]
        ends = ends[ranking]
        del ranking
        is_new = np.ones(len(keys), bool)
        is_new[1:] = keys[1:] != keys[:-1]
        del keys
        firsts = np.flatnonzero(is_new)
        examples = ends[firsts]
        occurrences = np.diff(firsts, append=len(ends)).astype(np.int32)
        levels.append(Counts(places[examples - 1], places[examples], tokens[examples], occurrences))
        places = np.full(len(tokens), -1, np.int32)
        places[ends] = np.cumsum(is_new, dtype=np.int32) - 1
    return levels
