"""Adding noise at a signal-to-noise ratio that is set on active speech in the telephone band."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from asr_fusion.audio.noise.sources import SPEECH_BAND, Noise
from asr_fusion.audio.signals import Audio, Samples
from asr_fusion.base.fingerprints import fingerprint_of, seeded_generator
from asr_fusion.transcripts.records import Seconds

_FRAME: Seconds = 0.016
# As in ITU-T P.56, speech is active while it is within 15.9 dB of its own active level.
_ACTIVITY_MARGIN = 10 ** (-15.9 / 10)


@dataclass(frozen=True)
class NoisyAudio:
    """`source` plus an excerpt of `noise`, whose place depends on `seed` alone."""

    source: Audio
    noise: Noise
    snr: float
    seed: str

    def load(self, sample_rate: int) -> Samples:
        speech = self.source.load(sample_rate)
        return mix(speech, self.noise, self.snr, sample_rate, seeded_generator(self.seed))

    @property
    def duration(self) -> Seconds:
        return self.source.duration

    @cached_property
    def fingerprint(self) -> str:
        sounds = self.source.fingerprint, self.noise.fingerprint
        return fingerprint_of("noisy", *sounds, float(self.snr), self.seed)


def mix(
    speech: Samples, noise: Noise, snr: float, sample_rate: int, random: np.random.Generator
) -> Samples:
    """`speech` with noise `snr` dB below it. The sum is scaled down where it would clip."""
    loop, band_power, usual_power = _prepared(noise, noise.fingerprint, sample_rate)
    if not len(speech) or not usual_power:
        return speech
    start = int(random.integers(len(loop)))
    # Floored, so that an excerpt from a gap in the noise is not blown up.
    noise_power = max(float(_excerpt(band_power, start, len(speech)).mean()), usual_power / 1000)
    gain = (active_power(speech, sample_rate) / noise_power / 10 ** (snr / 10)) ** 0.5
    mixed = speech + np.float32(gain) * _excerpt(loop, start, len(speech))
    peak = np.abs(mixed).max()
    return mixed / peak if peak > 1 else mixed


def active_power(speech: Samples, sample_rate: int) -> float:
    """The mean power in the telephone band of the frames that hold speech."""
    size = round(_FRAME * sample_rate)
    frames = np.pad(speech, (0, -len(speech) % size)).reshape(-1, size)
    window = np.hanning(size).astype(np.float32)
    spectra = np.fft.rfft(frames * window)[:, _in_band(size, sample_rate)]
    powers = (spectra.real**2 + spectra.imag**2).sum(axis=1) * 2 / (size * (window**2).sum())
    loudest_first = np.sort(powers)[::-1]
    levels = np.cumsum(loudest_first) / np.arange(1, len(powers) + 1)
    return float(levels[np.flatnonzero(loudest_first >= levels * _ACTIVITY_MARGIN)[-1]])


@lru_cache(maxsize=64)
def _prepared(noise: Noise, fingerprint: str, sample_rate: int) -> tuple[Samples, Samples, float]:
    """The samples, each one's power in the telephone band, and the mean of that.

    `fingerprint` keeps the cache from serving a file that has changed since.
    """
    loop = noise.load(sample_rate)
    spectrum = np.fft.rfft(loop) * _in_band(len(loop), sample_rate)
    band_power = (np.fft.irfft(spectrum, len(loop)) ** 2).astype(np.float32)
    return loop, band_power, float(band_power.mean())


def _in_band(size: int, sample_rate: int) -> np.ndarray:
    hertz = np.fft.rfftfreq(size, 1 / sample_rate)
    return (hertz >= SPEECH_BAND[0]) & (hertz <= SPEECH_BAND[1])


def _excerpt(loop: Samples, start: int, length: int) -> Samples:
    head = loop[start : start + length]
    missing = length - len(head)
    return np.concatenate([head, np.resize(loop[:missing], missing)]) if missing else head
