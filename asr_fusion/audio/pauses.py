"""Cutting a long recording where it is quietest, into pieces like those of training."""

from dataclasses import replace

import numpy as np

from asr_fusion.audio.files import AudioFile
from asr_fusion.audio.signals import Audio, AudioArray
from asr_fusion.transcripts import Seconds

LONGEST: Seconds = 20.0

_SHORTEST: Seconds = 5.0
_SEARCHED: Seconds = 15.0
_PAUSE: Seconds = 0.2
_RATE = 8000


def cut_at_pauses(
    audio: AudioFile | AudioArray, longest: Seconds = LONGEST
) -> list[tuple[Seconds, Audio]]:
    """Pieces of at most `longest`, each with its start. Only one is in memory at a time."""
    cuts = [0.0]
    while audio.duration - cuts[-1] > longest:
        first = cuts[-1] + max(_SHORTEST, longest - _SEARCHED)
        last = min(cuts[-1] + longest, audio.duration - _SHORTEST)
        energy = np.cumsum(_stretch(audio, first, last).load(_RATE).astype(np.float64) ** 2)
        width = round(_PAUSE * _RATE)
        quietest = int(np.argmin(energy[width:] - energy[:-width]))
        cuts.append(round(first + quietest / _RATE + _PAUSE / 2, 2))
    if len(cuts) == 1:
        return [(0.0, audio)]
    ends = [*cuts[1:], audio.duration]
    return [(start, _stretch(audio, start, end)) for start, end in zip(cuts, ends, strict=True)]


def _stretch(audio: AudioFile | AudioArray, start: Seconds, end: Seconds) -> Audio:
    if isinstance(audio, AudioFile):
        return replace(audio, start=audio.start + start, end=audio.start + end)
    rate = audio.sample_rate
    return AudioArray(audio.samples[round(start * rate) : round(end * rate)], rate)
