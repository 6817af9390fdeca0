"""A stream, a system and a combiner from outside the package. `my_recipe.yaml` uses them."""

import json
from pathlib import Path
from statistics import fmean

import torch

from asr_fusion.experiment import Batches, Combination, Dataset, Stream, System, register
from asr_fusion.models import HmmSet
from asr_fusion.scoring import score
from asr_fusion.transcripts import Transcript, Transcripts


@register("squashed")
class Squashed(Stream):
    """Another stream, with its outliers drawn in."""

    of: Stream
    limit: float = 3.0

    def compute(self, data: Dataset) -> Batches:
        features = self.of.features(data)
        return features.map(lambda batch: self.limit * torch.tanh(batch.values / self.limit))


@register("backed_off")
class BackedOff(System):
    """Another system's scores, with no state further than `margin` behind a frame's best."""

    of: System
    margin: float = 40.0

    @property
    def hmms(self) -> HmmSet:
        return self.of.hmms

    def scores(self, data: Dataset) -> Batches:
        return self.of.scores(data).map(
            lambda batch: batch.values.maximum(batch.values.amax(-1, keepdim=True) - self.margin)
        )


@register("most_confident")
class MostConfident(Combination):
    """Takes each utterance whole from one system: by its confidence times its dev accuracy."""

    def fit(self, folder: Path) -> None:
        accuracy = {
            name: max(0.01, 1 - score(self.dev.references, words).total.wer / 100)
            for name, words in self.hypotheses(self.dev).items()
        }
        (folder / "accuracy.json").write_text(json.dumps(accuracy))

    def transcribe(self, data: Dataset) -> Transcripts:
        accuracy = json.loads((self.folder / "accuracy.json").read_text())
        systems = self.hypotheses(data)

        def choose(id: str) -> Transcript:
            def trust(name: str) -> float:
                confidences = [word.confidence or 0 for word in systems[name][id].words]
                return accuracy[name] * fmean(confidences or [0])

            return systems[max(systems, key=trust)][id]

        return {utterance.id: choose(utterance.id) for utterance in data.utterances}
