import pytest
import torch
from torch.distributions import Categorical, Independent, MixtureSameFamily, Normal

from asr_fusion.base.errors import InputError
from asr_fusion.models.gmm.model import DiagonalGmm
from asr_fusion.models.gmm.update import GmmFloors, estimate_gmm, split_components


def random_gmm(seed, pdfs=5, components=3, dim=4):
    torch.manual_seed(seed)
    weights = torch.rand(pdfs, components) + 0.1
    weights[0, 1:] = 0
    shape = pdfs, components, dim
    return DiagonalGmm(
        weights / weights.sum(1, keepdim=True), torch.randn(shape), torch.rand(shape) + 0.2
    )


def as_distribution(gmm):
    gaussians = Independent(Normal(gmm.means.double(), gmm.variances.double().sqrt()), 1)
    return MixtureSameFamily(Categorical(logits=gmm.weights.double().log()), gaussians)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("spread", [1, 30])
def test_scores_equal_torch_distributions(seed, spread):
    gmm = random_gmm(seed)
    features = spread * torch.randn(3, 700, 4)
    expected = as_distribution(gmm).log_prob(features.double()[..., None, :]).float()
    torch.testing.assert_close(gmm.score(features), expected, rtol=1e-4, atol=1e-3)
    pdfs = torch.randint(5, (3, 2))
    chosen = expected.gather(2, pdfs[:, None].expand(-1, 700, -1))
    torch.testing.assert_close(gmm.score_subset(features, pdfs), chosen, rtol=1e-4, atol=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_statistics_equal_a_loop_over_frames_and_add_up(seed):
    gmm = random_gmm(seed)
    frames, other = torch.randn(150, 4), torch.randn(150, 2)
    pdfs, weights = torch.randint(4, (150,)), torch.rand(150)
    densities = as_distribution(gmm).component_distribution.log_prob(frames.double()[:, None, None])
    shares = (densities + gmm.weights.double().log())[torch.arange(150), pdfs].softmax(1)
    counts, squares = torch.zeros(5, 3).double(), torch.zeros(5, 3, 2).double()
    for frame, pdf, weight, share in zip(other.double(), pdfs, weights, shares, strict=True):
        counts[pdf] += weight * share
        squares[pdf] += (weight * share)[:, None] * frame**2

    halves = [slice(0, 40), slice(40, None)]
    total = sum(gmm.accumulate(frames[h], pdfs[h], weights[h], other[h]) for h in halves)
    torch.testing.assert_close(total.counts, counts)
    torch.testing.assert_close(total.squares, squares)
    torch.testing.assert_close(gmm.component_posteriors(frames, pdfs), shares)
    as_on_a_gpu = gmm._sums_by_blocks(frames, pdfs, weights, other)
    torch.testing.assert_close(as_on_a_gpu[..., 3:], squares)


def test_an_unvisited_state_and_a_constant_feature_stay_finite():
    gmm = random_gmm(0)
    frames = torch.randn(200, 4)
    frames[:, 2] = 7.0
    stats = gmm.accumulate(frames, torch.randint(3, (200,)), torch.ones(200))
    for old in (gmm, None):
        updated = estimate_gmm(stats, GmmFloors(), old)
        assert updated.score(frames).isfinite().all()
        assert updated.variances.min() >= 1e-4
        torch.testing.assert_close(updated.weights.sum(1), torch.ones(5))
    assert estimate_gmm(stats, GmmFloors(), gmm).means[4].equal(gmm.means[4])


def test_the_estimate_does_not_depend_on_the_scale_of_a_feature():
    gmm, frames, pdfs = random_gmm(0, components=1), torch.randn(200, 4), torch.arange(200) % 5
    frames[pdfs == 0, 1] = 0.5  # Here the floor binds.
    scale = torch.tensor([1, 1e-3, 1e-3, 30])
    plain, scaled = (
        estimate_gmm(gmm.accumulate(given, pdfs, torch.ones(200)), GmmFloors())
        for given in (frames, frames * scale)
    )
    torch.testing.assert_close(scaled.variances / scale**2, plain.variances)
    floor = 0.01 * frames[:, 1].var(correction=0).item()
    assert plain.variances[0, 0, 1].item() == pytest.approx(floor, 1e-4)


def test_splitting_keeps_the_mean_and_spares_rare_states():
    gmm = random_gmm(1)
    split = split_components(gmm, torch.tensor([1e4, 1e4, 1e4, 1e4, 10]), 6, GmmFloors())
    assert (split.weights > 0).sum(1).tolist() == [6, 6, 6, 6, 3]
    torch.testing.assert_close(
        as_distribution(split).mean, as_distribution(gmm).mean, atol=1e-6, rtol=0
    )


def test_a_damaged_file_is_named(tmp_path):
    path = tmp_path / "gmm.safetensors"
    random_gmm(0).save(path)
    assert DiagonalGmm.load(path).means.equal(random_gmm(0).means)
    path.write_bytes(path.read_bytes()[:100])
    with pytest.raises(InputError, match=r"gmm\.safetensors: not a readable gmm"):
        DiagonalGmm.load(path)


def test_a_model_of_several_tiles_scores_alike():
    gmm, features = random_gmm(0, pdfs=701, components=8), torch.randn(300, 4)
    expected = as_distribution(gmm).log_prob(features.double()[:, None]).float()
    torch.testing.assert_close(gmm.score(features), expected, rtol=1e-4, atol=1e-3)
