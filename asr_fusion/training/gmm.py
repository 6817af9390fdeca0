"""EM training of an HMM/GMM, from a flat start or from another system's alignments."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from asr_fusion.base.atomic import write_text
from asr_fusion.base.errors import InputError
from asr_fusion.base.statistics import Statistics
from asr_fusion.base.storage import load_tensors, save_tensors
from asr_fusion.models.gmm.model import DiagonalGmm, GmmStats
from asr_fusion.models.gmm.update import GmmFloors, estimate_gmm, split_components
from asr_fusion.models.hmm_set import HmmSet
from asr_fusion.training.em import ExpectationMaximization
from asr_fusion.training.occupancy import Aligner, Method, PathStats, StateOccupancy
from asr_fusion.training.scratch import Scratch


@dataclass(frozen=True)
class GmmSchedule:
    """Mixtures grow evenly to `components` between a fifth and three quarters of the `epochs`."""

    epochs: int = 20
    components: int = 8
    method: Method = "baum_welch"
    aligned_epochs: int = 0
    """So many first epochs keep the alignments that come with the batches, which is cheap."""
    floors: GmmFloors = field(default_factory=GmmFloors)
    realign_every: int = 1
    """Viterbi training keeps its alignments for so many epochs."""
    beam: float | None = None
    """Of Viterbi training."""

    def __post_init__(self) -> None:
        if min(self.epochs, self.components) < 1:
            raise InputError("a GMM needs at least one epoch and one component")

    def finds_best_paths(self, epoch: int) -> bool:
        """After a flat start all paths tie, and the best one would be arbitrary."""
        return self.method == "viterbi" and epoch >= max(1, self.aligned_epochs)

    def realigns(self, epoch: int) -> bool:
        if self.finds_best_paths(epoch):
            return (epoch - max(1, self.aligned_epochs)) % self.realign_every == 0
        return epoch >= self.aligned_epochs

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
        self._align_with(gmm, hmms.topology.self_loop)

    def accumulate(self, batch: int) -> HmmGmmStats:
        data = self.load_batch(batch)
        occupancy = self.occupancy(batch, data)
        frames = occupancy.select(data.features)
        return HmmGmmStats(
            self.gmm.accumulate(frames, occupancy.pdfs, occupancy.weights), occupancy.path
        )

    def occupancy(self, number: int, batch: TrainingBatch) -> StateOccupancy:
        if self.epoch < self.schedule.aligned_epochs:
            assert batch.alignment is not None
            return StateOccupancy.from_alignment(batch.alignment, self.gmm.num_pdfs)
        if self.schedule.finds_best_paths(self.epoch):
            kept = self._alignments.get(number, lambda: self._best_paths(batch))
            alignment, score = (torch.from_numpy(x).to(batch.lengths.device) for x in kept)
            return StateOccupancy.from_alignment(alignment, self.gmm.num_pdfs, score)
        return self._aligner.occupancy(
            lambda pdfs: self.gmm.score_subset(batch.features, pdfs),
            batch.lengths,
            batch.transcripts,
            self.hmms.topology.self_loop,
        )

    def update(self, statistics: HmmGmmStats) -> None:
        self.hmms = self.hmms.with_topology(statistics.path.update(self.hmms.topology))
        if self.schedule.realigns(self.epoch):
            self.log_likelihoods.append(statistics.path.log_likelihood_per_frame)
        floors = self.schedule.floors
        self.gmm = estimate_gmm(statistics.gmm, floors, self.gmm)
        components = self.schedule.components_after(self.epoch)
        if components > 1 and self.epoch + 1 < self.schedule.epochs:
            self.gmm = split_components(self.gmm, statistics.path.visits, components, floors)
        if self.schedule.realigns(self.epoch + 1):
            self._align_with(self.gmm, self.hmms.topology.self_loop)

    def save(self, folder: Path) -> None:
        self.hmms.save(folder)
        self._save_gmm(folder)

    def checkpoint(self, folder: Path) -> None:
        self._save_gmm(folder)
        # The model that made the alignments is far smaller than they are, and makes them again.
        self._aligning_gmm.save(folder / "aligning.safetensors")
        loops = {"latest": self.hmms.topology.self_loop, "aligning": self._aligning_loops}
        save_tensors(folder / "loops.safetensors", "self-loops", loops)

    def restore(self, folder: Path) -> None:
        self.gmm = DiagonalGmm.load(folder / "gmm.safetensors").to(self.ranks.device)
        self.log_likelihoods = json.loads((folder / "log_likelihoods.json").read_bytes())
        loops, _ = load_tensors(folder / "loops.safetensors", "self-loops")
        self.hmms = self.hmms.with_topology(self.hmms.topology.with_self_loop(loops["latest"]))
        aligning = DiagonalGmm.load(folder / "aligning.safetensors").to(self.ranks.device)
        self._align_with(aligning, loops["aligning"])

    def _save_gmm(self, folder: Path) -> None:
        self.gmm.save(folder / "gmm.safetensors")
        write_text(folder / "log_likelihoods.json", json.dumps(self.log_likelihoods))

    def _align_with(self, gmm: DiagonalGmm, self_loop: Tensor) -> None:
        self._aligning_gmm, self._aligning_loops = gmm, self_loop
        self._alignments = Scratch[tuple[np.ndarray, np.ndarray]]()

    def _best_paths(self, batch: TrainingBatch) -> tuple[np.ndarray, np.ndarray]:
        alignment, score = self._aligner.best_paths(
            self._aligning_gmm.windows(batch.features),
            batch.lengths,
            batch.transcripts,
            self._aligning_loops,
            batch.features.shape[1],
            self.schedule.beam,
        )
        return alignment.int().cpu().numpy(), score.cpu().numpy()
