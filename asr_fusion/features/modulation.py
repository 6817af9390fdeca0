"""The modulation spectrogram."""

import math
from dataclasses import dataclass

import torch
from torch import Tensor

from asr_fusion.features.clock import FRAMES_PER_SECOND
from asr_fusion.features.context import filter_frames
from asr_fusion.features.filters import bark_filters, leaky_sum
from asr_fusion.features.front_end import FrontEnd
from asr_fusion.features.waveforms import Spectra, Waveforms

FILTER_REACH = 12
GAIN_CONTROL_SECONDS = (0.16, 0.32)


@dataclass(frozen=True, kw_only=True)
class ModulationSpectrogram(FrontEnd):
    """Slow changes of critical-band amplitudes (after Kingsbury, Morgan and Greenberg 1998).

    Each band is filtered to 0 to `split_hz`, and to the octave above. Two gain controls follow.
    The features are all low-pass bands, then all band-pass ones: 30 at 8 kHz, 38 at 16 kHz.
    """

    split_hz: float = 8.0

    def __post_init__(self) -> None:
        super().__post_init__()
        most = FRAMES_PER_SECOND / 4
        self._require(0 < self.split_hz <= most, f"split_hz must be above 0 and at most {most:g}")

    def _features(self, spectra: Spectra, waveforms: Waveforms) -> Tensor:
        filters = bark_filters(spectra.power.shape[-1], waveforms.sample_rate).to(spectra.power)
        amplitudes = (spectra.power @ filters).clamp(min=self.floor).sqrt().double()
        slow, faster = _low_pass(self.split_hz), _low_pass(2 * self.split_hz)
        taps = torch.stack([slow, faster - slow], dim=1)
        envelopes = filter_frames(amplitudes, waveforms.frames, taps).mT.flatten(2)
        for seconds in GAIN_CONTROL_SECONDS:
            envelopes = _control_gain(envelopes, seconds)
        return envelopes


def _low_pass(cutoff_hz: float) -> Tensor:
    """A windowed sinc that passes a constant unchanged."""
    offsets = torch.arange(-FILTER_REACH, FILTER_REACH + 1, dtype=torch.float64)
    window = torch.hamming_window(len(offsets), periodic=False)
    taps = torch.sinc(2 * cutoff_hz / FRAMES_PER_SECOND * offsets) * window
    return taps / taps.sum()


def _control_gain(envelopes: Tensor, seconds: float) -> Tensor:
    """Feedback gain control y = x / g, where g follows |y| with the time constant `seconds`.

    Then g^2 follows |x| with half that time constant, which needs no loop over frames.
    """
    pole = math.exp(-2 / (seconds * FRAMES_PER_SECOND))
    size = envelopes.abs()
    drive = torch.cat([size[:, :1], (1 - pole) * size[:, 1:]], dim=1)
    return envelopes * leaky_sum(drive, pole).clamp(min=1e-3).rsqrt()
