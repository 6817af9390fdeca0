import math

import pytest
import torch
from torch.distributions import Normal

from asr_fusion.base.errors import InputError
from asr_fusion.fusion.scores.multistream import multistream_scores, tune_stream_weights

SCORES = torch.randn(2, 5, 3, generator=torch.Generator().manual_seed(0))


def test_the_same_stream_twice_is_the_single_stream():
    assert torch.equal(multistream_scores([SCORES, SCORES], [0.5, 0.5]), SCORES)
    torch.testing.assert_close(multistream_scores([SCORES] * 3), SCORES)


def test_unit_weights_give_the_joint_density_of_independent_streams():
    joint = torch.distributions.MultivariateNormal(torch.zeros(2), torch.eye(2))
    apart = [Normal(0, 1).log_prob(stream) for stream in SCORES]
    together = joint.log_prob(SCORES.movedim(0, -1))
    torch.testing.assert_close(multistream_scores(apart, [1, 1]), together)


def test_a_stream_of_weight_zero_cannot_veto():
    assert torch.equal(multistream_scores([SCORES, SCORES - math.inf], [1, 0]), SCORES)


@pytest.mark.parametrize("weights", [[1], [0, 0], [-1, 2], [math.nan, 1]])
def test_bad_weights_are_refused(weights):
    with pytest.raises(InputError, match="weights"):
        multistream_scores([SCORES, SCORES], weights)


def test_streams_must_share_their_states():
    with pytest.raises(InputError, match="same frames and pdfs"):
        multistream_scores([SCORES, SCORES[..., :1]])


def test_tuning_finds_a_planted_optimum_and_leaves_ties_equal():
    planted = (0.7, 0.1, 0.2)
    found = tune_stream_weights(lambda weights: math.dist(weights, planted), 3)
    assert found == pytest.approx(planted, abs=0.06)
    assert tune_stream_weights(lambda weights: 7, 2) == (0.5, 0.5)
