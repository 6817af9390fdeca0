"""The sound of compressed files and videos, decoded by FFmpeg.

Such files cannot be entered at an exact sample, and those of browsers do not even know their
length. So each is decoded once, from end to end, into a FLAC file in the cache.
"""

import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

from asr_fusion.base.atomic import atomic_path
from asr_fusion.base.errors import InputError
from asr_fusion.base.fingerprints import fingerprint_of
from asr_fusion.base.folders import cache_folder
from asr_fusion.transcripts.records import Seconds

logger = logging.getLogger(__name__)

FORMAT = 1

# Playlists are left out: FFmpeg would open the files and addresses that they name.
_CONTAINERS = "mov,matroska,mp3,aac,ogg,asf,avi,amr,caf,wav,flac,mpeg,mpegts,flv,ac3,eac3,wv"
_MOST_CHANNELS = 8
_LEAST_GAP: Seconds = 0.1
_LONGEST_GAP: Seconds = 3600.0
"""A longer jump is a fault of the clock."""


def decoded(path: Path, digest: str) -> Path:
    """A FLAC file with the main sound track of `path`, whose content has the hash `digest`."""
    copy = cache_folder() / "decoded" / f"{fingerprint_of(FORMAT, digest)}.flac"
    if not copy.exists():
        import av

        try:
            with (
                path.open("rb") as file,
                av.open(file, "r", options={"format_whitelist": _CONTAINERS}) as container,
            ):
                _decode(container, path, copy)
        except (av.FFmpegError, EOFError) as error:
            raise unreadable(path, getattr(error, "strerror", None) or "it ends early") from error
        except (OSError, soundfile.LibsndfileError) as error:
            if not path.stat().st_size:
                raise unreadable(path, "it is empty") from error
            raise InputError(
                f"{path}: cannot decode it into {copy.parent} ({error}); "
                "make room, or set ASR_FUSION_CACHE to another folder"
            ) from error
    return copy


def unreadable(path: Path, reason: str) -> InputError:
    return InputError(
        f"{path}: not readable as audio ({reason.rstrip('.')}); "
        "convert it to WAV or FLAC, for example with ffmpeg"
    )


def _decode(container: Any, path: Path, copy: Path) -> None:
    stream = container.streams.best("audio")
    if stream is None:
        raise InputError(f"{path} has no sound track; check that it is the right file")
    if stream.codec_context is None or not stream.rate or not stream.channels:
        raise unreadable(path, "its sound track is of an unknown kind")
    layout = stream.layout if stream.channels <= _MOST_CHANNELS else "mono"
    channels, rate = stream.channels if layout != "mono" else 1, stream.rate
    origin = (container.start_time or 0) / 1e6
    with (
        atomic_path(copy) as scratch,
        soundfile.SoundFile(scratch, "w", rate, channels, "PCM_16", compression_level=0) as sound,
    ):
        for frame in _uniform(_frames(container, stream, path), layout, rate):
            # Sound that starts after the picture, or drops out, stays on the file's clock.
            gap = 0.0 if frame.time is None else frame.time - origin - sound.frames / rate
            if gap > _LONGEST_GAP:
                origin += gap
            elif gap > _LEAST_GAP:
                for left in range(round(gap * rate), 0, -rate):
                    sound.write(np.zeros((min(left, rate), channels), np.int16))
            sound.write(frame.to_ndarray().reshape(-1, channels))
        if not sound.frames:
            raise unreadable(path, "its sound track is empty")


def _frames(container: Any, stream: Any, path: Path) -> Iterator[Any]:
    """All that can be decoded: a recording that was cut off or damaged still has its worth."""
    import av

    damaged = 0
    try:
        for packet in container.demux(stream):
            try:
                yield from packet.decode()
            except av.FFmpegError:
                damaged += 1
    except av.FFmpegError:
        damaged += 1
    if damaged:
        logger.warning("%s is damaged in %d places, which are left silent", path, damaged)


def _uniform(frames: Iterator[Any], layout: Any, rate: int) -> Iterator[Any]:
    """In 16 bits and one layout and rate, even where files of several kinds were joined."""
    import av

    resampler, kind = av.AudioResampler(), None
    for frame in frames:
        if kind != (own := (frame.format.name, frame.layout.name, frame.rate)):
            yield from resampler.resample(None)
            resampler, kind = av.AudioResampler("s16", layout, rate), own
        yield from resampler.resample(frame)
    yield from resampler.resample(None)
