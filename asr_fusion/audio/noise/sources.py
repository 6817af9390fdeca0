"""Noises. Each has a separate stretch of sound for train, dev and test, played as a loop."""

import re
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from asr_fusion.audio.signals import Audio, Samples
from asr_fusion.base.fingerprints import fingerprint_of, seeded_generator
from asr_fusion.transcripts.records import Seconds

GENERATED = (
    *("white", "varying_white", "pink", "siren", "babble"),
    *("band400", "band1000", "band1800", "band3000"),
)
SPEECH_BAND = (300, 3400)
"""The telephone band in Hz, in which the levels of speech and noise are compared."""

_LOOP: Seconds = 32
_SPELLS, _SPELL = 64, 4
"""`varying_white` is so many spells of so many seconds, each with a pace and depth of its own."""
_BAND_WIDTH = 300
BAND_NAME = re.compile(r"band(\d+)")
_TALKERS = 6


class Noise(Hashable, Protocol):
    """One split's stretch of a noise, at any level. It is hashable, so that it can be cached."""

    def load(self, sample_rate: int) -> Samples: ...

    @property
    def fingerprint(self) -> str: ...


@dataclass(frozen=True)
class GeneratedNoise:
    """White or pink noise, a siren, or "bandN": white noise 300 Hz wide around N Hz."""

    name: str
    split: str

    def load(self, sample_rate: int) -> Samples:
        random, length = seeded_generator(self.name, self.split), int(_LOOP * sample_rate)
        if self.name == "siren":
            return _siren(random, length, sample_rate)
        if self.name == "varying_white":
            return np.concatenate([_varying_white(random, sample_rate) for _ in range(_SPELLS)])
        spectrum = np.fft.rfft(random.standard_normal(length))
        hertz = np.fft.rfftfreq(length, 1 / sample_rate)
        if self.name == "pink":
            spectrum *= (hertz >= 20) / np.sqrt(np.maximum(hertz, 20))
        elif band := BAND_NAME.fullmatch(self.name):
            spectrum *= np.abs(hertz - int(band[1])) <= _BAND_WIDTH / 2
        return np.fft.irfft(spectrum, length).astype(np.float32)

    @property
    def fingerprint(self) -> str:
        return fingerprint_of("generated", self.name, self.split)


def _varying_white(random: np.random.Generator, sample_rate: int) -> Samples:
    """White noise whose level turns 1 to 25 times a second, with a spread of 0 to 10 dB."""
    pace, spread = 25 ** random.uniform(), random.uniform(0, 10)
    turns = random.normal(0, spread, int(_SPELL * pace) + 2)
    places = np.linspace(0, len(turns) - 1, _SPELL * sample_rate)
    gain = 10 ** (np.interp(places, np.arange(len(turns)), turns) / 20)
    return (random.standard_normal(len(gain)) * gain / np.sqrt(np.mean(gain**2))).astype(np.float32)


def _siren(random: np.random.Generator, length: int, sample_rate: int) -> Samples:
    """A tone with one overtone that wails between about 600 and 1400 Hz, at a drifting pace."""
    turn = 2 * np.pi * np.arange(length) / length
    wails, drift = random.integers(14, 19), random.uniform(0, 2 * np.pi)
    hertz = random.uniform(950, 1050) + 400 * np.sin(wails * turn + 2 * np.sin(3 * turn + drift))
    phase = 2 * np.pi * np.cumsum(hertz) / sample_rate
    return (np.sin(phase) + 0.3 * np.sin(2 * phase)).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Babble:
    """Six people who talk at once, each equally loud."""

    speech: tuple[Audio, ...]

    def load(self, sample_rate: int) -> Samples:
        random, length = seeded_generator("babble"), int(_LOOP * sample_rate)
        clips = [audio.load(sample_rate) for audio in self.speech]
        clips = [clip / clip.std() for clip in clips if len(clip) and clip.std() > 0]
        babble = np.zeros(length, np.float32)
        for _ in range(_TALKERS if clips else 0):
            talker = np.concatenate([clips[index] for index in random.permutation(len(clips))])
            babble += np.resize(np.roll(talker, random.integers(len(talker))), length)
        return babble

    @cached_property
    def fingerprint(self) -> str:
        return fingerprint_of("babble", *(audio.fingerprint for audio in self.speech))
