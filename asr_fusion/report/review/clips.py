"""Recordings as rows of short Opus clips, which a page can hold and decode one at a time."""

import base64
import io
import logging
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain, groupby
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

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

_SAMPLE_RATE = 16_000
_BIT_RATE = 16_000
_CLIPS_PER_READ = 30
_ROUNDING: Seconds = 0.05

Clip: TypeAlias = tuple[int, int]
"""A recording's number, and the clip's place in it."""


class Sound(NamedTuple):
    """Where a transcript is heard: from `start` to `end` of recording number `track`."""

    track: int
    start: Seconds
    end: Seconds
    origin: Seconds
    """The time, on the clock of the transcript's words, at which the recording begins."""

    def clips(self, start: Seconds = -math.inf, end: Seconds = math.inf) -> list[Clip]:
        """Those that hold this span of the words' clock."""
        start, end = max(start - self.origin, self.start), min(end - self.origin, self.end)
        return [(self.track, index) for index in range(int(start // CLIP), math.ceil(end / CLIP))]


def sound_for(
    transcripts: Mapping[str, Transcript],
    doubts: Mapping[str, Sequence[Doubt]],
    recordings: Mapping[str, "AudioFile"],
) -> tuple[dict[str, Sound], dict[Clip, str]]:
    """Where each transcript is heard, and the clips in base64.

    A recording that cannot be read costs only its own sound.
    """
    tracks: dict[AudioFile, int] = {}
    sounds: dict[str, Sound] = {}
    durations: dict[AudioFile, Seconds] = {}
    for id, transcript in transcripts.items():
        segment = transcript.segment
        audio = recordings.get(id) or (recordings.get(segment.recording) if segment else None)
        if audio is None:
            continue
        if audio not in tracks:
            tracks[audio], durations[audio] = len(tracks), _duration(audio)
        if durations[audio]:
            sounds[id] = _locate(transcript, tracks[audio], durations[audio], id in recordings)
    lengths = list(durations.values())
    chosen = _within_limit(_by_need(transcripts, doubts, sounds), lengths)
    return sounds, dict(_encode_all(sorted(chosen), list(tracks), lengths))


def _duration(audio: "AudioFile") -> Seconds:
    try:
        return audio.duration
    except InputError as error:
        log.warning("The review page cannot play %s", error)
        return 0.0


def _locate(transcript: Transcript, track: int, duration: Seconds, is_its_own: bool) -> Sound:
    segment = transcript.segment
    if segment is None or segment.start is None or segment.end is None:
        return Sound(track, 0.0, duration, 0.0)
    if is_its_own and duration < segment.end - _ROUNDING:  # The file is the segment, cut out.
        return Sound(track, 0.0, duration, segment.start)
    return Sound(track, segment.start, min(segment.end, duration), 0.0)


def _by_need(
    transcripts: Mapping[str, Transcript],
    doubts: Mapping[str, Sequence[Doubt]],
    sounds: Mapping[str, Sound],
) -> list[Clip]:
    """Every clip of speech: those of the doubts from the riskiest down, then the rest."""
    needs: list[tuple[float, list[Clip]]] = []
    for id, sound in sounds.items():
        words, own = columns_of(transcripts[id]), doubts.get(id, ())
        if all(start is None for start in words.starts):
            needs.append((max((doubt.risk for doubt in own), default=-1), sound.clips()))
            continue
        spans = ordered_spans(words)
        for doubt in own:
            # A gap lies between its neighbours, so there the two positions cross.
            ends = spans[min(doubt.first, len(spans) - 1)][0], spans[max(doubt.last - 1, 0)][1]
            needs.append((doubt.risk, sound.clips(min(ends) - CONTEXT, max(ends) + CONTEXT)))
        needs.append((-1, sound.clips()))
    needs.sort(key=lambda need: -need[0])
    return list(dict.fromkeys(chain.from_iterable(clips for _, clips in needs)))


def _within_limit(clips: list[Clip], lengths: Sequence[Seconds]) -> list[Clip]:
    total = 0.0
    for count, (track, index) in enumerate(clips):
        total += min(CLIP, lengths[track] - index * CLIP)
        if total > MOST_SOUND:
            log.warning(
                "The review page holds %s of the sound, around the riskiest stretches. "
                "To hear everything, fuse fewer recordings at a time",
                format_duration(MOST_SOUND),
            )
            return clips[:count]
    return clips


def _encode_all(
    clips: Sequence[Clip], tracks: Sequence["AudioFile"], lengths: Sequence[Seconds]
) -> Iterator[tuple[Clip, str]]:
    """Clips are read a few minutes at a time, so that memory stays flat and seeks are few."""
    size = round(CLIP * _SAMPLE_RATE)
    with progress_bar("Adding sound to the review page", len(clips)) as advance:
        for (track, _), group in groupby(clips, lambda c: (c[0], c[1] // _CLIPS_PER_READ)):
            indices = [index for _, index in group]
            start, end = indices[0] * CLIP, min((indices[-1] + 1) * CLIP, lengths[track])
            samples = _read(tracks[track], start, end)
            for index in indices:
                first = (index - indices[0]) * size
                if samples is not None and first < len(samples):
                    yield (track, index), _as_opus(samples[first : first + size])
                advance(1)


def _read(audio: "AudioFile", start: Seconds, end: Seconds) -> "Samples | None":
    try:
        return replace(audio, start=audio.start + start, end=audio.start + end).load(_SAMPLE_RATE)
    except InputError as error:
        log.warning("The review page cannot play %s", error)
        return None


def _as_opus(samples: "Samples") -> str:
    """An Ogg file in base64. FFmpeg's quickest setting is 15 times as fast as libsndfile's."""
    import av
    import numpy as np

    frame = av.AudioFrame.from_ndarray(
        np.ascontiguousarray(samples[None], np.float32), format="flt", layout="mono"
    )
    frame.sample_rate = _SAMPLE_RATE
    options = {"application": "voip", "compression_level": "0", "frame_duration": "60"}
    file = io.BytesIO()
    with av.open(file, "w", format="ogg") as container:
        stream = container.add_stream("libopus", _SAMPLE_RATE, options, layout="mono")
        stream.bit_rate = _BIT_RATE
        container.mux([*stream.encode(frame), *stream.encode(None)])
    return base64.b64encode(file.getvalue()).decode()
