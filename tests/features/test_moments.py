import math

import torch

from asr_fusion.features import Moments, normalize_utterances

FRAMES = 50 + 3 * torch.randn(100, 4, generator=torch.Generator().manual_seed(0))


def test_moments_of_parts_add_up_and_standardise_the_whole():
    moments = sum(Moments.of(part) for part in FRAMES.split(30))
    centred = FRAMES - FRAMES.mean(dim=0)
    torch.testing.assert_close(moments.normalize(FRAMES, variance=False), centred)
    torch.testing.assert_close(moments.normalize(FRAMES), centred / FRAMES.std(0, correction=0))


def test_a_constant_becomes_zero():
    constant = torch.full((10, 2), 7.3)
    assert not Moments.of(constant).normalize(constant).any()


def test_utterances_are_normalised_without_their_padding():
    batch = FRAMES.view(2, 50, 4).clone()
    batch[1, 20:] = math.nan
    normalized = normalize_utterances(batch, torch.tensor([50, 20]))
    own = batch[1, :20]
    torch.testing.assert_close(normalized[1, :20], Moments.of(own).normalize(own))
    assert not normalized[1, 20:].any()
