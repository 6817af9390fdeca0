import pytest
import torch

from asr_fusion.models.fmllr import (
    FmllrStats,
    apply_transforms,
    estimate_transforms,
    identity_transform,
)
from asr_fusion.models.gmm.model import DiagonalGmm

PDFS, DIM, FRAMES = 8, 4, 4000
IDENTITY = identity_transform(DIM)[None]


@pytest.fixture
def speaker():
    """A GMM, a speaker's frames and pdfs, and the transform that takes them back to the GMM."""
    torch.manual_seed(0)
    means = 3 * torch.randn(PDFS, 2, DIM)
    gmm = DiagonalGmm(torch.full((PDFS, 2), 0.5), means, 0.3 + torch.rand(PDFS, 2, DIM))
    pdfs, components = torch.randint(PDFS, (FRAMES,)), torch.randint(2, (FRAMES,))
    clean = torch.normal(means[pdfs, components], gmm.variances[pdfs, components].sqrt())
    transform = IDENTITY[0].float() + 0.15 * torch.randn(DIM, 1 + DIM)
    frames = torch.linalg.solve(transform[:, 1:], (clean - transform[:, 0]).T).T
    return gmm, frames, pdfs, transform


def statistics(gmm, frames, pdfs, transforms=IDENTITY):
    adapted = apply_transforms(frames[None], transforms)[0]
    return FmllrStats.of(gmm, frames, adapted, pdfs)


def test_em_never_falls_and_recovers_the_planted_transform(speaker):
    gmm, frames, pdfs, truth = speaker
    transforms, last = IDENTITY, -torch.inf
    for _ in range(4):
        transforms = estimate_transforms([statistics(gmm, frames, pdfs, transforms)], transforms)
        scores = gmm.score(apply_transforms(frames[None], transforms)[0])[range(FRAMES), pdfs]
        log_likelihood = scores.mean() + transforms[0, :, 1:].logdet()
        assert log_likelihood > last - 1e-5
        last = log_likelihood
    torch.testing.assert_close(transforms[0].float(), truth, atol=0.04, rtol=0)


def test_the_gradient_vanishes_at_the_estimate(speaker):
    stats = statistics(*speaker[:3])
    transform = estimate_transforms([stats], IDENTITY)[0].requires_grad_()
    stats.objective(transform).backward()
    assert transform.grad.abs().max() < 1e-4 * FRAMES


def test_expected_statistics_give_the_identity(speaker):
    gmm, frames, pdfs, _ = speaker
    prior = FmllrStats.expected(gmm, torch.arange(1.0, PDFS + 1))
    torch.testing.assert_close(estimate_transforms([prior], IDENTITY), IDENTITY, atol=1e-5, rtol=0)
    few = statistics(gmm, frames[:6], pdfs[:6])
    free, held = estimate_transforms([few, few + prior], IDENTITY.repeat(2, 1, 1)) - IDENTITY
    assert held.norm() < free.norm() / 2


def test_no_frames_keep_the_start_and_a_constant_feature_stays_finite(speaker):
    gmm, frames, pdfs, _ = speaker
    frames[:, 0] = 0
    speakers = [statistics(gmm, frames[:0], pdfs[:0]), statistics(gmm, frames, pdfs)]
    transforms = estimate_transforms(speakers, IDENTITY.repeat(2, 1, 1))
    assert torch.equal(transforms[:1], IDENTITY)
    assert transforms.isfinite().all()
