"""Where an alignment of two long sequences can run, found in near-linear time.

Short runs of words that both sequences share are chained in order, as genome aligners do. The
band follows the chain, and opens wherever the chain has a hole, such as ten missing minutes.
"""

import numpy as np

from asr_fusion.fusion.words.network.hashing import mix
from asr_fusion.fusion.words.network.kernels import longest_rising

MARGIN = 12
"""The band reaches from the anchor this many words back to the one this many words ahead."""
MAX_DRIFT = 400
"""Where there are no anchors, the band reaches this many slots to each side of a straight line."""
MAX_OCCURRENCES = 16
"""A repeated run is tried at this many places, those nearest to the diagonal."""


def find_band(slots: np.ndarray, words: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The fewest and the most slots that the first r words may span, as two `[words + 1]` arrays.

    `slots` is `[slots, seats]` token ids, with 0 for no word and -1 for an empty seat.
    """
    spoken = slots > 0
    backbone = np.flatnonzero(2 * spoken.sum(1) >= (slots >= 0).sum(1))
    rows, places = _anchors(slots[backbone, spoken[backbone].argmax(1)], words)
    rows = np.concatenate([[0], rows + 1, [len(words) + 1]])
    columns = np.concatenate([[0], backbone[places] + 1, [len(slots)]])

    back, ahead = np.arange(len(words) + 1) - MARGIN, np.arange(len(words) + 1) + MARGIN
    low = columns[(np.searchsorted(rows, back, "right") - 1).clip(0)]
    high = columns[np.searchsorted(rows, ahead).clip(max=len(rows) - 1)]
    low = np.maximum(low, np.interp(back, rows, columns).astype(int) - MAX_DRIFT)
    high = np.minimum(high, np.interp(ahead, rows, columns).astype(int) + MAX_DRIFT)
    return low, high


def _anchors(backbone: np.ndarray, words: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The positions in `words` and in `backbone` of the longest ordered chain of shared runs."""
    length = _rare_run_length(words)
    if min(len(backbone), len(words)) < length:
        return np.empty(0, int), np.empty(0, int)
    runs = [
        mix(*np.lib.stride_tricks.sliding_window_view(tokens, length).T)
        for tokens in (backbone, words)
    ]
    _, kinds = np.unique(np.concatenate(runs), return_inverse=True)
    size = len(runs[0])
    # One sorted index of (run, place) answers both "where is this run" and "nearest to here".
    index = np.sort(kinds[:size] * size + np.arange(size))
    wanted, occurrences = kinds[size:], np.bincount(kinds[:size], minlength=len(kinds))
    stop, counts = np.cumsum(occurrences)[wanted], occurrences[wanted]
    common = np.flatnonzero(counts > MAX_OCCURRENCES)
    nearest = np.searchsorted(index, wanted[common] * size + common * size // len(wanted))
    earliest = (stop - counts)[common] + MAX_OCCURRENCES
    stop[common] = np.clip(nearest + MAX_OCCURRENCES // 2, earliest, stop[common])
    counts[common] = MAX_OCCURRENCES

    # Places fall within a row, so that a rising chain takes at most one of them.
    ends = np.cumsum(counts)
    entries = np.repeat(stop - 1 + ends - counts, counts)
    entries -= np.arange(len(entries))
    places = (index % size)[entries]
    del entries  # In a recording that repeats itself, these are the largest arrays.
    chain = longest_rising(places)
    return np.searchsorted(ends, chain, "right"), places[chain]


def _rare_run_length(words: np.ndarray) -> int:
    """How many words in a row seldom match by chance: 3 in prose, more in strings of digits."""
    shares = np.unique(words, return_counts=True)[1] / len(words)
    entropy = max(-float(shares @ np.log(shares)), 0.5)
    return int(np.clip(np.ceil(np.log(min(len(words), 20_000)) / entropy) + 1, 3, 12))
