"""Histograms of confidences, and ways to fill their empty bins (Krishnamurthy 2009, 4.2.3)."""

from typing import Literal, TypeAlias

import numpy as np

from asr_fusion.fusion.words.network.labels import LabelledNetwork
from asr_fusion.fusion.words.network.slots import WordNetwork

Smoothing: TypeAlias = Literal["shrink", "mean", "neighbours", "backoff"]

BIN_CHOICES = (1, 2, 5, 10, 20, 50)
PRIOR_VOTES = 20.0
"""The weight with which a system's histograms shrink towards that of all its confidences."""


def bins_of(network: WordNetwork, bins: int) -> np.ndarray:
    """`[slots, seats]`: the bin of each confidence, or -1 where there is none."""
    places = np.floor(network.confidences * bins).clip(0, bins - 1)
    return np.nan_to_num(places, nan=-1).astype(int)


def confidence_histograms(data: LabelledNetwork, bins: int, smoothing: Smoothing) -> np.ndarray:
    """`[systems + 1, 2, bins]`: P(confidence | wrong) and P(confidence | right).

    The last row pools all systems, for those that were not seen.
    """
    places = bins_of(data.network, bins)
    known = places >= 0
    counts = np.zeros((len(data.network.systems) + 1, 2, bins))
    right = data.right_votes[known].astype(int)
    np.add.at(counts, (data.network.voters[known], right, places[known]), 1)
    counts[-1] = counts.sum(0)
    either = counts.sum(1, keepdims=True) + 1
    return smooth(counts, either / either.sum(-1, keepdims=True), smoothing, PRIOR_VOTES)


def smooth(
    counts: np.ndarray, parent: np.ndarray, smoothing: Smoothing, strength: float
) -> np.ndarray:
    """Probabilities `[..., bins]` from `counts`, with no zeros.

    "shrink" adds `strength` observations drawn from the broader distribution `parent`. The other
    methods fill empty bins only: with the mean of the filled bins, the mean of the two
    neighbours, or the parent's value. Where they have nothing to go on, the parent serves.
    """
    totals = counts.sum(-1, keepdims=True)
    if smoothing == "shrink":
        return (counts + strength * parent) / (totals + strength)
    seen = counts / np.maximum(totals, 1)
    filler = np.zeros_like(seen)
    if smoothing == "mean":
        filler += (totals > 0) / np.count_nonzero(counts, axis=-1, keepdims=True).clip(1)
    elif smoothing == "neighbours":
        filler[..., 1:] += seen[..., :-1] / 2
        filler[..., :-1] += seen[..., 1:] / 2
    filled = np.where(counts > 0, seen, np.where(filler > 0, filler, parent))
    return filled / filled.sum(-1, keepdims=True)
