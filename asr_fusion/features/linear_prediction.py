"""Cepstra of an all-pole model of the spectrum."""

import math
from dataclasses import dataclass

import torch
from torch import Tensor

from asr_fusion.features.front_end import FrontEnd
from asr_fusion.features.waveforms import Spectra, Waveforms

# A trace of white noise keeps the model stable on pure tones.
WHITE_NOISE_SHARE = 1e-9


@dataclass(frozen=True, kw_only=True)
class Lpcc(FrontEnd):
    """Linear prediction cepstra by the autocorrelation method. C0 is the log prediction error."""

    order: int = 14
    cepstra: int = 13

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require(min(self.order, self.cepstra) >= 1, "order and cepstra must be at least 1")

    def _features(self, spectra: Spectra, waveforms: Waveforms) -> Tensor:
        bins = spectra.power.shape[-1]
        self._require(self.order < bins, f"order must be below {bins} with so short a window")
        return all_pole_cepstra(spectra.power.clamp(min=self.floor), self.order, self.cepstra)


def all_pole_cepstra(power: Tensor, order: int, cepstra: int) -> Tensor:
    """`[..., cepstra]` of the all-pole fit to `power` `[..., bins]`, given from 0 to Nyquist.

    The model's log power at angle w is c[0] + 2 * sum of c[n] * cos(n w).
    """
    bins = power.shape[-1]
    angles = torch.linspace(0, math.pi, bins, dtype=torch.float64, device=power.device)
    inverse_dft = torch.cos(torch.arange(order + 1, device=power.device)[:, None] * angles)
    inverse_dft[:, [0, -1]] /= 2
    # Lags come first, so that each step of the recursions runs over contiguous frames.
    autocorrelation = inverse_dft @ power.reshape(-1, bins).double().T / (bins - 1)
    predictor, error = _levinson(autocorrelation)
    return _cepstra_of(predictor, error, cepstra).T.reshape(*power.shape[:-1], cepstra)


def _levinson(autocorrelation: Tensor) -> tuple[Tensor, Tensor]:
    """The predictor `[order, frames]` and its error `[frames]`, by Levinson and Durbin."""
    predictor = torch.zeros_like(autocorrelation[1:])
    error = autocorrelation[0] * (1 + WHITE_NOISE_SHARE)
    for step in range(len(predictor)):
        backward = predictor[:step].flip(0)
        predicted = (backward * autocorrelation[1 : step + 1]).sum(dim=0)
        reflection = (autocorrelation[step + 1] - predicted) / error
        predictor[:step] -= reflection * backward
        predictor[step] = reflection
        error = error * (1 - reflection**2)
    return predictor, error


def _cepstra_of(predictor: Tensor, error: Tensor, count: int) -> Tensor:
    """`[count, frames]`, by the recursion n c[n] = n a[n] + sum of (n - k) c[n - k] a[k]."""
    order = len(predictor)
    scaled = predictor.new_zeros(count, len(error))
    for n in range(1, count):
        terms = min(n - 1, order)
        scaled[n] = (scaled[n - terms : n].flip(0) * predictor[:terms]).sum(dim=0)
        if n <= order:
            scaled[n] += n * predictor[n - 1]
    scaled[0] = error.log()
    return scaled / torch.arange(count, device=error.device).clamp(min=1)[:, None]
