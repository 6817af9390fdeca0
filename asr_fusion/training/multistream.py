"""Baum-Welch for a multi-stream HMM: the streams' GMMs share one alignment."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from torch import Tensor

from asr_fusion.base.statistics import Statistics
from asr_fusion.fusion.scores.multistream import multistream_scores
from asr_fusion.models.gmm.model import DiagonalGmm, GmmStats
from asr_fusion.models.gmm.update import GmmFloors, estimate_gmm
from asr_fusion.models.hmm_set import HmmSet
from asr_fusion.training.em import ExpectationMaximization
from asr_fusion.training.gmm import TrainingBatch
from asr_fusion.training.occupancy import Aligner, PathStats


@dataclass(frozen=True)
class MultiStreamStats(Statistics):
    streams: tuple[GmmStats, ...]
    path: PathStats

    def __add__(self, other: Self) -> Self:
        pairs = zip(self.streams, other.streams, strict=True)
        return type(self)(tuple(mine + theirs for mine, theirs in pairs), self.path + other.path)

    def map(self, function: Callable[[Tensor], Tensor]) -> Self:
        return type(self)(tuple(s.map(function) for s in self.streams), self.path.map(function))


class MultiStreamTraining(ExpectationMaximization[MultiStreamStats]):
    """Refines `gmms` and the transitions of `hmms`. `load` gives one batch of each stream."""

    def __init__(
        self,
        gmms: Sequence[DiagonalGmm],
        floors: Sequence[GmmFloors],
        weights: Sequence[float],
        hmms: HmmSet,
        load: Callable[[int], Sequence[TrainingBatch]],
    ) -> None:
        super().__init__()
        self.gmms, self.floors, self.weights = list(gmms), floors, weights
        self.hmms, self.load_batches = hmms, load
        self._aligner = Aligner(hmms)

    def accumulate(self, batch: int) -> MultiStreamStats:
        batches = self.load_batches(batch)
        streams = [(gmm, data.features) for gmm, data in zip(self.gmms, batches, strict=True)]

        def score(pdfs: Tensor) -> Tensor:
            scores = [gmm.score_subset(features, pdfs) for gmm, features in streams]
            return multistream_scores(scores, self.weights)

        first, self_loop = batches[0], self.hmms.topology.self_loop
        found = self._aligner.occupancy(score, first.lengths, first.transcripts, self_loop)
        sums = (gmm.accumulate(found.select(x), found.pdfs, found.weights) for gmm, x in streams)
        return MultiStreamStats(tuple(sums), found.path)

    def update(self, statistics: MultiStreamStats) -> None:
        self.hmms = self.hmms.with_topology(statistics.path.update(self.hmms.topology))
        self.gmms = list(map(estimate_gmm, statistics.streams, self.floors, self.gmms))

    def save(self, folder: Path) -> None:
        self.hmms.save(folder)
        for number, gmm in enumerate(self.gmms):
            gmm.save(folder / f"gmm-{number}.safetensors")

    def restore(self, folder: Path) -> None:
        self.hmms = HmmSet.load(folder)
        paths = (folder / f"gmm-{number}.safetensors" for number in range(len(self.gmms)))
        self.gmms = [DiagonalGmm.load(path).to(self.ranks.device) for path in paths]
