"""Aligners that never hear the added noise (Burget 2004, section 4.6.1)."""

from dataclasses import replace
from functools import cached_property

from asr_fusion.audio.noise.mixing import NoisyAudio
from asr_fusion.corpus import Utterance
from asr_fusion.corpus.records import CLEAN
from asr_fusion.experiment.engine.batches import Batches
from asr_fusion.experiment.engine.dataset import Dataset
from asr_fusion.experiment.engine.stage import register
from asr_fusion.experiment.stages.systems.gmm import GmmSystem
from asr_fusion.experiment.stages.systems.triphone import TriphoneSystem
from asr_fusion.transcripts import Transcripts


@register("clean_gmm")
class CleanGmmSystem(GmmSystem):
    """Trains on the speech under the noise, and gives a noisy copy the alignment of that speech."""

    @cached_property
    def train(self) -> Dataset:
        """Each recording once, in however many conditions the training data holds it."""
        data = _without_noise(super().train)
        first = {u.audio.fingerprint: u.id for u in reversed(data.utterances)}
        if len(first) == len(data.utterances):
            return data
        return data.only(data.name, set(first.values()))

    def alignments(self, data: Dataset, transcripts: Transcripts | None = None) -> Batches:
        return super().alignments(_without_noise(data), transcripts)


@register("clean_triphone")
class CleanTriphoneSystem(CleanGmmSystem, TriphoneSystem):
    """The same with tied states."""


def _without_noise(data: Dataset) -> Dataset:
    """Ids and lengths stay, so the batches line up with those of `data`."""
    twins = tuple(map(_clean_twin, data.utterances))
    return data if twins == data.utterances else data.with_utterances(f"clean {data.name}", twins)


def _clean_twin(utterance: Utterance) -> Utterance:
    while isinstance(utterance.audio, NoisyAudio):
        utterance = replace(utterance, audio=utterance.audio.source, condition=CLEAN)
    return utterance
