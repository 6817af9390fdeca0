"""The compiled inner loops of alignment. They are few and plain, so that they compile quickly."""

import sys

import numpy as np
from numba import njit

PAIR, SKIP, INSERT = 0, 1, 2


@njit(cache=True, inline="always")
def _count_bits(bits: np.uint64) -> np.uint64:
    # The compiler knows this idiom, and emits one instruction for it.
    bits -= (bits >> np.uint64(1)) & np.uint64(0x5555555555555555)
    pairs = np.uint64(0x3333333333333333)
    bits = (bits & pairs) + ((bits >> np.uint64(2)) & pairs)
    bits = (bits + (bits >> np.uint64(4))) & np.uint64(0x0F0F0F0F0F0F0F0F)
    return (bits * np.uint64(0x0101010101010101)) >> np.uint64(56)


@njit(cache=True)
def cheapest_paths(
    slots: np.ndarray,
    slot_times: np.ndarray,
    slot_offsets: np.ndarray,
    skip_costs: np.ndarray,
    words: np.ndarray,
    word_times: np.ndarray,
    word_offsets: np.ndarray,
    insert_costs: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
    spellings: np.ndarray,
    seat_weights: np.ndarray,
    prices: tuple[float, float, float, float, float],
    moves: np.ndarray,
    totals: np.ndarray,
    path: np.ndarray,
) -> int:
    """Align each utterance's words with its slots, and return the number of steps in `path`.

    `slots` is `[slots, seats]` token ids, 0 for no word and -1 for an empty seat. An utterance of
    n words has n + 1 rows, and row r may end after `low[r]` to `high[r]` slots. `prices` is
    (substitution, gap, spelling, per_second, miss) of `Costs`. `moves` and `totals` are scratch.
    The steps PAIR, SKIP and INSERT are written to the end of `path`.
    """
    substitution, gap, spelling, per_second, miss = prices
    step = len(path)
    for utterance in range(len(insert_costs) - 1, -1, -1):
        first_slot, first_word = slot_offsets[utterance], word_offsets[utterance]
        first_row = first_word + utterance
        last_row = word_offsets[utterance + 1] + utterance
        cell = 0
        for row in range(first_row, last_row + 1):
            now, before = totals[row & 1], totals[1 - (row & 1)]
            position = row - utterance - 1
            for column in range(low[row], high[row] + 1):
                slot = first_slot + column - 1
                best, move = 0.0 if row == first_row and column == 0 else np.inf, SKIP
                if column > low[row]:
                    best = now[column - 1] + skip_costs[slot]
                if row > first_row and column <= high[row - 1]:
                    cost = before[column] + insert_costs[utterance]
                    if cost < best:
                        best, move = cost, INSERT
                if row > first_row and low[row - 1] < column <= high[row - 1] + 1:
                    word, cost, missed = words[position], before[column - 1], miss
                    for seat in range(slots.shape[1] if cost <= best else 0):
                        other = slots[slot, seat]
                        if other == word:
                            missed = 0.0
                        elif other == 0:
                            cost += seat_weights[seat] * gap
                        elif other > 0:
                            price = substitution
                            if spelling > 0:
                                shared = _count_bits(spellings[word] & spellings[other])
                                either = _count_bits(spellings[word] | spellings[other])
                                price -= spelling * shared / either
                            cost += seat_weights[seat] * price
                    if per_second > 0:
                        apart = abs(slot_times[slot] - word_times[position])
                        if apart > 0:  # False where a time is unknown.
                            cost += per_second * apart * insert_costs[utterance] / gap
                    if cost + missed <= best:
                        best, move = cost + missed, PAIR
                now[column], moves[cell] = best, move
                cell += 1

        row, column = last_row, high[last_row]
        while row > first_row or column > 0:
            move = moves[cell - 1 - (high[row] - column)]
            step -= 1
            path[step] = move
            if move != INSERT:
                column -= 1
            if move != SKIP:
                cell -= high[row] - low[row] + 1
                row -= 1
    return len(path) - step


@njit(cache=True)
def _mark_rising(values: np.ndarray, tails: np.ndarray, links: np.ndarray) -> int:
    length = 0
    for index in range(len(values)):
        left, right = 0, length
        while left < right:
            middle = (left + right) // 2
            if values[tails[middle]] < values[index]:
                left = middle + 1
            else:
                right = middle
        links[index] = tails[left - 1] if left else -1
        tails[left] = index
        length = max(length, left + 1)
    for place in range(length - 1, 0, -1):
        tails[place - 1] = links[tails[place]]
    return length


def longest_rising(values: np.ndarray) -> np.ndarray:
    """The indices of a longest strictly rising subsequence of the integers `values`."""
    tails, links = np.empty((2, len(values)), np.int32)
    return tails[: _mark_rising(np.ascontiguousarray(values, np.int64), tails, links)]


def load_without_blas() -> None:
    """Start numba a third sooner, for a command that owns its process.

    As it starts, numba imports `scipy.linalg` only to see whether BLAS is there for convolutions.
    """
    blas = "scipy.linalg.cython_blas"
    if blas not in sys.modules:
        sys.modules[blas] = None  # type: ignore[assignment]
        try:
            longest_rising(np.empty(0, np.int64))
        finally:
            del sys.modules[blas]
