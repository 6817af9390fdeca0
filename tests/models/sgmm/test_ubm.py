from itertools import pairwise

import torch
from torch.distributions import MultivariateNormal

from asr_fusion.models.sgmm.ubm import Ubm, UbmStats, floor_covariances

MEANS = torch.tensor([[-6.0, 0.0], [0.0, 5.0], [7.0, 1.0]], dtype=torch.float64)
COVARIANCES = torch.tensor(
    [[[1.0, 0.6], [0.6, 1.0]], [[2.0, -0.7], [-0.7, 1.0]], [[0.5, 0.0], [0.0, 1.5]]]
).double()
PLANTED = Ubm(torch.full((3,), 1 / 3).double(), MEANS, COVARIANCES)


def draw():
    torch.manual_seed(0)
    return MultivariateNormal(MEANS, COVARIANCES).sample((2000,)).flatten(0, 1)


def test_scores_equal_torch_distributions():
    frames = draw()[:50]
    expected = MultivariateNormal(MEANS, COVARIANCES).log_prob(frames[:, None])
    expected = (expected + PLANTED.weights.log()).topk(2)
    scores, gaussians = PLANTED.best(frames, 2)
    torch.testing.assert_close(scores, expected.values.float())
    assert torch.equal(gaussians, expected.indices)


def test_splitting_and_em_recover_a_planted_mixture():
    frames = draw()
    ubm = Ubm.estimate(UbmStats.pooled(frames))
    for size in (2, 3):
        ubm, history = ubm.split(size), []
        for _ in range(25):
            stats = ubm.accumulate(frames[:1000]) + ubm.accumulate(frames[1000:])
            history.append(float(stats.log_likelihood) / len(frames))
            ubm = Ubm.estimate(stats)
        assert all(after > before - 1e-4 for before, after in pairwise(history))
    order = ubm.means[:, 0].argsort()
    torch.testing.assert_close(ubm.means[order], MEANS, atol=0.1, rtol=0)
    torch.testing.assert_close(ubm.covariances[order], COVARIANCES, atol=0.15, rtol=0)


def test_floor_raises_only_what_is_below_it():
    flat = torch.tensor([[[1.0, 1.0], [1.0, 1.0]]]).double()
    weights = torch.tensor([1.0, 0, 0, 0]).double()
    floored = floor_covariances(torch.cat([COVARIANCES, flat]), weights, 0.1)
    torch.testing.assert_close(floored[:3], COVARIANCES)
    assert torch.linalg.eigvalsh(floored[3] - 0.1 * COVARIANCES[0]).min() > 0


def test_constant_and_repeated_features_stay_finite():
    column = draw()[:100, :1]
    frames = torch.cat([column, column, torch.ones_like(column)], dim=1)
    ubm = Ubm.estimate(UbmStats.pooled(frames))
    for _ in range(7):
        ubm = Ubm.estimate(ubm.split(128).accumulate(frames))
    assert ubm.best(frames, 4)[0].isfinite().all()
