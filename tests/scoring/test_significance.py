import numpy as np
import pytest
from scipy import stats

from asr_fusion.scoring import ErrorCounts, bootstrap_interval, compare, score
from asr_fusion.scoring.confidence import normalized_cross_entropy
from asr_fusion.transcripts import Transcript


def as_counts(words, errors):
    return [ErrorCounts(int(n), int(e)) for n, e in zip(words, errors, strict=True)]


def test_the_interval_matches_scipy_in_any_order():
    generator = np.random.default_rng(0)
    words = generator.integers(1, 30, 200)
    errors = generator.binomial(words, generator.uniform(0, 0.5, 200))
    expected = stats.bootstrap(
        (errors, words),
        lambda e, n, axis: 100 * e.sum(axis) / n.sum(axis),
        paired=True,
        method="percentile",
        random_state=generator,
    ).confidence_interval
    counts = as_counts(words, errors)
    assert bootstrap_interval(counts) == pytest.approx(tuple(expected), abs=0.3)
    assert bootstrap_interval(counts[::-1]) == bootstrap_interval(counts)


@pytest.mark.parametrize("seed", range(3))
def test_the_p_value_matches_the_exact_permutation_test(seed):
    a, b = np.random.default_rng(seed).poisson([[3], [2]], (2, 12))
    exact = stats.permutation_test((a - b,), np.sum, permutation_type="samples").pvalue
    result = compare(as_counts([10] * 12, a), as_counts([10] * 12, b))
    assert result.p_value == pytest.approx(exact, abs=0.015)
    assert result.difference == pytest.approx((a.sum() - b.sum()) / 1.2)
    assert result.interval[0] < result.difference < result.interval[1]


@pytest.mark.parametrize("counts", [[], [ErrorCounts(0, insertions=1)], [ErrorCounts(5, 2)] * 3])
def test_a_system_does_not_differ_from_itself(counts):
    result = compare(counts, counts)
    assert (result.difference, result.interval, result.p_value) == (0, (0, 0), 1)


def test_one_long_recording_is_resampled_in_stretches():
    words = [f"w{n}" for n in range(2000)]
    references = {"call": Transcript.from_text("call", " ".join(words))}
    result = score(
        references, {"call": Transcript.from_text("call", " ".join(["x", *words[:1700]]))}
    )
    assert [counts.words for counts in result.samples] == [200] * 10
    assert sum(result.samples) == result.total
    low, high = bootstrap_interval(result.samples)
    assert low < result.total.wer < high


def test_cross_entropy_is_one_for_certainty_and_zero_for_the_base_rate():
    truth = [True, True, True, False]
    assert normalized_cross_entropy([(float(right), right) for right in truth]) == 1
    assert normalized_cross_entropy([(0.75, right) for right in truth]) == pytest.approx(0)
    assert normalized_cross_entropy([(0.9, True)]) is None
