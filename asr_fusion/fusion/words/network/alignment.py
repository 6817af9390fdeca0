"""Aligning one more word sequence with a sequence of slots, for many utterances at once."""

from dataclasses import dataclass
from typing import NamedTuple
from zlib import crc32

import numpy as np

FULL_SEARCH_CELLS = 250_000
"""An utterance with fewer words x slots than this is searched exhaustively, others in a band."""


@dataclass(frozen=True)
class Costs:
    """What a word pays for each word already in its slot (Burget 2004, section 3.3.1)."""

    substitution: float = 4.0
    gap: float = 3.0
    spelling: float = 0.0
    """Taken off a substitution, in proportion to the letter pairs that the two words share."""
    per_second: float = 0.0
    """Added for each second between the word and the slot, where both have a time."""
    miss: float = 0.0
    """Added once if no seat of the slot has the word, or if none is empty when it is skipped."""
    first_seat: float = 1.0
    """The weight of the first seat's costs. The other seats weigh 1."""


class Ragged(NamedTuple):
    """The rows of many utterances, end to end. Utterance u has `offsets[u]:offsets[u + 1]`."""

    tokens: np.ndarray
    offsets: np.ndarray
    times: np.ndarray | None = None


class Path(NamedTuple):
    """For each slot of the result, the old slot and the word that it holds, or -1."""

    slots: np.ndarray
    words: np.ndarray
    offsets: np.ndarray


def align_to_slots(
    slots: Ragged,
    seated: np.ndarray,
    words: Ragged,
    costs: Costs,
    spellings: np.ndarray | None = None,
) -> Path:
    """The cheapest alignment of each utterance's `words` with its `slots`.

    `slots.tokens` is `[slots, seats]`, with 0 for no word and -1 for an empty seat. `seated` is
    `[utterances, seats]`, true where a seat is taken. `spellings` comes from `spelling_masks`.
    """
    # Imported here because numba takes longer to load than most text commands take to run.
    from asr_fusion.fusion.words.network.kernels import INSERT, SKIP, cheapest_paths

    weights = np.ones(seated.shape[1])
    weights[:1] = costs.first_seat
    skip_costs = costs.gap * ((slots.tokens > 0) @ weights)
    if costs.miss:
        skip_costs += costs.miss * (slots.tokens != 0).all(1)
    low, high = _search_limits(slots, words)
    first_rows = words.offsets[:-1] + np.arange(len(seated))
    path = np.empty(len(slots.tokens) + len(words.tokens), np.int8)
    timed = slots.times is not None and words.times is not None
    steps = cheapest_paths(
        np.ascontiguousarray(slots.tokens, np.int32),
        np.array(slots.times if timed else [], np.float64),
        slots.offsets,
        skip_costs,
        np.ascontiguousarray(words.tokens, np.int32),
        np.array(words.times if timed else [], np.float64),
        words.offsets,
        costs.gap * (seated @ weights) + costs.miss,
        low,
        high,
        np.empty(0, np.uint64) if spellings is None else spellings,
        weights,
        (
            float(costs.substitution),
            float(costs.gap),
            0.0 if spellings is None else float(costs.spelling),
            float(costs.per_second) if timed else 0.0,
            float(costs.miss),
        ),
        np.empty(np.add.reduceat(high - low + 1, first_rows).max(initial=0), np.int8),
        np.empty((2, high.max(initial=0) + 1)),
        path,
    )
    path = path[len(path) - steps :]
    has_slot, has_word = path != INSERT, path != SKIP
    used_slots, used_words = np.cumsum(has_slot), np.cumsum(has_word)
    return Path(
        np.where(has_slot, used_slots - 1, -1),
        np.where(has_word, used_words - 1, -1),
        np.searchsorted(np.append(0, used_slots + used_words), slots.offsets + words.offsets),
    )


def spelling_masks(vocabulary: list[str]) -> np.ndarray:
    """For each word, a uint64 with one bit set for each of its pairs of adjacent letters."""
    text = f" {' '.join(vocabulary)} "
    codes = np.frombuffer(text.encode("utf-32-le", "surrogatepass"), "<u4").astype(np.int64)
    pairs, kinds = np.unique(codes[:-1] << 32 | codes[1:], return_inverse=True)
    spelled = (chr(pair >> 32) + chr(pair & 0xFFFFFFFF) for pair in pairs.tolist())
    bits = np.array([1 << crc32(it.encode(errors="replace")) % 64 for it in spelled], np.uint64)
    sizes = np.fromiter(map(len, vocabulary), np.int64, len(vocabulary)) + 1
    return np.bitwise_or.reduceat(bits[kinds], np.cumsum(sizes) - sizes)


def _search_limits(slots: Ragged, words: Ragged) -> tuple[np.ndarray, np.ndarray]:
    from asr_fusion.fusion.words.network.band import find_band

    widths, lengths = np.diff(slots.offsets), np.diff(words.offsets)
    high = np.repeat(widths, lengths + 1)
    low = np.zeros_like(high)
    for utterance in np.flatnonzero(widths * lengths > FULL_SEARCH_CELLS):
        first, last = words.offsets[utterance : utterance + 2]
        rows = slice(first + utterance, last + utterance + 1)
        low[rows], high[rows] = find_band(
            slots.tokens[slice(*slots.offsets[utterance : utterance + 2])], words.tokens[first:last]
        )
    return low, high
