import math

import pytest

from asr_fusion.experiment.stages.kinds.tuning import tune_weights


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
