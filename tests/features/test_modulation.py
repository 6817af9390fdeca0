import numpy as np
import torch

from asr_fusion.features import ModulationSpectrogram, Waveforms

TIME = np.arange(16000) / 8000


def modulated(hz, level=0.1):
    samples = level * np.sin(2 * np.pi * 1000 * TIME) * (1 + 0.5 * np.sin(2 * np.pi * hz * TIME))
    return ModulationSpectrogram()(Waveforms.of([samples], 8000))[0, 50:-20]


def test_each_half_passes_its_own_modulation_rates():
    band = modulated(0).mean(dim=0).argmax()
    low = {hz: modulated(hz)[:, band].std() for hz in (4, 12, 30)}
    high = {hz: modulated(hz)[:, 15 + band].std() for hz in (12, 30)}
    assert low[4] > 4 * low[12] > 4 * low[30]
    assert high[12] > 3 * high[30]


def test_two_gain_controls_compress_to_the_fourth_root():
    quiet, loud = modulated(4, level=0.01), modulated(4, level=0.16)
    band = quiet.mean(dim=0).argmax()
    torch.testing.assert_close(loud[:, band], 2 * quiet[:, band], rtol=1e-3, atol=0)
