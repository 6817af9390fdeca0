"""EM training of a UBM, and of an SGMM that starts from it."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from torch import Tensor

from asr_fusion.base.statistics import Statistics
from asr_fusion.base.storage import load_tensors, save_tensors
from asr_fusion.hmm.beam import windows_of
from asr_fusion.hmm.topology import SILENCE
from asr_fusion.models.hmm_set import HmmSet
from asr_fusion.models.sgmm.model import Sgmm, SgmmStats
from asr_fusion.models.sgmm.ubm import Ubm, UbmStats
from asr_fusion.models.sgmm.update import Part, split_substates, update_sgmm, update_speaker_vectors
from asr_fusion.training.em import ExpectationMaximization
from asr_fusion.training.gmm import TrainingBatch
from asr_fusion.training.occupancy import Aligner, PathStats, StateOccupancy

_UBM_SETTLING_EPOCHS = 3


class UbmTraining(ExpectationMaximization[UbmStats]):
    """Doubles one Gaussian up to `size`, on the frames `[N, D]` that `load` gives by number."""

    ubm: Ubm

    def __init__(self, size: int, load: Callable[[int], Tensor]) -> None:
        super().__init__()
        self.size, self.load_frames = size, load
        self.epochs = (size - 1).bit_length() + _UBM_SETTLING_EPOCHS + 1

    def accumulate(self, batch: int) -> UbmStats:
        frames = self.load_frames(batch)
        return self.ubm.accumulate(frames) if self.epoch else UbmStats.pooled(frames)

    def update(self, statistics: UbmStats) -> None:
        self.ubm = Ubm.estimate(statistics).split(self.size)

    def save(self, folder: Path) -> None:
        save_tensors(folder / "ubm.safetensors", "ubm", asdict(self.ubm))

    def restore(self, folder: Path) -> None:
        self.ubm = Ubm(**load_tensors(folder / "ubm.safetensors", "ubm")[0]).to(self.ranks.device)


@dataclass(frozen=True)
class SgmmSchedule:
    """Sub-states grow to `substates` between a quarter and two thirds of the `epochs`."""

    epochs: int
    aligned_epochs: int
    substates: int
    seed: int = 0
    beam: float | None = None
    speech_only: bool = False
    """Whether the speakers' vectors leave out silence."""

    def substates_after(self, epoch: int, num_pdfs: int) -> int:
        first = self.epochs // 4
        grown = min(1.0, max(0, epoch + 1 - first) / max(1, self.epochs * 2 // 3 - first))
        return round(num_pdfs + grown * (self.substates - num_pdfs))


@dataclass(frozen=True)
class SgmmBatch:
    data: TrainingBatch
    gaussians: Tensor
    """`[B, T, selected]`."""
    speakers: Tensor
    """`[B]`."""


@dataclass(frozen=True)
class HmmSgmmStats(Statistics):
    sgmm: SgmmStats
    path: PathStats


class SgmmTraining(ExpectationMaximization[HmmSgmmStats]):
    """Viterbi training of `sgmm`, of the transitions of `hmms` and of the speakers' vectors."""

    def __init__(
        self,
        sgmm: Sgmm,
        hmms: HmmSet,
        speakers: int,
        schedule: SgmmSchedule,
        load: Callable[[int], SgmmBatch],
    ) -> None:
        super().__init__()
        self.sgmm, self.hmms, self.schedule, self.load_batch = sgmm, hmms, schedule, load
        self.speaker_vectors = sgmm.vectors.new_zeros(speakers, sgmm.speaker_dim)
        self._aligner = Aligner(hmms)

    def accumulate(self, batch: int) -> HmmSgmmStats:
        total = self.sgmm.no_stats(len(self.speaker_vectors))
        return HmmSgmmStats(total, self._add(total, batch))

    def added(self, total: HmmSgmmStats, batch: int) -> HmmSgmmStats:
        return HmmSgmmStats(total.sgmm, total.path + self._add(total.sgmm, batch))

    def _add(self, total: SgmmStats, batch: int) -> PathStats:
        loaded = self.load_batch(batch)
        occupancy = self._occupancy(loaded)
        features = loaded.data.features
        frames, gaussians = occupancy.select(features), occupancy.select(loaded.gaussians)
        pdfs, speakers = occupancy.pdfs, loaded.speakers[occupancy.frames // features.shape[1]]

        def add(part: Tensor | slice, to: SgmmStats) -> None:
            aligned = frames[part], pdfs[part], speakers[part]
            self.sgmm.accumulate(*aligned, self.speaker_vectors, gaussians[part], to)

        if self.schedule.speech_only and self._updates_speakers:
            silent = (self.hmms.topology.pdf_unit == SILENCE).to(pdfs.device)[pdfs]
            add(~silent, total)
            add(silent, replace(total, speakers=total.speakers.map(Tensor.clone)))
        else:
            add(slice(None), total)
        return occupancy.path

    @property
    def _updates_speakers(self) -> bool:
        """The speakers' vectors take turns with their projections, which do learn from silence."""
        return self.sgmm.speaker_dim > 0 and self.epoch % 2 == 0

    def update(self, statistics: HmmSgmmStats) -> None:
        self.hmms = self.hmms.with_topology(statistics.path.update(self.hmms.topology))
        old, stats, vectors = self.sgmm, statistics.sgmm, self.speaker_vectors
        # At first all pdfs are alike, and the projections have nothing to learn from.
        parts: list[Part] = ["vectors"]
        if self._updates_speakers:
            parts += ["weights"] if self.epoch else []
            self.speaker_vectors = update_speaker_vectors(old, stats.speakers, vectors)
        elif old.speaker_dim:
            parts = ["means", "speaker_projections", "covariances", "weights"]
        elif self.epoch:
            parts += ["means", "covariances", "weights"]
        self.sgmm = update_sgmm(old, stats, parts, vectors)
        substates = self.schedule.substates_after(self.epoch, old.num_pdfs)
        if self.epoch + 1 < self.schedule.epochs and substates > len(old.vectors):
            seed = self.schedule.seed + self.epoch
            self.sgmm = split_substates(self.sgmm, stats.counts, substates, seed)

    def save(self, folder: Path) -> None:
        self.sgmm.save(folder / "sgmm.safetensors")
        self.hmms.save(folder)
        save_tensors(folder / "speakers.safetensors", "speakers", {"vectors": self.speaker_vectors})

    def restore(self, folder: Path) -> None:
        self.sgmm = Sgmm.load(folder / "sgmm.safetensors").to(self.ranks.device)
        self.hmms = HmmSet.load(folder)
        stored, _ = load_tensors(folder / "speakers.safetensors", "speakers")
        self.speaker_vectors = stored["vectors"].to(self.ranks.device)

    def _occupancy(self, batch: SgmmBatch) -> StateOccupancy:
        data = batch.data
        if self.epoch < self.schedule.aligned_epochs:
            assert data.alignment is not None
            return StateOccupancy.from_alignment(data.alignment, self.sgmm.num_pdfs)
        vectors = self.speaker_vectors[batch.speakers]
        beam = self.schedule.beam
        if beam is None:
            score = windows_of(
                self.sgmm.score(data.features, data.lengths, vectors, batch.gaussians)
            )
        else:
            score = self.sgmm.windows(data.features, vectors, batch.gaussians)
        self_loop, frames = self.hmms.topology.self_loop, data.features.shape[1]
        alignment, total = self._aligner.best_paths(
            score, data.lengths, data.transcripts, self_loop, frames, beam
        )
        return StateOccupancy.from_alignment(alignment, self.sgmm.num_pdfs, total)
