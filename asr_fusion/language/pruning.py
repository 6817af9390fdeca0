"""Pruning an n-gram model by relative entropy (Stolcke, 1998)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from asr_fusion.language.counting import Counts

_TINY = 1e-12


class Estimates(NamedTuple):
    """For the n-grams of one length."""

    probabilities: np.ndarray
    history_weights: np.ndarray  # the back-off weights of the n-grams that are a word shorter


def pruned(
    counts: Sequence[Counts], estimates: Sequence[Estimates], threshold: float
) -> tuple[list[Counts], list[Estimates]]:
    """Without each n-gram whose loss alone would raise perplexity by less than that share.

    Single words stay, as do the histories and the suffixes of what stays.
    """
    kept = [np.ones(len(counts[0].histories), bool)]
    kept += [_entropy_gains(counts, estimates, n) >= threshold for n in range(1, len(counts))]
    for n in range(len(counts) - 1, 1, -1):
        kept[n - 1][counts[n].histories[kept[n]]] = True
        kept[n - 1][counts[n].suffixes[kept[n]]] = True
    new_counts, new_estimates = [counts[0]], [estimates[0]]
    for n in range(1, len(counts)):
        places = np.cumsum(kept[n - 1]) - 1
        histories, suffixes, last_words, occurrences = (column[kept[n]] for column in counts[n])
        level = Counts(places[histories], places[suffixes], last_words, occurrences)
        own = estimates[n].probabilities[kept[n]]
        left, lower_left = _left_over(level, own, new_estimates[-1].probabilities)
        new_counts.append(level)
        new_estimates.append(Estimates(own, left / lower_left))
    return new_counts, new_estimates


def _entropy_gains(counts: Sequence[Counts], estimates: Sequence[Estimates], n: int) -> np.ndarray:
    """What the model's relative entropy would grow by without each n-gram of level `n`.

    A history weighs what it does in the text. The model's own figure for it would be far off, as
    Kneser-Ney's lower orders are not marginals (Chelba et al., 2010).
    """
    level, (own, weights) = counts[n], estimates[n]
    left, lower_left = _left_over(level, own, estimates[n - 1].probabilities)
    left, lower = left[level.histories], estimates[n - 1].probabilities[level.suffixes]
    new_weights = (left + own) / (lower_left[level.histories] + lower)
    gains = own * np.log(own / (new_weights * lower))
    gains += left * np.log(weights[level.histories] / new_weights)
    return gains * counts[n - 1].occurrences[level.histories] / max(counts[0].occurrences.sum(), 1)


def _left_over(level: Counts, own: np.ndarray, lower: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each history: the probability of the words that back off, here and an order lower."""
    here = np.bincount(level.histories, own, len(lower))
    below = np.bincount(level.histories, lower[level.suffixes], len(lower))
    return np.maximum(1 - here, _TINY), np.maximum(1 - below, _TINY)
