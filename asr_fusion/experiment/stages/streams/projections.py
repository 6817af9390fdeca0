"""Streams that join others and project them: PCA, LDA, the HLDA family, ADIV and WADIV."""

from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

import torch
from pydantic import Field, PositiveInt
from torch import Tensor

from asr_fusion.base.errors import InputError
from asr_fusion.experiment.engine.batches import Batch, Batches
from asr_fusion.experiment.engine.dataset import Dataset
from asr_fusion.experiment.engine.stage import register
from asr_fusion.experiment.stages.kinds.stream import Stream, concatenate
from asr_fusion.experiment.stages.kinds.system import System
from asr_fusion.experiment.stages.streams.complementary import ComplementaryStreams
from asr_fusion.experiment.stages.streams.from_dataclass import stream_class, values_for
from asr_fusion.experiment.stages.streams.trials import fewest_errors_on_dev
from asr_fusion.features import zero_padding
from asr_fusion.fusion.features import (
    PROJECTIONS,
    ClassStatistics,
    Layout,
    Projection,
    ProjectionMethod,
    Shlda,
    confusable_pairs,
)
from asr_fusion.hmm.topology import SILENCE

# `alpha: auto` holds out every fifth training speaker.
_HELD_OUT_EVERY = 5


class ProjectionStream(Stream):
    """Its settings are those of `method_class`, beside those below and those of every stream."""

    method_class: ClassVar[type[ProjectionMethod]]
    train_only: ClassVar[bool] = True

    of: list[Stream] = Field(min_length=1)
    classes_from: System | None = None
    """The system whose forced alignment labels the training frames."""
    classes: Literal["states", "units"] = "states"
    frames: Literal["all", "clean", "speech"] = "all"
    """Which training frames count."""
    block_diagonal: bool = False
    """Takes statics and each order of deltas to be uncorrelated with each other."""
    drop: tuple[PositiveInt, ...] = ()
    """Input coefficients to ignore, counted from 1."""

    def check(self) -> None:
        if self.classes_from is None and (
            self.method_class.needs_classes or self.frames == "speech"
        ):
            raise InputError(f"streams.{self.name}: name a system to align with as classes_from")
        try:
            self.method()
        except InputError as error:
            raise InputError(f"streams.{self.name}: {error}") from None

    def method(self, **replaced: Any) -> ProjectionMethod:
        return self.method_class(**values_for(self.method_class, self) | replaced)

    @cached_property
    def projection(self) -> Projection:
        return Projection.load(self.folder / "projection.safetensors")

    def compute(self, data: Dataset) -> Batches:
        return project(concatenate(self.of, data), self.projection)

    def fit(self, folder: Path) -> None:
        layout = self.layout()
        statistics, method = self.statistics_and_method(layout)
        try:
            projection = method.fit_statistics(statistics, layout)
        except InputError as error:
            raise InputError(f"streams.{self.name}: {error}") from None
        projection.save(folder / "projection.safetensors")

    def statistics_and_method(self, layout: Layout) -> tuple[ClassStatistics, ProjectionMethod]:
        """What `fit` works from. Subclasses fill in the settings that depend on the data."""
        return self.statistics(), self.method()

    def layout(self) -> Layout:
        parts = [
            part
            for stream in self.of
            for part in (stream.chosen if isinstance(stream, ComplementaryStreams) else [stream])
        ]
        dims = [part.features(self.train)[0].values.shape[-1] for part in parts]
        if max(self.drop, default=0) > sum(dims):
            raise InputError(f"streams.{self.name}: drop goes past the {sum(dims)} coefficients")
        if not self.block_diagonal:
            return Layout(dims)
        if any(part.splice or part.trajectory for part in parts):
            raise InputError(f"streams.{self.name}: block_diagonal does not suit spliced frames")
        return Layout(dims, [part.deltas + 1 for part in parts])

    def without_dropped(self, frames: Tensor) -> Tensor:
        """Zeros in place of the coefficients to `drop`: no method gives a constant any weight."""
        if not self.drop:
            return frames
        return frames.index_fill(-1, torch.tensor(self.drop, device=frames.device) - 1, 0)

    @property
    def aligner(self) -> System:
        assert self.classes_from is not None
        return self.classes_from

    @cached_property
    def pdf_classes(self) -> Tensor:
        """`[pdfs]`: the class of each pdf of the aligner."""
        topology = self.aligner.hmms.topology
        classes = topology.pdf_unit if self.classes == "units" else torch.arange(topology.num_pdfs)
        return classes.to(self.device)

    @property
    def num_classes(self) -> int:
        return int(self.pdf_classes.max()) + 1 if self.method_class.needs_classes else 1

    def labels(self, alignment: Batch) -> Tensor:
        """`[B, T]`: each frame's class, or -1 if it does not count."""
        classes = self.pdf_classes
        if self.frames == "speech":
            is_speech = self.aligner.hmms.topology.pdf_unit.to(classes) != SILENCE
            classes = classes.where(is_speech, -1)
        return classes[alignment.values.long()].where(alignment.values >= 0, -1)

    def statistics(self, speakers: set[str] | None = None) -> ClassStatistics:
        """Of the training frames that count, from all speakers or from some."""

        def add(total: ClassStatistics, batch: Batch, *alignment: Batch) -> None:
            counts = [
                (self.frames != "clean" or utterance.condition == "clean")
                and (speakers is None or (utterance.speaker or utterance.id) in speakers)
                for utterance in batch.utterances
            ]
            labels = self.labels(*alignment) if alignment else batch.mask.long() - 1
            labels = labels.where(batch.mask.new_tensor(counts)[:, None], -1)
            labels = labels.clamp(max=self.num_classes - 1)
            total.add(self.without_dropped(batch.values), labels)

        alignments = [self.aligner.alignments(self.train)] if self.classes_from else []
        features = concatenate(self.of, self.train)
        zeros = ClassStatistics.zeros(self.num_classes, features[0].values.shape[-1], self.device)
        return features.add_to(zeros, add, f"statistics of {self}", *alignments)


class SmoothedStream(ProjectionStream):
    alpha: float | Literal["auto", "tuned"] = Shlda.alpha
    """From 0 to 1. "auto" goes by held-out likelihood, and "tuned" by errors on dev."""
    alphas: tuple[Annotated[float, Field(ge=0, le=1)], ...] = Field(
        default=(0.0, 0.25, 0.5, 0.75, 1.0), min_length=1
    )
    """The values that "tuned" tries, each with a system of its own. The first wins a tie."""

    def method(self, **replaced: Any) -> ProjectionMethod:
        untuned = {"alpha": self.alphas[0]} if self.alpha == "tuned" else {}
        return super().method(**untuned | replaced)

    @cached_property
    def _final_alpha(self) -> float | str:
        # A stored run has its projection, and no dev set.
        if self.alpha != "tuned" or self.context.corpus is None:
            return self.alpha
        return fewest_errors_on_dev(self, "alpha", self.alphas)

    def _keyed_settings(self, **selection: Any) -> dict[str, Any]:
        """As if the winner had been given, so that all that its trial made is used again."""
        settings = super()._keyed_settings(**selection)
        if "alpha" in settings:
            settings |= {"alpha": self._final_alpha, "alphas": None}
        return settings

    def statistics_and_method(self, layout: Layout) -> tuple[ClassStatistics, ProjectionMethod]:
        method = self.method(alpha=self._final_alpha)
        assert isinstance(method, Shlda)
        if method.alpha != "auto":
            return self.statistics(), method
        speakers = sorted({u.speaker or u.id for u in self.train.utterances})
        if len(speakers) < 2:
            raise InputError(f"streams.{self.name}: alpha=auto needs 2 or more training speakers")
        some = set(speakers[::_HELD_OUT_EVERY])
        fitted, held_out = self.statistics(set(speakers) - some), self.statistics(some)
        return fitted + held_out, method.tuned(fitted, held_out, layout)


class _Clustered(ProjectionStream):
    clusters: PositiveInt | Literal["silence"] = "silence"
    """How many clusters to find, or one of silence and one of speech."""

    def method(self, **replaced: Any) -> ProjectionMethod:
        count = 2 if self.clusters == "silence" else self.clusters
        return super().method(**{"clusters": count} | replaced)

    def statistics_and_method(self, layout: Layout) -> tuple[ClassStatistics, ProjectionMethod]:
        if self.clusters != "silence":
            return super().statistics_and_method(layout)
        units = self.aligner.hmms.topology.pdf_unit
        silent = set(self.pdf_classes.cpu()[units == SILENCE].tolist())
        clusters = tuple(int(label not in silent) for label in range(self.num_classes))
        return self.statistics(), self.method(clusters=clusters)


class _Weighted(ProjectionStream):
    train_only: ClassVar[bool] = False

    pairs: PositiveInt = 15
    pairs_by: Literal["divergence", "confusions"] = "divergence"
    """The pairs of least divergence, or those that the aligner confuses most on dev."""

    def statistics_and_method(self, layout: Layout) -> tuple[ClassStatistics, ProjectionMethod]:
        statistics = self.statistics()
        if self.pairs_by == "divergence":
            return statistics, self.method()
        seen = statistics.counts > 0
        pairs = confusable_pairs(self._confusions() * seen * seen[:, None], self.pairs)
        if not pairs:
            raise InputError(
                f"streams.{self.name}: {self.aligner} confuses no classes on dev, "
                "so use pairs_by=divergence"
            )
        return statistics, self.method(pairs=pairs)

    def _confusions(self) -> Tensor:
        """`[classes, classes]`: dev frames by their class in the reference and as recognised."""
        spoken = self.aligner.alignments(self.dev)
        heard = self.aligner.alignments(self.dev, self.aligner.transcripts(self.dev))
        size = self.num_classes
        counts = self.pdf_classes.new_zeros(size * size)
        for index in spoken.share(f"confusions of {self.aligner}"):
            first, second = self.labels(spoken[index]), self.labels(heard[index])
            cells = (first * size + second)[(first >= 0) & (second >= 0)]
            counts += torch.bincount(cells, minlength=size * size)
        return self.ranks.sum_tensor(counts).view(size, size)


def project(features: Batches, projection: Projection) -> Batches:
    return features.map(
        lambda batch: zero_padding(projection.transform(batch.values), batch.lengths)
    )


_BASES: dict[str, type[ProjectionStream]] = {
    "shlda": SmoothedStream,
    "chlda": _Clustered,
    "wadiv": _Weighted,
}
for _kind, _method in PROJECTIONS.items():
    register(_kind)(stream_class(_method, _BASES.get(_kind, ProjectionStream), "method_class"))
