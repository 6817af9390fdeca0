"""Speed perturbation: more training speech from the same recordings (Ko et al., 2015)."""

from collections.abc import Sequence
from dataclasses import replace

from asr_fusion.audio.signals import SpeedPerturbedAudio
from asr_fusion.base.errors import InputError
from asr_fusion.corpus.records import Utterance


def perturb_speed(
    utterances: Sequence[Utterance], factors: Sequence[float] = (0.9, 1.0, 1.1)
) -> tuple[Utterance, ...]:
    """Each utterance once per factor. At 1 it is unchanged; at 0.9 its id is "ID@speed0.9"."""
    if not factors or not all(0.5 <= factor <= 2 for factor in factors):
        raise InputError(f"speed factors must lie between 0.5 and 2, not {list(factors)}")
    return tuple(_at_speed(u, factor) for factor in dict.fromkeys(factors) for u in utterances)


def _at_speed(utterance: Utterance, factor: float) -> Utterance:
    if factor == 1:
        return utterance
    audio = SpeedPerturbedAudio(utterance.audio, factor)
    return replace(utterance, id=f"{utterance.id}@speed{factor:g}", audio=audio)
