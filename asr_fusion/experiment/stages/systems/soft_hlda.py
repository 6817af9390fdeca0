"""A GMM system that goes on to learn its projection along with its Gaussians."""

from functools import cached_property
from pathlib import Path
from typing import ClassVar

from pydantic import Field, PositiveInt

from asr_fusion.base.errors import InputError
from asr_fusion.experiment.engine.batches import Batches
from asr_fusion.experiment.engine.dataset import Dataset
from asr_fusion.experiment.engine.stage import register
from asr_fusion.experiment.stages.kinds.stream import concatenate
from asr_fusion.experiment.stages.kinds.system import System
from asr_fusion.experiment.stages.kinds.transcriber import FusionLevel
from asr_fusion.experiment.stages.streams.projections import ProjectionStream, project
from asr_fusion.experiment.stages.systems.gmm import GmmSystem
from asr_fusion.fusion.features import Projection, Shlda
from asr_fusion.models.gmm.model import DiagonalGmm


@register("soft_hlda")
class SoftHldaSystem(System):
    """Re-estimates `start_from`, a GMM on a projection, with its components as SHLDA's classes."""

    train_only: ClassVar[bool] = True

    start_from: GmmSystem
    alpha: float = Field(default=0.5, ge=0, le=1)
    """0 is LDA and 1 is HLDA."""
    epochs: PositiveInt = 4

    def check(self) -> None:
        stream = self.start_from.stream
        if not isinstance(stream, ProjectionStream):
            raise InputError(
                f"systems.{self.name}: start_from must work on a projection such as lda, "
                f"but its {stream} is a {stream.kind}"
            )
        if stream.deltas or stream.trajectory or stream.splice or stream.normalize != "none":
            raise InputError(
                f"systems.{self.name}: the projection must be the last step of {stream}, "
                "so move deltas, normalisation and splicing to its inputs"
            )

    @property
    def first_projection(self) -> ProjectionStream:
        assert isinstance(self.start_from.stream, ProjectionStream)
        return self.start_from.stream

    @cached_property
    def projection(self) -> Projection:
        return Projection.load(self.folder / "projection.safetensors")

    @cached_property
    def gmm(self) -> DiagonalGmm:
        return DiagonalGmm.load(self.folder / "gmm.safetensors").to(self.device)

    @property
    def fuses(self) -> list[str]:
        return self.start_from.fuses

    @property
    def fusion_level(self) -> FusionLevel | None:
        return self.start_from.fusion_level

    @property
    def num_parameters(self) -> int:
        return self.gmm.num_parameters

    def scores(self, data: Dataset) -> Batches:
        gmm = self.gmm
        features = project(concatenate(self.first_projection.of, data), self.projection)
        return features.map(lambda batch: gmm.score(batch.values))

    def fit(self, folder: Path) -> None:
        # Lightning takes seconds to import, and inference does without it.
        from asr_fusion.training.gmm import TrainingBatch
        from asr_fusion.training.soft_hlda import SoftHldaTraining

        stream, start = self.first_projection, self.start_from
        features = concatenate(stream.of, self.train)

        def load(index: int) -> TrainingBatch:
            batch = features[index]
            words = [utterance.words for utterance in batch.utterances]
            return TrainingBatch(stream.without_dropped(batch.values), batch.lengths, words)

        discard = getattr(stream, "discard", 0.0)
        method = Shlda(dim=stream.projection.dim, alpha=self.alpha, discard=discard)
        training = SoftHldaTraining(
            stream.projection, method, stream.layout(), start.gmm, start.floors, start.hmms, load
        )
        training.fit(len(features), self.epochs, self.ranks, self.checkpoints, f"train {self}")
        training.save(folder)
