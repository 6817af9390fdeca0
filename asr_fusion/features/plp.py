"""Perceptual linear prediction, with and without RASTA filtering, on all or part of the band."""

from dataclasses import dataclass

import torch
from torch import Tensor

from asr_fusion.features.clock import zero_padding
from asr_fusion.features.context import delta
from asr_fusion.features.filters import bark_centres, bark_filters, equal_loudness, leaky_sum
from asr_fusion.features.front_end import FrontEnd
from asr_fusion.features.linear_prediction import all_pole_cepstra
from asr_fusion.features.waveforms import Spectra, Waveforms


@dataclass(frozen=True, kw_only=True)
class Plp(FrontEnd):
    """PLP cepstra (Hermansky 1990). C0 is the log prediction error.

    `subband=(2, 4)` models only the second of four runs of critical bands. A run of n bands has
    no more than n degrees of freedom, so `order` is capped at n - 1 and `cepstra` at n.
    """

    order: int = 12
    cepstra: int = 13
    subband: tuple[int, int] = (1, 1)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require(min(self.order, self.cepstra) >= 1, "order and cepstra must be at least 1")
        self._require(
            1 <= self.subband[0] <= self.subband[1],
            "subband must be like [2, 4], for the second of four",
        )

    def _features(self, spectra: Spectra, waveforms: Waveforms) -> Tensor:
        centres = bark_centres(waveforms.sample_rate)
        number, parts = self.subband
        self._require(
            parts <= len(centres),
            f"{waveforms.sample_rate} Hz audio has at most {len(centres)} sub-bands, not {parts}",
        )
        chosen = torch.arange(len(centres)).tensor_split(parts)[number - 1]
        filters = bark_filters(spectra.power.shape[-1], waveforms.sample_rate)[:, chosen]
        bands = (spectra.power @ filters.to(spectra.power)).clamp(min=self.floor)
        bands = self._filter_in_time(bands, waveforms.frames)
        loudness = (bands * equal_loudness(centres[chosen]).to(bands)) ** (1 / 3)
        # The bands at both ends of the axis would be cut in half, so their neighbours stand in.
        loudness = torch.cat([loudness[..., :1], loudness, loudness[..., -1:]], dim=-1)
        return all_pole_cepstra(
            loudness, min(self.order, len(chosen) - 1), min(self.cepstra, len(chosen))
        )

    def _filter_in_time(self, bands: Tensor, lengths: Tensor) -> Tensor:
        return bands


@dataclass(frozen=True, kw_only=True)
class RastaPlp(Plp):
    """PLP of band-passed log energies, blind to a fixed channel (Hermansky and Morgan 1994)."""

    pole: float = 0.94

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require(0 <= self.pole < 1, "pole must be at least 0 and below 1")

    def _filter_in_time(self, bands: Tensor, lengths: Tensor) -> Tensor:
        # The RASTA filter is a five-frame delta followed by a leaky integrator.
        slopes = delta(self._compress(bands, lengths), lengths, window=2)
        return leaky_sum(slopes, self.pole).exp()

    def _compress(self, bands: Tensor, lengths: Tensor) -> Tensor:
        return bands.log()


@dataclass(frozen=True, kw_only=True)
class JRastaPlp(RastaPlp):
    """RASTA-PLP on log(1 + J x), which is linear at the level of noise and so filters it out too.

    1 / J lies `knee_db` below each band's mean energy in the utterance, so that the features
    do not depend on the recording level.
    """

    knee_db: float = 15.0

    def _compress(self, bands: Tensor, lengths: Tensor) -> Tensor:
        mean = zero_padding(bands, lengths).sum(dim=1, keepdim=True) / lengths[:, None, None]
        return torch.log1p(bands / mean * 10 ** (self.knee_db / 10))
