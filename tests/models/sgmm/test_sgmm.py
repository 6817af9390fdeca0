from dataclasses import asdict, replace
from itertools import pairwise

import pytest
import torch
from torch.distributions import MultivariateNormal

from asr_fusion.models.sgmm.model import Sgmm
from asr_fusion.models.sgmm.ubm import Ubm, UbmStats
from asr_fusion.models.sgmm.update import (
    solve_floored,
    split_substates,
    update_sgmm,
    update_speaker_vectors,
)

GAUSSIANS, DIM, SUBSPACE, SPEAKER_DIM, SPEAKERS = 4, 5, 3, 2, 6
SUBSTATE_PDFS = torch.tensor([0, 1, 1, 1, 2, 2, 3, 4, 5])


def normal(*shape):
    return torch.randn(*shape, dtype=torch.float64)


@pytest.fixture
def planted():
    torch.manual_seed(0)
    roots = torch.eye(DIM) + 0.15 * normal(GAUSSIANS, DIM, DIM)
    projections = normal(GAUSSIANS, DIM, SUBSPACE) * torch.tensor([6.0, 1.0, 1.0])
    vectors = normal(len(SUBSTATE_PDFS), SUBSPACE)
    vectors[:, 0] = 1
    weights = torch.full((GAUSSIANS,), 1 / GAUSSIANS).double()
    return Sgmm(
        ubm=Ubm(weights, projections[:, :, 0], roots @ roots.mT + 2 * torch.eye(DIM)),
        selected=GAUSSIANS,
        mean_projections=projections,
        weight_projections=0.4 * normal(GAUSSIANS, SUBSPACE),
        speaker_projections=0.7 * normal(GAUSSIANS, DIM, SPEAKER_DIM),
        covariances=roots @ roots.mT,
        vectors=vectors,
        substate_weights=1 / torch.bincount(SUBSTATE_PDFS)[SUBSTATE_PDFS].double(),
        substate_pdfs=SUBSTATE_PDFS,
    )


def written_out(sgmm, speaker_vectors):
    """Every Gaussian's mean `[N, K, I, D]`, and its weight `[K, I]` in its sub-state."""
    means = torch.einsum("ids,ks->kid", sgmm.mean_projections, sgmm.vectors)
    offsets = torch.einsum("idr,nr->nid", sgmm.speaker_projections, speaker_vectors)
    return means + offsets[:, None], (sgmm.vectors @ sgmm.weight_projections.T).softmax(1)


def draw(sgmm, count=3000):
    """The arguments of `accumulate`."""
    speaker_vectors = normal(SPEAKERS, SPEAKER_DIM)
    speakers = torch.randint(SPEAKERS, (count,))
    substates = torch.randint(len(sgmm.vectors), (count,))
    means, weights = written_out(sgmm, speaker_vectors)
    gaussians = torch.multinomial(weights[substates], 1)[:, 0]
    frames = MultivariateNormal(means[speakers, substates, gaussians], sgmm.covariances[gaussians])
    return frames.sample(), sgmm.substate_pdfs[substates], speakers, speaker_vectors


def test_a_few_substates_at_a_time_give_the_same_model(planted, monkeypatch):
    frames, pdfs, speakers, vectors = draw(planted)
    parts = ["vectors", "means", "weights"]
    whole = update_sgmm(
        planted, planted.accumulate(frames, pdfs, speakers, vectors), parts, vectors
    )
    for module in ("model", "update"):
        monkeypatch.setattr(f"asr_fusion.models.sgmm.{module}.SUBSTATES_AT_ONCE", 2)
    sgmm, stats = replace(planted), planted.no_stats(SPEAKERS)
    for half in (slice(1000), slice(1000, None)):
        sgmm.accumulate(frames[half], pdfs[half], speakers[half], vectors, total=stats)
    pieced = update_sgmm(sgmm, stats, parts, vectors)
    for name in ("vectors", "mean_projections", "weight_projections"):
        torch.testing.assert_close(getattr(pieced, name), getattr(whole, name), atol=1e-4, rtol=0)


@pytest.mark.parametrize("selected", [1, 2, GAUSSIANS])
def test_scores_equal_the_written_out_mixture(planted, selected):
    sgmm = replace(planted, selected=selected)
    frames, pdfs, speakers, vectors = draw(sgmm, 40)
    means, weights = written_out(sgmm, vectors[speakers])
    joint = MultivariateNormal(means, sgmm.covariances).log_prob(frames[:, None, None])
    joint += (weights * sgmm.substate_weights[:, None]).log()
    joint = joint.take_along_dim(sgmm.select(frames)[:, None], dim=2)
    expected = torch.stack(
        [joint[:, pdf == SUBSTATE_PDFS].logsumexp((1, 2)) for pdf in range(6)], 1
    )

    scores = sgmm.score_frames(frames, vectors[speakers])
    torch.testing.assert_close(scores.double(), expected, atol=1e-3, rtol=1e-4)
    aligned = sgmm.accumulate(frames, pdfs, speakers, vectors).log_likelihood
    assert float(aligned) == pytest.approx(float(expected[range(40), pdfs].sum()), abs=1e-2)


def test_statistics_add_up_even_over_an_empty_batch(planted):
    *columns, vectors = draw(planted, 200)
    parts = zip(*(column.split([1, 0, 199]) for column in columns), strict=True)
    total = sum(planted.accumulate(*part, vectors) for part in parts)
    whole = planted.accumulate(*columns, vectors)
    for name in ("counts", "linear", "frames_by_vectors", "scatter", "residuals_by_speakers"):
        torch.testing.assert_close(getattr(total, name), getattr(whole, name), atol=0.05, rtol=1e-3)


@pytest.mark.parametrize(
    ("part", "field"),
    [
        ("vectors", "vectors"),
        ("means", "mean_projections"),
        ("weights", "weight_projections"),
        ("covariances", "covariances"),
        ("speaker_projections", "speaker_projections"),
    ],
)
def test_each_update_climbs_back_to_the_planted_value(planted, part, field):
    data = draw(planted, 6000)
    truth = getattr(planted, field)
    spoilt = (
        3 * truth
        if part == "covariances"
        else truth + (0.1 if part == "vectors" else 0.3) * normal(*truth.shape)
    )
    sgmm, history = replace(planted, **{field: spoilt}), []
    for _ in range(8):
        stats = sgmm.accumulate(*data)
        history.append(float(stats.log_likelihood))
        sgmm = update_sgmm(sgmm, stats, [part], data[-1])
    assert all(after > before - 0.05 for before, after in pairwise(history))
    assert history[-1] > planted.accumulate(*data).log_likelihood - 5
    error = getattr(sgmm, field) - truth
    if part == "weights":  # The softmax ignores what all rows share.
        error = error - error.mean(0)
    assert error.norm() < 0.4 * (spoilt - truth).norm()


def test_speaker_vectors_are_recovered(planted):
    *columns, truth = draw(planted)
    vectors = torch.zeros(SPEAKERS + 1, SPEAKER_DIM).double()
    for _ in range(3):
        stats = planted.accumulate(*columns, vectors).speakers
        vectors = update_speaker_vectors(planted, stats, vectors)
    torch.testing.assert_close(vectors[:-1], truth, atol=0.15, rtol=0)
    assert not vectors[-1].any()


def test_training_from_the_ubm_never_falls_and_reaches_the_planted_likelihood(planted):
    *columns, truth = draw(planted)
    sgmm = Sgmm.from_ubm(planted.ubm, 6, SUBSPACE + 1, SPEAKER_DIM, GAUSSIANS)
    vectors = torch.zeros_like(truth)
    for substates in (6, 12, 20):
        history = []
        for epoch in range(16):
            stats = sgmm.accumulate(*columns, vectors)
            history.append(float(stats.log_likelihood))
            if epoch % 2:
                parts = ["means", "speaker_projections", "covariances", "weights"]
                sgmm = update_sgmm(sgmm, stats, parts, vectors)
            else:
                vectors = update_speaker_vectors(sgmm, stats.speakers, vectors)
                sgmm = update_sgmm(sgmm, stats, ["vectors", "weights"], vectors)
        assert all(after > before - 0.05 for before, after in pairwise(history))
        assert len(sgmm.vectors) == substates
        sgmm = split_substates(sgmm, stats.counts, 20, seed=0)
    assert history[-1] > planted.accumulate(*columns, truth).log_likelihood - 0.05 * 3000


def test_a_weight_step_that_overshoots_is_halved(planted):
    data = draw(planted)
    sgmm = replace(planted, weight_projections=8 * normal(GAUSSIANS, SUBSPACE))
    stats = sgmm.accumulate(*data)

    def objective(model):
        return (stats.counts * (model.vectors @ model.weight_projections.T).log_softmax(1)).sum()

    assert objective(update_sgmm(sgmm, stats, ["weights"], data[-1])) > objective(sgmm)


def test_splitting_keeps_the_scores_and_spares_rare_substates(planted):
    data = draw(planted)
    counts = planted.accumulate(*data).counts
    counts[0] = 1
    split = split_substates(planted, counts, 100, seed=0)
    assert torch.bincount(split.substate_pdfs).tolist() == [1, 6, 4, 2, 2, 2]
    before, after = (model.accumulate(*data).log_likelihood for model in (planted, split))
    assert abs(after - before) < 0.01 * 3000


def test_an_unseen_pdf_and_a_constant_feature_stay_finite():
    torch.manual_seed(0)
    frames = torch.cat([torch.randn(30, 2), torch.ones(30, 1)], dim=1)
    ubm = Ubm.estimate(UbmStats.pooled(frames)).split(2).split(4)
    sgmm = Sgmm.from_ubm(ubm, num_pdfs=3, dim=50, speaker_dim=50, selected=50)
    vectors, zeros = normal(1, 3), torch.zeros(30, dtype=torch.long)
    for _ in range(4):
        stats = sgmm.accumulate(frames, zeros, zeros, vectors)
        sgmm = update_sgmm(sgmm, stats, ["vectors", "means", "weights", "covariances"], vectors)
    assert sgmm.score_frames(frames).isfinite().all()


def test_floored_solve_is_exact_where_it_can_be():
    curvature = torch.tensor([[4.0, 1, 0], [1, 3, 0], [0, 0, 0]]).double()
    step = torch.tensor([[1.0], [-2], [0]]).double()
    torch.testing.assert_close(solve_floored(curvature, curvature @ step), step)


def test_stored_model_scores_the_same(planted, tmp_path):
    planted.save(tmp_path / "sgmm")
    frames = draw(planted, 10)[0]
    loaded = Sgmm.load(tmp_path / "sgmm").to("cpu")
    torch.testing.assert_close(loaded.score_frames(frames), planted.score_frames(frames))
    assert loaded.num_parameters == 4 * (5 * 3 + 3 + 5 * 2 + 15) + 9 * (3 + 1)


@pytest.mark.parametrize("selected", [1, GAUSSIANS])
def test_the_cpu_kernel_gives_the_statistics_of_batched_products(planted, selected):
    sgmm = replace(planted, selected=selected)
    frames, pdfs, speakers, vectors = draw(sgmm)
    speakers[speakers == 2] = 4  # One speaker is absent.
    expected = sgmm.no_stats(SPEAKERS)
    sgmm._add_in_blocks(expected, frames, pdfs, speakers, vectors, sgmm.select(frames))
    found = sgmm.accumulate(frames, pdfs, speakers, vectors)
    torch.testing.assert_close(asdict(found), asdict(expected), atol=0.02, rtol=1e-4)


def test_frames_that_do_not_fit_the_model_are_refused(planted):
    frames, pdfs, speakers, vectors = draw(planted, 20)
    gaussians = planted.select(frames)
    with pytest.raises(IndexError, match="pdfs must be from 0 to 5"):
        planted.accumulate(frames, pdfs - 6, speakers, vectors)
    with pytest.raises(IndexError, match="Gaussians must be from 0 to 3"):
        planted.accumulate(frames, pdfs, speakers, vectors, gaussians + 1)
    with pytest.raises(ValueError, match="4 features do not fit"):
        planted.accumulate(frames[:, 1:], pdfs, speakers, vectors, gaussians)
    with pytest.raises(ValueError, match="each frame needs"):
        planted.accumulate(frames, pdfs[1:], speakers, vectors)
