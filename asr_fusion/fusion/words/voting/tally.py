"""Counts by 64-bit key, looked up a whole column at a time."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from asr_fusion.fusion.words.network.arrays import take
from asr_fusion.fusion.words.network.hashing import mix


@dataclass(frozen=True, eq=False)
class Tally:
    """`values [keys, columns]` under sorted uint64 `keys`."""

    keys: np.ndarray
    values: np.ndarray

    @classmethod
    def of(cls, keys: np.ndarray, *columns: np.ndarray) -> Self:
        """Sum each column by key. With no column, count the keys."""
        distinct, kinds = np.unique(keys.ravel(), return_inverse=True)
        weights = [column.ravel() for column in columns] or [np.ones(keys.size)]
        sums = [np.bincount(kinds, column, len(distinct)) for column in weights]
        return cls(distinct, np.column_stack(sums).astype(np.float32))

    def get(self, keys: np.ndarray, missing: float = 0.0) -> np.ndarray:
        """`[columns, *keys.shape]`: the values under `keys`."""
        return np.moveaxis(take(self.values, self.places(keys), missing), -1, 0)

    def places(self, keys: np.ndarray) -> np.ndarray:
        """The row of each key, or -1."""
        if len(self.keys) == 0:
            return np.full(keys.shape, -1)
        # Sorted queries stay in the processor's cache, which more than pays for the sort.
        distinct, kinds = np.unique(keys.ravel(), return_inverse=True)
        places = np.searchsorted(self.keys, distinct).clip(max=len(self.keys) - 1)
        return np.where(self.keys[places] == distinct, places, -1)[kinds].reshape(keys.shape)


class FoldedTally:
    """A tally that answers each training row without the counts of that row's own fold.

    A row that met its own label in the counts would trust them far more than new data deserves.
    """

    def __init__(self, keys: np.ndarray, folds: np.ndarray, *columns: np.ndarray) -> None:
        self.whole = Tally.of(keys, *columns)
        self._by_fold = Tally.of(mix(keys, folds), *columns)

    def get(self, keys: np.ndarray, folds: np.ndarray) -> np.ndarray:
        """`[columns, *keys.shape]`: the values under `keys`, from outside their `folds`."""
        return self.whole.get(keys) - self._by_fold.get(mix(keys, folds))
