import pytest
import torch
from torch.distributions import Normal

from asr_fusion.fusion.scores.missing_data import (
    SoftMask,
    marginal_scores,
    soft_missing_data_scores,
)
from asr_fusion.models import DiagonalGmm


@pytest.fixture
def gmm():
    torch.manual_seed(0)
    return DiagonalGmm(torch.randn(3, 2).softmax(1), torch.randn(3, 2, 4), torch.rand(3, 2, 4) + 1)


def integral(gmm, frame, column, low, high):
    """Each pdf's density, integrated numerically over one column."""
    grid = torch.linspace(low, high, 2001)
    frames = frame.repeat(len(grid), 1)
    frames[:, column] = grid
    return torch.trapezoid(gmm.score(frames).exp(), grid, dim=0)


def test_marginal_scores_integrate_the_missing_column_and_divide_by_the_evidence(gmm):
    frame, prior = torch.randn(4), torch.randn(3).softmax(0)
    likelihoods = integral(gmm, frame, 1, -15, 15)
    scaled = marginal_scores(gmm, frame[None], [0, 2, 3], prior.log())[0].exp()
    torch.testing.assert_close(scaled, likelihoods / (prior @ likelihoods), rtol=1e-4, atol=0)


def test_full_trust_is_the_plain_gmm(gmm):
    features = torch.randn(2, 5, 4)
    scores = soft_missing_data_scores(gmm, features, torch.tensor([5, 5]), torch.ones(2, 5, 2))
    torch.testing.assert_close(scores, gmm.score(features))


def test_a_doubted_band_is_bounded_above_and_its_delta_is_dropped(gmm):
    frame = torch.randn(4)
    trust = torch.tensor([[[0.25, 1.0]]])
    scores = soft_missing_data_scores(gmm, frame[None, None], torch.tensor([1]), trust)

    normal = Normal(gmm.means, gmm.variances.sqrt())
    density, below = normal.log_prob(frame).exp(), normal.cdf(frame)
    span = frame[0] - (normal.mean - 3 * normal.stddev)[..., 0].min()
    blend = 0.25 * density[..., 0] + 0.75 * below[..., 0] / span
    expected = (gmm.weights * blend * density[..., 1] * density[..., 3]).sum(1)
    torch.testing.assert_close(scores[0, 0], expected.log())


def test_the_mask_follows_the_local_snr_and_ignores_padding():
    # Noise of energy 4, then speech at 0 dB and at 20 dB.
    energies = torch.tensor([[4, 4, 8, 404], [4, torch.nan, torch.nan, torch.nan]])
    trust = SoftMask(noise_frames=2)(energies.log()[..., None], torch.tensor([4, 1]))[..., 0]
    torch.testing.assert_close(trust[0], torch.tensor([0, 0, 0.5, 1]))
    assert trust[1, 0] < 1e-6
