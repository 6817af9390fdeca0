import math

import numpy as np
import pytest
import scipy.signal
import torch

from asr_fusion.features import JRastaPlp, Plp, RastaPlp, Waveforms

TIME = np.arange(16000) / 16000
NOISE = np.random.default_rng(0).normal(size=16000)
SYLLABLES = 0.05 * NOISE * (1.02 + np.sin(2 * np.pi * 4 * TIME)) ** 2


def features(front_end, samples):
    return front_end(Waveforms.of([samples], 16000))[0]


def test_gain_moves_only_c0_by_the_cube_root_law():
    change = features(Plp(), 2 * SYLLABLES) - features(Plp(), SYLLABLES)
    expected = torch.tensor([math.log(4) / 3] + [0] * 12).expand_as(change)
    torch.testing.assert_close(change, expected, atol=1e-4, rtol=0)


@pytest.mark.parametrize("hz", [500, 1500, 3000])
def test_the_model_peaks_at_the_bark_frequency_of_a_tone(hz):
    cepstra = features(Plp(), 0.3 * np.sin(2 * np.pi * hz * TIME) + 1e-4 * NOISE)[50].numpy()
    barks = np.linspace(0, 6 * np.arcsinh(8000 / 600), 200)
    log_spectrum = np.cos(np.outer(np.linspace(0, np.pi, 200), np.arange(13))) @ cepstra
    assert barks[log_spectrum.argmax()] == pytest.approx(6 * np.arcsinh(hz / 600), abs=0.7)


@pytest.mark.parametrize("rasta", [RastaPlp(), JRastaPlp()])
def test_rasta_ignores_a_fixed_channel(rasta):
    coloured = scipy.signal.lfilter([2, 1.2], [1], SYLLABLES)

    def distance(front_end):
        return (features(front_end, coloured) - features(front_end, SYLLABLES)).norm()

    assert distance(rasta) < 0.1 * distance(Plp())


def test_j_rasta_suffers_less_from_additive_noise():
    noisy = SYLLABLES + 0.01 * NOISE[::-1]

    def damage(front_end):
        clean = features(front_end, SYLLABLES)
        return (features(front_end, noisy) - clean).norm() / (clean - clean.mean(dim=0)).norm()

    assert damage(JRastaPlp()) < 0.5 * damage(RastaPlp())


def test_a_tone_disturbs_only_its_own_sub_band():
    hiss = 0.02 * NOISE
    whistling = hiss + 0.1 * np.sin(2 * np.pi * 5000 * TIME)
    bands = [Plp(subband=(number, 4)) for number in (1, 2, 3, 4)]
    changes = [(features(band, whistling) - features(band, hiss))[2:-2] for band in bands]
    assert [change.abs().max() > 0.05 for change in changes] == [False, False, False, True]
    assert [change.shape[1] for change in changes] == [5, 5, 5, 4]
