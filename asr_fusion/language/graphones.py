"""Aligning letters with units by EM. A graphone is one letter and the units that it stands for."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np
from numba import njit

from asr_fusion.language.lexicon import Pronunciation

Graphone: TypeAlias = tuple[str, Pronunciation]

_ITERATIONS = 8
_MAX_UNITS_PER_LETTER = 4
_MAX_LETTERS = 60


class _Entries(NamedTuple):
    letters: np.ndarray  # of all entries in a row
    first_letter: np.ndarray  # [entries + 1]
    runs: np.ndarray  # [units, n]: a number for the n units from each one on
    first_unit: np.ndarray  # [entries + 1]
    widths: np.ndarray  # [entries]: the most units that one letter may stand for


def align_entries(entries: Sequence[tuple[str, Pronunciation]]) -> list[list[Graphone]]:
    """The likeliest graphones of each spelling. One with far more units than letters is left out.

    A letter stands for up to two units, or for as many as the entry needs, as in a syllabary.
    """
    entries = [
        (letters, units)
        for letters, units in entries
        if len(units) <= _MAX_UNITS_PER_LETTER * len(letters) and 0 < len(letters) <= _MAX_LETTERS
    ]
    if not entries:
        return []
    arrays, run_lengths = _as_arrays(entries)
    # One unit for a letter is the first guess.
    table = np.tile(np.where(run_lengths == 1, 1, 0.1), (arrays.letters.max() + 1, 1))
    for _ in range(_ITERATIONS):
        counts, taken = _expected_counts(arrays, table)
        table = (counts + 1e-4) / (counts.sum(1, keepdims=True) + 1)
    ends = np.cumsum(np.append(0, taken)).tolist()
    units = tuple(unit for _, own in entries for unit in own)
    spelled = "".join(letters for letters, _ in entries)
    graphones = list(zip(spelled, (units[a:b] for a, b in pairwise(ends)), strict=True))
    return [graphones[a:b] for a, b in pairwise(arrays.first_letter.tolist())]


def _as_arrays(entries: Sequence[tuple[str, Pronunciation]]) -> tuple[_Entries, np.ndarray]:
    """Also returns the length of the run that each number in `runs` stands for."""
    spellings, pronunciations = zip(*entries, strict=True)
    _, letters = np.unique(list("".join(spellings)), return_inverse=True)
    names, units = np.unique([unit for own in pronunciations for unit in own], return_inverse=True)
    sizes, unit_sizes = (np.array(list(map(len, own))) for own in (spellings, pronunciations))
    widths = np.maximum(-(-unit_sizes // sizes), 2)
    first_letter, first_unit = (np.append(0, np.cumsum(own)) for own in (sizes, unit_sizes))
    to_the_end = np.repeat(first_unit[1:], unit_sizes) - np.arange(len(units))
    room = np.minimum(to_the_end, np.repeat(widths, unit_sizes))
    runs, lengths = np.zeros((len(units) + 1, widths.max() + 1), np.int64), [0]
    for length in range(1, runs.shape[1]):
        starts = np.flatnonzero(room >= length)
        keys = runs[starts, length - 1] * len(names) + units[starts + length - 1]
        distinct, numbers = np.unique(keys, return_inverse=True)
        runs[starts, length] = len(lengths) + numbers
        lengths += [length] * len(distinct)
    return _Entries(letters, first_letter, runs, first_unit, widths), np.array(lengths)


@njit(cache=True)
def _expected_counts(entries: _Entries, table: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Forward-backward under `table`, which is P(run | letter).

    Returns the counts in its shape, and for each letter how many units it takes on the best path.
    """
    counts, taken = np.zeros_like(table), np.zeros(len(entries.letters), np.int64)
    for entry, width in enumerate(entries.widths):
        first = entries.first_letter[entry]
        letters = entries.letters[first : entries.first_letter[entry + 1]]
        runs = entries.runs[entries.first_unit[entry] :]
        size = entries.first_unit[entry + 1] - entries.first_unit[entry]
        shape = (len(letters) + 1, size + 1)
        forward, backward, best = np.zeros(shape), np.zeros(shape), np.zeros(shape)
        choices = np.zeros(shape, np.int64)
        forward[0, 0] = backward[-1, -1] = best[-1, -1] = 1.0
        for i in range(len(letters) - 1, -1, -1):
            for j in range(size + 1):
                for n in range(min(width, size - j) + 1):
                    step = table[letters[i], runs[j, n]]
                    backward[i, j] += step * backward[i + 1, j + n]
                    # Ties, as in a doubled letter, go one way whatever the rounding.
                    if step * best[i + 1, j + n] > best[i, j] * (1 - 1e-9):
                        best[i, j], choices[i, j] = step * best[i + 1, j + n], n
        used, total = 0, max(backward[0, 0], 1e-300)
        for i, letter in enumerate(letters):
            taken[first + i] = choices[i, used] if i + 1 < len(letters) else size - used
            used += taken[first + i]
            for j in range(size + 1):
                for n in range(min(width, size - j) + 1):
                    reached = forward[i, j] * table[letter, runs[j, n]]
                    forward[i + 1, j + n] += reached
                    counts[letter, runs[j, n]] += reached * backward[i + 1, j + n] / total
    return counts, taken
