"""Where someone speaks, by the Silero detector that comes with faster-whisper."""

import numpy as np

from asr_fusion.audio.signals import Audio
from asr_fusion.pretrained.hub import require
from asr_fusion.pretrained.memory import Memory
from asr_fusion.transcripts.records import Seconds

_RATE = 16_000
# A lost word is worse than a moment of noise, so the detector is eager and its margins are wide.
_SETTINGS = {"threshold": 0.3, "min_silence_duration_ms": 2000, "speech_pad_ms": 600}


def speech_spans(piece: Audio) -> list[tuple[Seconds, Seconds]]:
    """The starts and ends of speech, with margins. Silence, noise and music have none."""
    return Memory("speech", _SETTINGS).rows(piece, _detect)


def _detect(piece: Audio) -> list[tuple[Seconds, Seconds]]:
    samples = piece.load(_RATE)
    if not (peak := np.abs(samples).max(initial=0)):
        return []
    vad = require("faster_whisper.vad")
    # The detector misses speech that was recorded very quietly.
    spans = vad.get_speech_timestamps(samples * (0.9 / peak), vad.VadOptions(**_SETTINGS))
    return [(span["start"] / _RATE, span["end"] / _RATE) for span in spans]
