"""Recordings as rows of short Opus clips, which a page can hold and decode one at a time."""

import base64
import io
import logging
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from typing import TYPE_CHECKING, TypeAlias

from asr_fusion.base.errors import InputError
from asr_fusion.base.progress import progress_bar
from asr_fusion.fusion.words.doubts import Doubt
from asr_fusion.report.wording import format_duration
from asr_fusion.transcripts.records import Seconds, Transcript, columns_of
from asr_fusion.transcripts.timing import ordered_spans

if TYPE_CHECKING:
    from asr_fusion.audio.files import AudioFile
    from asr_fusion.audio.signals import Samples

log = logging.getLogger(__name__)

CLIP: Seconds = 10.0
CONTEXT: Seconds = 1.0
MOST_SOUND: Seconds = 4 * 3600.0
"""About 36 MB of page."""

_RATE = 16_000
_BIT_RATE = 16_000
_CLIPS_PER_READ = 30
_UNPLAYABLE = "The review page cannot play %s"

Clip: TypeAlias = tuple[str, int]
"""A transcript's id, and the clip's place in its sound."""


def sounds_of(
    transcripts: Mapping[str, Transcript], recordings: Mapping[str, "AudioFile"]
) -> dict[str, "AudioFile"]:
    """Each transcript's part of its recording. An unreadable one costs only its own sound."""
    if not recordings:
        return {}
    from asr_fusion.audio.recordings import parts_of

    readable = {name: audio for name, audio in recordings.items() if _is_readable(audio)}
    return parts_of(readable, {id: item.segment for id, item in transcripts.items()})


def encode_clips(
    transcripts: Mapping[str, Transcript],
    doubts: Mapping[str, Sequence[Doubt]],
    sounds: Mapping[str, "AudioFile"],
) -> dict[Clip, str]:
    """As many clips as a page can hold, in base64."""
    chosen = sorted(_within_limit(_by_need(transcripts, doubts, sounds), sounds))
    encoded: dict[Clip, str] = {}
    with progress_bar("Adding sound to the review page", len(chosen)) as advance:
        # A few minutes are read at a time, so that memory stays flat and seeks are few.
        for (id, _), group in groupby(chosen, lambda clip: (clip[0], clip[1] // _CLIPS_PER_READ)):
            indices = [index for _, index in group]
            for index, samples in _read(sounds[id], indices):
                encoded[id, index] = _as_opus(samples)
            advance(len(indices))
    return encoded


def _is_readable(audio: "AudioFile") -> bool:
    try:
        return audio.duration > 0
    except InputError as error:
        log.warning(_UNPLAYABLE, error)
        return False


def _by_need(
    transcripts: Mapping[str, Transcript],
    doubts: Mapping[str, Sequence[Doubt]],
    sounds: Mapping[str, "AudioFile"],
) -> list[Clip]:
    """Every clip: those of the doubts from the riskiest down, then the rest."""
    needs = sorted(
        (-risk, id, max(start - sound.start, 0), min(end - sound.start, sound.duration))
        for id, sound in sounds.items()
        for risk, start, end in _risky_spans(transcripts[id], doubts.get(id, ()))
    )
    clips = (
        (id, index)
        for _, id, start, end in needs
        for index in range(int(start // CLIP), math.ceil(end / CLIP))
    )
    return list(dict.fromkeys(clips))


def _risky_spans(
    transcript: Transcript, doubts: Sequence[Doubt]
) -> Iterator[tuple[float, Seconds, Seconds]]:
    """The risk and the span of all that the page may play."""
    words = columns_of(transcript)
    if all(start is None for start in words.starts):
        yield max((doubt.risk for doubt in doubts), default=-1), 0, math.inf
        return
    spans = ordered_spans(words)
    for doubt in doubts:
        # A gap lies between its neighbours, so there the two ends cross.
        ends = spans[min(doubt.first, len(spans) - 1)][0], spans[max(doubt.last - 1, 0)][1]
        yield doubt.risk, min(ends) - CONTEXT, max(ends) + CONTEXT
    yield -1, 0, math.inf


def _within_limit(clips: list[Clip], sounds: Mapping[str, "AudioFile"]) -> list[Clip]:
    total = 0.0
    for count, (id, index) in enumerate(clips):
        total += min(CLIP, sounds[id].duration - index * CLIP)
        if total > MOST_SOUND:
            log.warning(
                "The review page holds %s of the sound, around the riskiest stretches. "
                "To hear everything, fuse fewer recordings at a time",
                format_duration(MOST_SOUND),
            )
            return clips[:count]
    return clips


def _read(sound: "AudioFile", indices: Sequence[int]) -> Iterator[tuple[int, "Samples"]]:
    start, end = indices[0] * CLIP, min((indices[-1] + 1) * CLIP, sound.duration)
    try:
        samples = replace(sound, start=sound.start + start, end=sound.start + end).load(_RATE)
    except InputError as error:
        log.warning(_UNPLAYABLE, error)
        return
    size = round(CLIP * _RATE)
    for index in indices:
        first = (index - indices[0]) * size
        if first < len(samples):
            yield index, samples[first : first + size]


def _as_opus(samples: "Samples") -> str:
    """An Ogg file in base64. libsndfile has no quick setting for Opus, and FFmpeg has."""
    import av
    import numpy as np

    frame = av.AudioFrame.from_ndarray(
        np.ascontiguousarray(samples[None], np.float32), format="flt", layout="mono"
    )
    frame.sample_rate = _RATE
    options = {"application": "voip", "compression_level": "0", "frame_duration": "60"}
    file = io.BytesIO()
    with av.open(file, "w", format="ogg") as container:
        stream = container.add_stream("libopus", _RATE, options, layout="mono")
        stream.bit_rate = _BIT_RATE
        container.mux([*stream.encode(frame), *stream.encode(None)])
    return base64.b64encode(file.getvalue()).decode()
