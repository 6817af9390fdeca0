"""A batch of audio, and the short-time spectra that front ends share."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple, Self

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pad
from torch.nn.utils.rnn import pad_sequence

from asr_fusion.base.errors import InputError
from asr_fusion.features.clock import frame_count, hop_samples

Window = Literal["povey", "hamming", "hann"]

# Energies are on the scale of 16-bit samples, as in Kaldi and HTK.
FULL_SCALE = 32768.0
MIN_SAMPLE_RATE = 1000
# So many samples are windowed at a time on a CPU, which keeps the work in its cache.
CPU_BLOCK = 1 << 18


class Spectra(NamedTuple):
    """`power` is `[batch, frames, bins]`; `energy` `[batch, frames]` is from before windowing."""

    power: Tensor
    energy: Tensor


@dataclass(frozen=True, eq=False)
class Waveforms:
    """Padded `samples` `[batch, samples]` in [-1, 1], with their `lengths` `[batch]`."""

    samples: Tensor
    lengths: Tensor
    sample_rate: int
    _spectra: dict[tuple[float, Window, float], Spectra] = field(
        default_factory=dict, init=False, repr=False
    )

    def __post_init__(self) -> None:
        if self.samples.ndim != 2 or self.lengths.shape != self.samples.shape[:1]:
            raise InputError(
                "waveforms need samples [batch, samples] and lengths [batch], not "
                f"{list(self.samples.shape)} and {list(self.lengths.shape)}"
            )
        if not self.samples.is_floating_point():
            raise InputError(f"samples must be floats in [-1, 1], not {self.samples.dtype}")
        if bool(((self.lengths < 0) | (self.lengths > self.samples.shape[1])).any()):
            raise InputError(f"lengths must lie between 0 and {self.samples.shape[1]} samples")
        if self.sample_rate < MIN_SAMPLE_RATE:
            raise InputError(f"a sample rate of {self.sample_rate} Hz is too low for speech")

    @classmethod
    def of(
        cls,
        signals: Sequence[Tensor | np.ndarray],
        sample_rate: int,
        device: torch.device | str | None = None,
    ) -> Self:
        """The batch that pads one-dimensional `signals` to the longest."""
        samples = pad_sequence([torch.as_tensor(signal) for signal in signals], batch_first=True)
        samples = samples.to(device)
        lengths = torch.tensor([len(signal) for signal in signals], device=samples.device)
        return cls(samples, lengths, sample_rate)

    @cached_property
    def frames(self) -> Tensor:
        """The frames of each utterance, `[batch]`."""
        return frame_count(self.lengths.to(self.samples.device), self.sample_rate)

    def spectra(self, window_ms: float, window: Window, preemphasis: float) -> Spectra:
        """The short-time spectra, computed once for each setting. Padding is arbitrary."""
        key = (window_ms, window, preemphasis)
        if key not in self._spectra:
            width = max(2, int(self.sample_rate * window_ms / 1000))
            self._spectra[key] = _analyse(self._cut_frames(width), window, preemphasis)
        return self._spectra[key]

    def _cut_frames(self, width: int) -> Tensor:
        """`[batch, frames, width]`, with each utterance mirrored at its own two ends."""
        hop = hop_samples(self.sample_rate)
        margin = width + hop
        lengths = self.lengths.to(self.samples.device)[:, None]
        signal = pad(self.samples.float(), (margin, margin)).mul_(FULL_SCALE)

        steps = torch.arange(margin, device=signal.device)
        outside = torch.cat([(-1 - steps).expand(len(lengths), -1), lengths + steps], dim=1)
        period = 2 * lengths.clamp(min=1)
        mirrored = torch.minimum(outside % period, period - 1 - outside % period)
        signal.scatter_(1, margin + outside, signal.gather(1, margin + mirrored))

        frames = signal[:, margin + hop // 2 - width // 2 :].unfold(1, width, hop)
        return frames[:, : frame_count(self.samples.shape[1], self.sample_rate)]


def _analyse(frames: Tensor, window: Window, preemphasis: float) -> Spectra:
    """Remove each frame's mean, pre-emphasise, window and transform it, in Kaldi's order."""
    batch, count, width = frames.shape
    size = 1 << (width - 1).bit_length()
    taper = _taper(window, width).to(frames)
    power = frames.new_empty(batch, count, size // 2 + 1)
    energy = frames.new_empty(batch, count)
    step = max(1, CPU_BLOCK // (max(batch, 1) * size) if frames.is_cpu else count)
    for start in range(0, count, step):
        block = slice(start, start + step)
        centred = frames[:, block] - frames[:, block].mean(dim=-1, keepdim=True)
        energy[:, block] = torch.linalg.vector_norm(centred, dim=-1).square()
        previous = torch.cat([centred[..., :1], centred[..., :-1]], dim=-1)
        spectrum = torch.fft.rfft(centred.sub(previous, alpha=preemphasis) * taper, n=size)
        power[:, block] = torch.addcmul(spectrum.real.square(), spectrum.imag, spectrum.imag)
    return Spectra(power, energy)


def _taper(window: Window, width: int) -> Tensor:
    if window == "hamming":
        return torch.hamming_window(width, periodic=False, dtype=torch.float64)
    hann = torch.hann_window(width, periodic=False, dtype=torch.float64)
    return hann**0.85 if window == "povey" else hann
