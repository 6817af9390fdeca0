"""Arrays of groups that lie end to end, in which -1 and NaN stand for what is missing."""

import numpy as np


def take(values: np.ndarray, indices: np.ndarray, missing: float | np.generic) -> np.ndarray:
    """`values[indices]`, with `missing` for the index -1."""
    padded = np.concatenate([values, np.full((1, *values.shape[1:]), missing, values.dtype)])
    return padded.take(indices, axis=0)


def owners(offsets: np.ndarray) -> np.ndarray:
    """The number of the group that each row belongs to, from the groups' `offsets`."""
    return np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))


def offsets_of(lengths: np.ndarray) -> np.ndarray:
    """Where each group starts, and where the last one ends."""
    return np.append(0, np.cumsum(lengths, dtype=np.int64))


def row_means(values: np.ndarray) -> np.ndarray:
    """The mean of each row's known values, or NaN where it has none."""
    with np.errstate(invalid="ignore"):
        return np.nansum(values, 1) / (~np.isnan(values)).sum(1)


def with_nones(values: np.ndarray) -> list[float | None]:
    """Plain floats, with None for NaN."""
    return [None if value != value else value for value in values.tolist()]


def neighbours(marked: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each of the unmarked `rows`, the nearest marked row before it and after it, or -1."""
    places = np.flatnonzero(marked)
    padded, following = np.append(places, -1), np.searchsorted(places, rows)
    return padded[following - 1], padded[following]
