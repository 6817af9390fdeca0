"""What all front ends share: the short-time analysis and the checks of their settings."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Literal, get_args, get_origin, get_type_hints

import torch
from torch import Tensor

from asr_fusion.base.errors import InputError, unknown_choice
from asr_fusion.features.clock import zero_padding
from asr_fusion.features.waveforms import Spectra, Waveforms, Window


@dataclass(frozen=True, kw_only=True)
class FrontEnd(ABC):
    """Settings that turn audio into features. Those with equal windows share one spectrum.

    `floor` is the least energy of a band, on the scale of 16-bit samples. It keeps digital
    silence finite and near real silence, with no need for random dither.

    `bandwidth` is the share of the spectrum that is used. Resamplers and codecs differ near half
    the sample rate, so a system that ignores the top is steadier on audio from elsewhere.
    """

    window_ms: float = 25.0
    window: Window = "povey"
    preemphasis: float = 0.97
    floor: float = 1.0
    bandwidth: float = 1.0

    def __post_init__(self) -> None:
        for name, kind in get_type_hints(type(self)).items():
            if get_origin(kind) is Literal and getattr(self, name) not in get_args(kind):
                raise unknown_choice(name, getattr(self, name), get_args(kind))
        self._require(self.window_ms >= 1, "window_ms must be at least 1")
        self._require(0 <= self.preemphasis <= 1, "preemphasis must lie between 0 and 1")
        self._require(self.floor > 0, "floor must be above 0")
        self._require(0.5 <= self.bandwidth <= 1, "bandwidth must lie between 0.5 and 1")

    def __call__(self, waveforms: Waveforms) -> Tensor:
        """Float32 features `[batch, frames, dim]`, zero after `waveforms.frames`."""
        spectra = waveforms.spectra(self.window_ms, self.window, self.preemphasis)
        if self.bandwidth < 1:
            spectra = spectra._replace(power=_level_top(spectra.power, self.bandwidth))
        return zero_padding(self._features(spectra, waveforms).float(), waveforms.frames)

    @abstractmethod
    def _features(self, spectra: Spectra, waveforms: Waveforms) -> Tensor: ...

    def _require(self, condition: bool, message: str) -> None:
        if not condition:
            raise InputError(f"{type(self).__name__}: {message}")


def _level_top(power: Tensor, bandwidth: float) -> Tensor:
    """`power` with the bins above `bandwidth` set to the mean of those just below."""
    bins = power.shape[-1]
    kept = power[..., : round(bandwidth * bins)]
    level = kept[..., -max(1, bins // 16) :].mean(-1, keepdim=True)
    return torch.cat([kept, level.expand(-1, -1, bins - kept.shape[-1])], dim=-1)
