"""Interpolated modified Kneser-Ney smoothing (Chen and Goodman, 1998)."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

from asr_fusion.base.errors import InputError
from asr_fusion.language.arpa import END, NEVER, START, UNKNOWN, Ngram

# For counts of 0, 1, 2, and 3 or more, where a text is too small or too regular to estimate them.
_FALLBACK_DISCOUNTS = (0.0, 0.5, 1.0, 1.5)


def kneser_ney(
    sentences: Iterable[Sequence[str]], order: int, vocabulary: Iterable[str]
) -> dict[Ngram, tuple[float, float]]:
    """Each n-gram's natural-log probability and back-off weight. Every history sums to one."""
    if order < 1:
        raise InputError(f"a language model's order must be 1 or more, not {order}")
    levels = _adjusted_counts(sentences, order)
    for word in sorted({*vocabulary, END, UNKNOWN} - {START}):
        levels[0][word,] += 0
    probabilities: dict[Ngram, float] = {(): 1 / len(levels[0])}
    backoffs: dict[Ngram, float] = {}
    for counts in levels:
        discounts = _discounts(counts)
        totals: dict[Ngram, int] = defaultdict(int)
        freed: dict[Ngram, float] = defaultdict(float)
        for ngram, count in counts.items():
            totals[ngram[:-1]] += count
            freed[ngram[:-1]] += discounts[min(count, 3)]
        for history, total in totals.items():
            backoffs[history] = freed[history] / total if total else 1.0
        for ngram, count in counts.items():
            own = (count - discounts[min(count, 3)]) / totals[ngram[:-1]] if count else 0.0
            probabilities[ngram] = own + backoffs[ngram[:-1]] * probabilities[ngram[1:]]
    del probabilities[()]
    return {(START,): (NEVER, math.log(backoffs.get((START,), 1.0)))} | {
        ngram: (math.log(probability), math.log(backoffs.get(ngram, 1.0)))
        for ngram, probability in probabilities.items()
    }


def _adjusted_counts(sentences: Iterable[Sequence[str]], order: int) -> list[Counter[Ngram]]:
    """Counts for each length from 1 up.

    The longest n-grams, and those that start a sentence, count their occurrences. The others count
    the different words that they follow.
    """
    levels: list[Counter[Ngram]] = [Counter() for _ in range(order)]
    for sentence in sentences:
        if isinstance(sentence, str):
            sentence = sentence.split()
        tokens = (START, *(word for word in sentence if word not in (START, END)), END)
        levels[-1].update(zip(*(tokens[shift:] for shift in range(order)), strict=False))
        for length in range(2, min(order, len(tokens) + 1)):
            levels[length - 1][tokens[:length]] += 1
    for length in range(order - 1, 0, -1):
        levels[length - 1].update(ngram[1:] for ngram in levels[length])
    levels[0].pop((START,), None)
    return levels


def _discounts(counts: Counter[Ngram]) -> tuple[float, ...]:
    """What to take off a count of 0, 1, 2, and 3 or more."""
    times_seen = Counter(counts.values())
    if not all(times_seen[count] for count in (1, 2, 3, 4)):
        return _FALLBACK_DISCOUNTS
    ratio = times_seen[1] / (times_seen[1] + 2 * times_seen[2])
    estimates = [k - (k + 1) * ratio * times_seen[k + 1] / times_seen[k] for k in (1, 2, 3)]
    return (0.0, *estimates) if min(estimates) > 0 else _FALLBACK_DISCOUNTS
