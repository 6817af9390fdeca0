"""Audio files, recognised by their content and never by their name."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np
import soundfile

from asr_fusion.audio.containers import decoded, unreadable
from asr_fusion.audio.headers import WithHeader, is_awkward_mp3, true_header
from asr_fusion.audio.signals import Samples, resample
from asr_fusion.base.errors import InputError
from asr_fusion.base.fingerprints import fingerprint_of
from asr_fusion.transcripts.records import Seconds

# Segment times are rounded, so their end may lie a little past the recording's.
OVERSHOOT: Seconds = 0.5


class _Extent(NamedTuple):
    first: int
    last: int
    sample_rate: int
    channel: int | None


@dataclass(frozen=True)
class AudioFile:
    """A stretch of a sound file, such as WAV, FLAC, SPHERE, MP3, Opus or M4A, or of a video.

    Channels are averaged, unless `channel` picks one, counting from 0. The file is first opened
    when something is asked of it, and an `InputError` then says what is wrong with it.
    """

    path: Path
    start: Seconds = 0.0
    end: Seconds | None = None
    channel: int | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "path", Path(self.path).absolute())

    def load(self, sample_rate: int) -> Samples:
        with _open_sound(self.path) as sound:
            first, last = self._span(sound)
            if first:
                sound.seek(first)
            channels = sound.read(last - first, dtype="float32", always_2d=True)
            file_rate = sound.samplerate
        if self.channel is None and channels.shape[1] > 1:
            samples = channels.mean(axis=1)
        else:
            samples = channels[:, self.channel or 0]
        peak = np.abs(samples).max(initial=0)
        if not np.isfinite(peak):
            raise InputError(f"{self.path}: holds NaN or infinite samples; export it again")
        # Some tools write floats at the scale of integers, which clipping would destroy.
        return resample(samples / peak if peak > 1 else samples, file_rate, sample_rate)

    @property
    def duration(self) -> Seconds:
        return (self._extent.last - self._extent.first) / self.sample_rate

    @property
    def sample_rate(self) -> int:
        """The file's own rate."""
        return self._extent.sample_rate

    @property
    def channels(self) -> int:
        """How many the file has."""
        with _open_sound(self.path) as sound:
            return sound.channels

    @cached_property
    def fingerprint(self) -> str:
        with _explained(self.path):
            digest = _digest(*_version(self.path))
        return fingerprint_of(digest, *self._extent)

    @cached_property
    def _extent(self) -> _Extent:
        with _open_sound(self.path) as sound:
            channel = self.channel if sound.channels > 1 else None
            return _Extent(*self._span(sound), sound.samplerate, channel)

    def _span(self, sound: soundfile.SoundFile) -> tuple[int, int]:
        """The first sample and the one after the last, checked against the file."""
        if self.channel is not None and not 0 <= self.channel < sound.channels:
            raise InputError(
                f"{self.path}: has no channel {self.channel}; its {sound.channels} count from 0"
            )
        length = sound.frames / sound.samplerate
        end = length if self.end is None else self.end
        if not 0 <= self.start <= min(end, length) or end > length + OVERSHOOT:
            raise InputError(
                f"{self.path}: lasts {length:.2f} s, so it has no stretch from {self.start:g} to "
                f"{end:g} s; correct the segment's times"
            )
        return round(self.start * sound.samplerate), round(min(end, length) * sound.samplerate)


def _version(path: Path) -> tuple[Path, int, int]:
    """The key to what is found once for all of a recording's segments. It notices a rewrite."""
    status = path.stat()
    return path, status.st_size, status.st_mtime_ns


@lru_cache(maxsize=4096)
def _digest(path: Path, size: int, modified: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@lru_cache(maxsize=64)
def _true_header(path: Path, size: int, modified: int) -> bytes | None:
    with path.open("rb", buffering=0) as file:
        return true_header(file, file.read(1024))


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}; check the path") from error
    except soundfile.LibsndfileError as error:
        raise unreadable(path, error.error_string) from error


@contextmanager
def _open_sound(path: Path) -> Iterator[soundfile.SoundFile]:
    with _explained(path), path.open("rb", buffering=0) as file:
        head = file.read(1024)
        if head.startswith(b"NIST_1A") and b"shorten" in head:
            raise InputError(
                f"{path}: shorten-compressed SPHERE is not supported; "
                "convert it with `sph2pipe -f wav`"
            )
        if (sound := _open_directly(path, file, head)) is None:
            sound = soundfile.SoundFile(decoded(path, _digest(*_version(path))))
        with sound:
            yield sound


def _open_directly(path: Path, file: BinaryIO, head: bytes) -> soundfile.SoundFile | None:
    """None if libsndfile cannot read the file, or not reliably."""
    if is_awkward_mp3(file, head):
        return None
    header = _true_header(*_version(path))
    file.seek(0)
    try:
        return soundfile.SoundFile(
            WithHeader(file, header) if header else file.fileno(), closefd=False
        )
    except soundfile.LibsndfileError:
        return None
