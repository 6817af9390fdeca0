"""How far a WER can be trusted: the bootstrap over utterances, and a paired permutation test."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from asr_fusion.base.errors import InputError
from asr_fusion.scoring.counts import ErrorCounts

_RESAMPLES = 2000
_DRAWS_AT_ONCE = 1 << 20


@dataclass(frozen=True, slots=True)
class Comparison:
    """The WER of A minus that of B in points, its 95% interval, and the two-sided p value."""

    difference: float
    interval: tuple[float, float]
    p_value: float

    @property
    def significant(self) -> bool:
        return self.p_value < 0.05


def bootstrap_interval(counts: Sequence[ErrorCounts], seed: int = 0) -> tuple[float, float]:
    """The 95% percentile interval of the pooled WER, resampling the items of `counts`."""
    table = np.array([(item.errors, item.words) for item in counts]).reshape(-1, 2)
    rates = _resample(table, np.random.default_rng(seed))
    return _interval(rates[:, 0])


def compare(
    counts_a: Sequence[ErrorCounts], counts_b: Sequence[ErrorCounts], seed: int = 0
) -> Comparison:
    """Compare two systems on the same utterances, in the same order.

    The interval is a paired bootstrap. The p value is the share of random swaps of the two systems,
    utterance by utterance, whose difference in errors is at least as large as the real one.
    """
    if len(counts_a) != len(counts_b):
        raise InputError(f"cannot pair {len(counts_a)} utterances with {len(counts_b)}")
    rows = [(a.errors, a.words, b.errors, b.words) for a, b in zip(counts_a, counts_b, strict=True)]
    table = np.array(rows, dtype=np.int64).reshape(-1, 4)
    generator = np.random.default_rng(seed)
    rates = _resample(table, generator)
    difference = sum(counts_a, ErrorCounts()).wer - sum(counts_b, ErrorCounts()).wer
    p_value = _permutation_test(table[:, 0] - table[:, 2], generator)
    return Comparison(difference, _interval(rates[:, 0] - rates[:, 1]), p_value)


def _resample(table: np.ndarray, generator: np.random.Generator) -> np.ndarray:
    """Rates `[resamples, systems]` from a table `[utterances, (errors, words) per system]`."""
    if not len(table):
        return np.zeros((1, table.shape[1] // 2))
    # Short utterances have few distinct rows, and sorting them makes their order irrelevant.
    rows, repeats = np.unique(table, axis=0, return_counts=True)
    sums = np.concatenate(
        [
            generator.multinomial(len(table), repeats / len(table), size) @ rows
            for size in _batches(_RESAMPLES, len(rows))
        ]
    )
    return 100 * sums[:, 0::2] / np.maximum(sums[:, 1::2], 1)


def _permutation_test(differences: np.ndarray, generator: np.random.Generator) -> float:
    sizes, repeats = np.unique(np.abs(differences[differences != 0]), return_counts=True)
    swaps = 5 * _RESAMPLES - 1
    as_large = 0
    for size in _batches(swaps, len(sizes)):
        positive = generator.binomial(repeats, 0.5, (size, len(sizes)))
        as_large += int((np.abs((2 * positive - repeats) @ sizes) >= abs(differences.sum())).sum())
    return (as_large + 1) / (swaps + 1)


def _batches(total: int, width: int) -> Iterator[int]:
    step = max(_DRAWS_AT_ONCE // max(width, 1), 1)
    return (min(step, total - done) for done in range(0, total, step))


def _interval(values: np.ndarray) -> tuple[float, float]:
    low, high = np.percentile(values, [2.5, 97.5])
    return float(low), float(high)
