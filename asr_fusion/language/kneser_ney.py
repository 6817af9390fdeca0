"""Interpolated modified Kneser-Ney smoothing (Chen and Goodman, 1998)."""

from collections.abc import Iterator, Sequence

import numpy as np

from asr_fusion.base.errors import InputError
from asr_fusion.language.arpa import NEVER, START
from asr_fusion.language.counting import Counts, count_ngrams
from asr_fusion.language.numbered_text import NumberedText
from asr_fusion.language.pruning import Estimates, pruned
from asr_fusion.language.trie import Level, NgramTrie

# For counts of 0, 1, 2, and 3 or more, where a text is too small or too regular to estimate them.
_FALLBACK_DISCOUNTS = (0.0, 0.5, 1.0, 1.5)


def kneser_ney(text: NumberedText, order: int, prune: float = 0.0) -> NgramTrie:
    """A model of a text whose `words` are sorted. Every history sums to one.

    `prune` is the threshold of `pruned`.
    """
    if order < 1:
        raise InputError(f"a language model's order must be 1 or more, not {order}")
    size, start = len(text.words), text.words.index(START)
    counts = count_ngrams(text, order)
    estimates: list[Estimates] = []
    lower = np.array([1 / (size - 1)])
    for level, adjusted in zip(counts, _adjusted_counts(counts, start), strict=True):
        discounts = np.array(_discounts(adjusted))[np.minimum(adjusted, 3)]
        totals = np.bincount(level.histories, adjusted, len(lower))
        freed = np.bincount(level.histories, discounts, len(lower))
        weights = np.divide(freed, totals, out=np.ones(len(lower)), where=totals > 0)
        own = (adjusted - discounts) / np.maximum(totals, 1)[level.histories]
        lower = own + weights[level.histories] * lower[level.suffixes]
        estimates.append(Estimates(lower, weights))
    if prune:
        counts, estimates = pruned(counts, estimates, prune)
    backoffs = [*(np.log(longer.history_weights) for longer in estimates[1:]), np.zeros(0)]
    levels = [
        Level(level.histories.astype(np.int64) * size + level.last_words, np.log(own), weights)
        for level, (own, _), weights in zip(counts, estimates, backoffs, strict=True)
    ]
    levels[0].log_probs[start] = NEVER
    return NgramTrie.from_levels(text.words, levels)


def _adjusted_counts(counts: Sequence[Counts], start: int) -> Iterator[np.ndarray]:
    """Counts for each length from 1 up.

    The longest n-grams, and those that start a sentence, count their occurrences. The others count
    the different words that they follow.
    """
    for length, level in enumerate(counts, start=1):
        adjusted = level.occurrences
        if length < len(counts):
            followed = np.bincount(counts[length].suffixes, minlength=len(adjusted))
            adjusted = np.where(followed > 0, followed, adjusted)
        yield adjusted if length > 1 else np.where(level.last_words == start, 0, adjusted)


def _discounts(counts: np.ndarray) -> tuple[float, ...]:
    """What to take off a count of 0, 1, 2, and 3 or more."""
    times_seen = np.bincount(np.minimum(counts, 5), minlength=5).tolist()
    if not all(times_seen[1:5]):
        return _FALLBACK_DISCOUNTS
    ratio = times_seen[1] / (times_seen[1] + 2 * times_seen[2])
    estimates = [k - (k + 1) * ratio * times_seen[k + 1] / times_seen[k] for k in (1, 2, 3)]
    return (0.0, *estimates) if min(estimates) > 0 else _FALLBACK_DISCOUNTS
