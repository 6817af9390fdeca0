"""Audio as a recipe for samples: small, picklable, and rendered only when asked."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol, TypeAlias

import numpy as np
import soxr
from numpy.typing import NDArray

from asr_fusion.base.errors import InputError
from asr_fusion.base.fingerprints import fingerprint_of
from asr_fusion.transcripts.records import Seconds

Samples: TypeAlias = NDArray[np.float32]


class Audio(Protocol):
    """One channel of sound."""

    def load(self, sample_rate: int) -> Samples:
        """`[samples]` in [-1, 1], in an array that the caller may change."""

    @property
    def duration(self) -> Seconds:
        """The length, found without decoding the sound."""

    @property
    def fingerprint(self) -> str:
        """A hash of the content. Moving or touching a file does not change it."""


def resample(samples: Samples, source_rate: float, target_rate: float) -> Samples:
    """A new array at `target_rate`, clipped to [-1, 1]."""
    if source_rate != target_rate:
        samples = soxr.resample(samples, source_rate, target_rate)
    return np.clip(samples, -1, 1)


@dataclass(frozen=True, eq=False)
class AudioArray:
    """Samples in memory: `[samples]` floats in [-1, 1], or signed integers at their full scale."""

    samples: np.ndarray
    sample_rate: int

    def __post_init__(self) -> None:
        samples = np.asarray(self.samples)
        if samples.ndim != 1 or samples.dtype.kind not in "fi" or not np.isfinite(samples).all():
            raise InputError(
                f"audio must be one channel of finite samples, not {samples.dtype} {samples.shape}"
                " or with NaN"
            )
        scale = -1 / np.iinfo(samples.dtype).min if samples.dtype.kind == "i" else 1
        object.__setattr__(self, "samples", (samples * scale).astype(np.float32))

    def load(self, sample_rate: int) -> Samples:
        return resample(self.samples, self.sample_rate, sample_rate)

    @property
    def duration(self) -> Seconds:
        return len(self.samples) / self.sample_rate

    @cached_property
    def fingerprint(self) -> str:
        return fingerprint_of(hashlib.sha256(self.samples.tobytes()).hexdigest(), self.sample_rate)


@dataclass(frozen=True)
class JoinedAudio:
    """Several sounds, one after another."""

    parts: tuple[Audio, ...]

    def load(self, sample_rate: int) -> Samples:
        return np.concatenate([part.load(sample_rate) for part in self.parts])

    @property
    def duration(self) -> Seconds:
        return sum(part.duration for part in self.parts)

    @cached_property
    def fingerprint(self) -> str:
        return fingerprint_of("joined", *(part.fingerprint for part in self.parts))


@dataclass(frozen=True)
class SpeedPerturbedAudio:
    """A sound played `factor` times as fast, which moves its pitch and formants too."""

    source: Audio
    factor: float

    def load(self, sample_rate: int) -> Samples:
        return resample(self.source.load(sample_rate), sample_rate * self.factor, sample_rate)

    @property
    def duration(self) -> Seconds:
        return self.source.duration / self.factor

    @cached_property
    def fingerprint(self) -> str:
        return fingerprint_of("speed", self.source.fingerprint, float(self.factor))
