"""The multi-stream HMM (Burget 2004, chapter 5)."""

import json
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Literal

import torch
from pydantic import Field, NonNegativeInt

from asr_fusion.base.atomic import write_text
from asr_fusion.base.errors import InputError
from asr_fusion.experiment.engine.batches import Batch, Batches
from asr_fusion.experiment.engine.dataset import Dataset
from asr_fusion.experiment.engine.stage import register
from asr_fusion.experiment.stages.kinds.system import System
from asr_fusion.experiment.stages.kinds.transcriber import FusionLevel
from asr_fusion.experiment.stages.systems.gmm import GmmSystem
from asr_fusion.fusion.scores.multistream import (
    Weights,
    multistream_scores,
    stream_weights,
    tune_stream_weights,
)
from asr_fusion.models.gmm.model import DiagonalGmm
from asr_fusion.models.hmm_set import HmmSet


@register("multistream")
class MultiStreamSystem(System):
    """The weighted product of the state densities of systems that have the same states."""

    of: list[System] = Field(min_length=1)
    stream_weights: Literal["equal", "tuned"] | tuple[float, ...] = "equal"
    """Equal and tuned weights sum to 1. Tuning counts errors on dev, after training."""
    epochs: NonNegativeInt = 0
    """Epochs of Baum-Welch in which GMMs are trained on together. With 0 any systems will do."""

    def check(self) -> None:
        try:
            self._given_weights()
        except InputError as error:
            raise InputError(f"systems.{self.name}: {error}") from None
        if self.epochs and len(self._gmm_systems) < len(self.of):
            raise InputError(f"systems.{self.name}: only GMMs train together, so set epochs=0")

    @property
    def fuses(self) -> list[str]:
        return [system.name for system in self.of] if len(self.of) > 1 else self.of[0].fuses

    @property
    def fusion_level(self) -> FusionLevel | None:
        return "scores" if len(self.of) > 1 else self.of[0].fusion_level

    @property
    def num_parameters(self) -> int | None:
        return sum(system.num_parameters or 0 for system in self.of) or None

    def fit(self, folder: Path) -> None:
        hmms = self.of[0].hmms
        for system in self.of:
            if not hmms.shares_pdfs_with(system.hmms):
                raise InputError(
                    f"systems.{self.name}: {self.of[0].name} and {system.name} have different "
                    "states; give both the same start_from"
                )
        if self.epochs:
            self._train_together(hmms, folder)
        else:
            self_loop = torch.stack([own.hmms.topology.self_loop for own in self.of]).mean(dim=0)
            hmms.with_topology(hmms.topology.with_self_loop(self_loop)).save(folder)

    def _train_together(self, hmms: HmmSet, folder: Path) -> None:
        # Lightning takes seconds to import, and inference does without it.
        from asr_fusion.training.gmm import TrainingBatch
        from asr_fusion.training.multistream import MultiStreamTraining

        systems = self._gmm_systems
        streams = [system.stream.features(self.train) for system in systems]

        def load(index: int) -> list[TrainingBatch]:
            words = [utterance.words for utterance in self.train.batches[index]]
            batches = (features[index] for features in streams)
            return [TrainingBatch(batch.values, batch.lengths, words) for batch in batches]

        gmms, floors = [system.gmm for system in systems], [system.floors for system in systems]
        training = MultiStreamTraining(gmms, floors, self._given_weights(), hmms, load)
        training.fit(len(streams[0]), self.epochs, self.ranks, self.checkpoints, f"train {self}")
        training.save(folder)

    def scores(self, data: Dataset) -> Batches:
        weights = self.final_weights
        first, *others = self._stream_scores(data)
        return first.map(lambda *batches: _product(batches, weights).values, *others)

    @cached_property
    def final_weights(self) -> Weights:
        if self.stream_weights != "tuned":
            return self._given_weights()
        return tuple(json.loads((self._tuned_streams / "weights.json").read_bytes())["weights"])

    def stored_parts(self) -> dict[str, Path]:
        tuned = {"streams": self._tuned_streams} if self.stream_weights == "tuned" else {}
        return super().stored_parts() | tuned

    @property
    def _gmm_systems(self) -> list[GmmSystem]:
        return [system for system in self.of if isinstance(system, GmmSystem)]

    def _given_weights(self) -> Weights:
        given = None if isinstance(self.stream_weights, str) else self.stream_weights
        return stream_weights(given, len(self.of))

    def _stream_scores(self, data: Dataset) -> list[Batches]:
        if not self.epochs:
            return [system.scores(data) for system in self.of]

        def score(number: int, system: GmmSystem) -> Batches:
            gmm = DiagonalGmm.load(self.folder / f"gmm-{number}.safetensors").to(self.device)
            return system.stream.features(data).map(lambda batch: gmm.score(batch.values))

        return [score(number, system) for number, system in enumerate(self._gmm_systems)]

    @cached_property
    def _tuned_streams(self) -> Path:
        def tune(folder: Path) -> None:
            streams = [self.tuning_sample(scores) for scores in self._stream_scores(self.dev)]
            decoding = self.of[0].weights

            def errors(weights: Weights) -> int:
                fused = [_product(batches, weights) for batches in zip(*streams, strict=True)]
                return self.count_errors(fused, decoding)

            weights = tune_stream_weights(errors, len(self.of))
            write_text(folder / "weights.json", json.dumps({"format": 1, "weights": weights}))

        return self.fitted("streams", self.fit_key, tune, "tune the stream weights of")


def _product(streams: tuple[Batch, ...], weights: Weights) -> Batch:
    scores = multistream_scores([batch.values for batch in streams], weights)
    return replace(streams[0], values=scores)
