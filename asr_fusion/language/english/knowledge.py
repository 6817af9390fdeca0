"""CMU's general English trigram, which the package `pocketsphinx` carries."""

import math
from collections.abc import Mapping, Sequence
from functools import cache

import pocketsphinx

UNKNOWN = -18.0
"""The log probability of a word that the trigram lacks, a little below that of its rarest."""
COMMON = -13.5
"""Words above this log probability are the 20,000 or so that everybody spells alike."""

_LOG_BASE = math.log(1.0001)
_AS_IN_TRIGRAM = {"mister": "mr", "missus": "mrs"}
_ENGLISH_SHARE = 0.7


class English:
    def __init__(self) -> None:
        self._trigram = pocketsphinx.NGramModel(
            pocketsphinx.Config(loglevel="FATAL"),
            pocketsphinx.LogMath(),
            pocketsphinx.get_model_path("en-us/en-us.lm.bin"),
        )

    def log_prob(self, words: Sequence[str], first: int = 0) -> float:
        """ln P(`words[first:]` | the words before them)."""
        backwards = [_AS_IN_TRIGRAM.get(word, word) for word in reversed(words)]
        lookup, total = self._trigram.prob, 0.0
        for place in range(len(words) - first):
            total += max(lookup(backwards[place : place + 3]) * _LOG_BASE, UNKNOWN)
        return total

    def frequency(self, word: str) -> float:
        """ln P(`word`)."""
        return self.log_prob([word])

    def is_language_of(self, counts: Mapping[str, int]) -> bool:
        """Whether text with these counts of lower-case words is English."""
        words = {word: count for word, count in counts.items() if word.isalpha()}
        known = sum(count for word, count in words.items() if self.frequency(word) > COMMON)
        return known >= _ENGLISH_SHARE * sum(words.values())


@cache
def english() -> English:
    return English()
