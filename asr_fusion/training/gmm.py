"""EM training of an HMM/GMM, from a flat start or from another system's alignments."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from torch import Tensor

from asr_fusion.base.atomic import write_text
from asr_fusion.base.errors import InputError
from asr_fusion.base.statistics import Statistics
from asr_fusion.models.gmm.model import DiagonalGmm, GmmStats
from asr_fusion.models.gmm.update import GmmFloors, estimate_gmm, split_components
from asr_fusion.models.hmm_set import HmmSet
from asr_fusion.training.em import ExpectationMaximization
from asr_fusion.training.occupancy import Aligner, Method, PathStats, StateOccupancy


@dataclass(frozen=True)
class GmmSchedule:
    """Mixtures grow evenly to `components` between a fifth and three quarters of the `epochs`."""

    epochs: int = 20
    components: int = 8
    method: Method = "baum_welch"
    aligned_epochs: int = 0
    """So many first epochs keep the alignments that come with the batches, which is cheap."""
    floors: GmmFloors = field(default_factory=GmmFloors)

    def __post_init__(self) -> None:
        if min(self.epochs, self.components) < 1:
            raise InputError("a GMM needs at least one epoch and one component")

    def components_after(self, epoch: int) -> int:
        first = 0 if self.aligned_epochs else self.epochs // 5
        span = max(1, self.epochs * 3 // 4 - first)
        grown = min(1.0, max(0, epoch + 1 - first) / span)
        return 1 + round(grown * (self.components - 1))


@dataclass(frozen=True)
class TrainingBatch:
    features: Tensor
    """`[B, T, D]`."""
    lengths: Tensor
    transcripts: Sequence[tuple[str, ...]]
    alignment: Tensor | None = None
    """`[B, T]` pdfs, for the schedule's `aligned_epochs`."""


@dataclass(frozen=True)
class HmmGmmStats(Statistics):
    gmm: GmmStats
    path: PathStats


class GmmTraining(ExpectationMaximization[HmmGmmStats]):
    """Refines `gmm` and the transitions of `hmms` on the batches that `load` gives by number."""

    def __init__(
        self,
        gmm: DiagonalGmm,
        hmms: HmmSet,
        schedule: GmmSchedule,
        load: Callable[[int], TrainingBatch],
    ) -> None:
        super().__init__()
        self.gmm, self.hmms, self.schedule, self.load_batch = gmm, hmms, schedule, load
        self.log_likelihoods: list[float] = []
        """Per frame, before each update that followed a new alignment."""
        self._aligner = Aligner(hmms)

    def accumulate(self, batch: int) -> HmmGmmStats:
        data = self.load_batch(batch)
        occupancy = self.occupancy(data)
        frames = occupancy.select(data.features)
        return HmmGmmStats(
            self.gmm.accumulate(frames, occupancy.pdfs, occupancy.weights), occupancy.path
        )

    def occupancy(self, batch: TrainingBatch) -> StateOccupancy:
        if self.epoch < self.schedule.aligned_epochs:
            assert batch.alignment is not None
            return StateOccupancy.from_alignment(batch.alignment, self.gmm.num_pdfs)
        return self._aligner.occupancy(
            lambda pdfs: self.gmm.score_subset(batch.features, pdfs),
            batch.lengths,
            batch.transcripts,
            self.hmms.topology.self_loop,
            # After a flat start all paths tie, and the best one would be arbitrary.
            self.schedule.method if self.epoch else "baum_welch",
        )

    def update(self, statistics: HmmGmmStats) -> None:
        self.hmms = self.hmms.with_topology(statistics.path.update(self.hmms.topology))
        if self.epoch >= self.schedule.aligned_epochs:
            self.log_likelihoods.append(statistics.path.log_likelihood_per_frame)
        floors = self.schedule.floors
        self.gmm = estimate_gmm(statistics.gmm, floors, self.gmm)
        components = self.schedule.components_after(self.epoch)
        if components > 1 and self.epoch + 1 < self.schedule.epochs:
            self.gmm = split_components(self.gmm, statistics.path.visits, components, floors)

    def save(self, folder: Path) -> None:
        self.gmm.save(folder / "gmm.safetensors")
        self.hmms.save(folder)
        write_text(folder / "log_likelihoods.json", json.dumps(self.log_likelihoods))

    def restore(self, folder: Path) -> None:
        self.gmm = DiagonalGmm.load(folder / "gmm.safetensors").to(self.ranks.device)
        self.hmms = HmmSet.load(folder)
        self.log_likelihoods = json.loads((folder / "log_likelihoods.json").read_bytes())
