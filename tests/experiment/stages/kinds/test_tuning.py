import math

import pytest

from asr_fusion.experiment.stages.kinds.tuning import tune_prior_exponent, tune_weights


@pytest.mark.parametrize(("weight", "share"), [(2.5, 0), (10, -1), (56, 1)])
def test_the_search_reaches_a_planted_minimum(weight, share):
    def errors(weights):
        distance = math.log(weights.lm_weight / weight) ** 2
        return round(
            1000 * distance + 50 * (weights.insertion_penalty / weights.lm_weight - share) ** 2
        )

    found = tune_weights(errors, first_guess=10)
    assert found.lm_weight == pytest.approx(weight, rel=0.02)
    assert found.insertion_penalty == pytest.approx(share * weight, rel=0.02)


def test_given_weights_are_kept_and_need_no_decoding():
    found = tune_weights(None, 10, lm_weight=7.0, insertion_penalty=0.0)
    assert (found.lm_weight, found.insertion_penalty) == (7.0, 0.0)


@pytest.mark.parametrize(("planted", "searches"), [(1.0, 4), (0.75, 4), (0.5, 3), (0.0, 4)])
def test_the_exponent_walks_only_as_far_as_it_helps(planted, searches):
    tried = []

    def counter_at(exponent):
        tried.append(exponent)
        best_weight = 5 * 2 ** (2 * exponent)
        return lambda weights: round(
            1000 * (exponent - planted) ** 2 + 100 * abs(math.log(weights.lm_weight / best_weight))
        )

    exponent, weights = tune_prior_exponent(counter_at, first_guess=10)
    assert (exponent, len(tried)) == (planted, searches)
    assert weights.lm_weight == pytest.approx(5 * 2 ** (2 * planted), rel=0.02)
