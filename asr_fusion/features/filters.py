"""Filter banks over frequency, and the filters and bases that run along time."""

import math
from functools import lru_cache

import torch
from torch import Tensor

from asr_fusion.base.installation import load_torchaudio


@lru_cache(maxsize=64)
def mel_filters(bins: int, sample_rate: int, bands: int, low_hz: float, high_hz: float) -> Tensor:
    """Triangles that are evenly spaced and linear on the mel scale, as `[bins, bands]`."""
    mel = torch.log1p(_bin_frequencies(bins, sample_rate) / 700)
    low, high = math.log1p(low_hz / 700), math.log1p(high_hz / 700)
    position = (mel - low) / (high - low) * (bands + 1)
    return (1 - (position[:, None] - torch.arange(1, bands + 1)).abs()).clamp(min=0).float()


def bark_centres(sample_rate: int) -> Tensor:
    """The centres in Hz, `[bands]`, of critical bands about 1 Bark apart, without the two ends."""
    top = 6 * math.asinh(sample_rate / 2 / 600)
    barks = torch.linspace(0, top, math.ceil(top) + 1, dtype=torch.float64)[1:-1]
    return 600 * torch.sinh(barks / 6)


@lru_cache(maxsize=64)
def bark_filters(bins: int, sample_rate: int) -> Tensor:
    """The critical-band masking curves of Hermansky (1990), as `[bins, bands]`."""
    barks = 6 * torch.asinh(_bin_frequencies(bins, sample_rate) / 600)
    above = barks[:, None] - 6 * torch.asinh(bark_centres(sample_rate) / 600)
    curve = 10 ** torch.minimum(above + 0.5, 2.5 * (0.5 - above)).clamp(max=0)
    return torch.where((above >= -2.5) & (above <= 1.3), curve, 0).float()


def equal_loudness(hz: Tensor) -> Tensor:
    """The ear's sensitivity to power at each frequency (Hermansky 1990)."""
    square = (2 * math.pi * hz) ** 2
    return (square + 56.8e6) * square**2 / ((square + 6.3e6) ** 2 * (square + 0.38e9))


def dct_basis(points: int, terms: int) -> Tensor:
    """The first orthonormal DCT-II vectors, as `[points, terms]`."""
    return load_torchaudio().create_dct(terms, points, norm="ortho")


def leaky_sum(values: Tensor, pole: float) -> Tensor:
    """y[t] = x[t] + pole * y[t - 1] along the frames of `[batch, frames, dim]`."""
    if values.numel() == 0:
        return values
    denominator, numerator = values.new_tensor([[1, -pole], [1, 0]])
    return load_torchaudio().lfilter(values.mT.contiguous(), denominator, numerator, clamp=False).mT


def _bin_frequencies(bins: int, sample_rate: int) -> Tensor:
    return torch.linspace(0, sample_rate / 2, bins, dtype=torch.float64)
