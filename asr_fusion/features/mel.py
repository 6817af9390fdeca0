"""Log mel filter banks and their cepstra."""

import math
from dataclasses import dataclass
from typing import Literal

import torch
from torch import Tensor

from asr_fusion.features.filters import dct_basis, mel_filters
from asr_fusion.features.front_end import FrontEnd
from asr_fusion.features.waveforms import Spectra, Waveforms


@dataclass(frozen=True, kw_only=True)
class Fbank(FrontEnd):
    """Log energies of mel bands from `low_hz` to `high_hz`, by default half the sample rate.

    `subband=(2, 4)` keeps only the second of four runs of those bands.
    """

    bands: int = 23
    low_hz: float = 20.0
    high_hz: float | None = None
    spectrum: Literal["power", "magnitude"] = "power"
    subband: tuple[int, int] = (1, 1)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require(self.bands >= 1, "at least one band is needed")
        self._require(
            1 <= self.subband[0] <= self.subband[1] <= self.bands,
            f"subband must be like [2, 4], for the second of four runs of the {self.bands} bands",
        )

    @property
    def _kept(self) -> Tensor:
        number, parts = self.subband
        return torch.arange(self.bands).tensor_split(parts)[number - 1]

    def _features(self, spectra: Spectra, waveforms: Waveforms) -> Tensor:
        nyquist = waveforms.sample_rate / 2
        high_hz = nyquist if self.high_hz is None else self.high_hz
        self._require(
            0 <= self.low_hz < high_hz <= nyquist,
            f"low_hz and high_hz must rise from 0 to at most {nyquist:g}, half the sample rate",
        )
        spectrum = spectra.power if self.spectrum == "power" else spectra.power.sqrt()
        filters = mel_filters(
            spectrum.shape[-1], waveforms.sample_rate, self.bands, self.low_hz, high_hz
        )
        self._require(
            bool(filters.any(dim=0).all()),
            f"some of the {self.bands} bands are empty: use fewer bands or a longer window",
        )
        return (spectrum @ filters[:, self._kept].to(spectrum)).clamp(min=self.floor).log()


@dataclass(frozen=True, kw_only=True)
class Mfcc(Fbank):
    """Mel cepstra C0 to C(`cepstra` - 1). `energy` keeps C0, puts log energy there, or drops it.

    `Mfcc(energy="log", floor=1.1920929e-07)` is Kaldi's default without dither and snipped edges.
    """

    cepstra: int = 13
    energy: Literal["c0", "log", "none"] = "c0"
    lifter: float = 22.0

    def __post_init__(self) -> None:
        super().__post_init__()
        least = 1 + (self.energy == "none")
        self._require(
            least <= self.cepstra <= len(self._kept),
            f"cepstra must lie between {least} and the {len(self._kept)} bands",
        )

    def _features(self, spectra: Spectra, waveforms: Waveforms) -> Tensor:
        log_mel = super()._features(spectra, waveforms)
        basis = dct_basis(log_mel.shape[-1], self.cepstra)
        if self.lifter:
            angles = math.pi * torch.arange(self.cepstra) / self.lifter
            basis = basis * (1 + self.lifter / 2 * angles.sin())
        cepstra = log_mel @ basis.to(log_mel)
        if self.energy == "log":
            cepstra[..., 0] = spectra.energy.clamp(min=self.floor).log()
        return cepstra[..., 1:] if self.energy == "none" else cepstra
