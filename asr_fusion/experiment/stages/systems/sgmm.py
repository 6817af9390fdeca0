"""The SGMM system."""

from collections.abc import Callable
from functools import cached_property, partial
from pathlib import Path
from typing import ClassVar, Literal

import torch
from pydantic import NonNegativeInt, PositiveFloat, PositiveInt
from torch import Tensor

from asr_fusion.base.storage import load_tensors, save_tensors
from asr_fusion.experiment.engine.batches import Batch, Batches
from asr_fusion.experiment.engine.cache import digest
from asr_fusion.experiment.engine.dataset import Dataset
from asr_fusion.experiment.engine.stage import AugmentedStage, register
from asr_fusion.experiment.stages.kinds.adaptation import first_pass_alignments, warn_unadapted
from asr_fusion.experiment.stages.kinds.stream import Stream
from asr_fusion.experiment.stages.kinds.system import System
from asr_fusion.hmm.beam import ScoreWindow
from asr_fusion.hmm.decoding.scores import Scores, SubspaceScores
from asr_fusion.hmm.topology import SILENCE
from asr_fusion.models.sgmm.model import Sgmm, SgmmStats, SpeakerStats
from asr_fusion.models.sgmm.ubm import Ubm
from asr_fusion.models.sgmm.update import update_speaker_vectors

_UBM_SPEECH_STEP = 2
_UBM_SILENCE_STEP = 8
_SPEAKER_ROUNDS = 2
_MIN_SPEAKER_FRAMES = 100


@register("sgmm")
class SgmmSystem(System, AugmentedStage):
    """Takes its HMMs and first alignments from `start_from`.

    With speaker vectors, the output of `start_from` is the first pass that they are fitted to.
    """

    typical_lm_weight: ClassVar[float] = 10.0

    stream: Stream
    start_from: System
    gaussians: PositiveInt = 64
    ubm_subsample: PositiveInt = 1
    """The UBM is trained on one in so many of the frames that it would take."""
    selected: PositiveInt = 6
    """The Gaussians on which a frame is scored."""
    dim: PositiveInt = 30
    """Of a sub-state's vector. At most the stream's dimension plus one is used."""
    substates: PositiveFloat = 2
    """For each pdf, on average."""
    speaker_dim: NonNegativeInt = 0
    speaker_frames: Literal["all", "speech"] = "all"
    """What a speaker's vector is fitted to."""
    epochs: PositiveInt = 8
    aligned_epochs: PositiveInt = 8
    """So many first epochs keep the alignments of `start_from`, which costs little."""

    @cached_property
    def sgmm(self) -> Sgmm:
        return Sgmm.load(self.folder / "sgmm.safetensors").to(self.device)

    @property
    def num_parameters(self) -> int:
        return self.sgmm.num_parameters

    def scores(self, data: Dataset) -> Batches:
        sgmm, vectors = self.sgmm, self.speaker_vectors(data)

        def score(batch: Batch) -> Tensor:
            own = vectors[data.speaker_numbers(batch.utterances)]
            return sgmm.score(batch.values, batch.lengths, own)

        return self.stream.features(data).map(score)

    def score_windows(self, data: Dataset) -> Callable[[int], tuple[Batch, ScoreWindow]]:
        if type(self).scores is not SgmmSystem.scores:
            return super().score_windows(data)
        sgmm, vectors, features = self.sgmm, self.speaker_vectors(data), self.stream.features(data)

        def load(index: int) -> tuple[Batch, ScoreWindow]:
            batch = features[index]
            own = vectors[data.speaker_numbers(batch.utterances)]
            return batch, sgmm.windows(batch.values, own)

        return load

    def search_scores(self, data: Dataset) -> Callable[[int], tuple[Scores, Tensor]]:
        if self.device.type != "cpu" or type(self).scores is not SgmmSystem.scores:
            return super().search_scores(data)
        sgmm, vectors, features = self.sgmm, self.speaker_vectors(data), self.stream.features(data)

        def load(index: int) -> tuple[Scores, Tensor]:
            batch = features[index]
            own = vectors[data.speaker_numbers(batch.utterances)]
            return SubspaceScores(*sgmm.frame_factors(batch.values, own), *sgmm.rows), batch.lengths

        return load

    def fit(self, folder: Path) -> None:
        # Imported late, as Lightning is slow to load and decoding does without it.
        from asr_fusion.training.gmm import TrainingBatch
        from asr_fusion.training.sgmm import SgmmBatch, SgmmSchedule, SgmmTraining

        features, hmms = self.stream.features(self.train), self.start_from.hmms
        alignments = self.start_from.alignments(self.train)
        sources = self.stream.key, self.start_from.training_key, self.context.data_key(self.train)
        ubm_key = digest(sources, self.gaussians, self.ubm_subsample, self.revision, self.fit_code)
        ubm = self._ubm(ubm_key, features, alignments)
        num_pdfs = hmms.topology.num_pdfs
        sgmm = Sgmm.from_ubm(ubm, num_pdfs, self.dim, self.speaker_dim, self.selected)

        def select(batch: Batch) -> Tensor:
            chosen = batch.lengths.new_zeros(*batch.values.shape[:2], sgmm.selected)
            return chosen.index_put((batch.mask,), sgmm.select(batch.frames)).int()

        key = digest(ubm_key, sgmm.selected)
        gaussians = self.cached_batches("Gaussians", key, self.train, lambda: features.map(select))

        def load(index: int) -> SgmmBatch:
            batch = features[index]
            words = [utterance.words for utterance in batch.utterances]
            return SgmmBatch(
                TrainingBatch(batch.values, batch.lengths, words, alignments[index].values),
                gaussians[index].values.long(),
                batch.lengths.new_tensor(self.train.speaker_numbers(batch.utterances)),
            )

        substates = round(self.substates * num_pdfs)
        schedule = SgmmSchedule(
            self.epochs,
            self.aligned_epochs,
            substates,
            self.context.seed,
            self.alignment_beam,
            speech_only=self.speaker_frames == "speech",
        )
        training = SgmmTraining(sgmm, hmms, len(self.train.speakers), schedule, load)
        training.fit(len(features), self.epochs, self.ranks, self.checkpoints, f"train {self}")
        training.save(folder)

    def speaker_vectors(self, data: Dataset) -> Tensor:
        """`[speakers, speaker_dim]`, cached. An utterance with no speaker id has one of its own."""
        sgmm = self.sgmm
        vectors = sgmm.vectors.new_zeros(len(data.speakers), sgmm.speaker_dim)
        if not sgmm.speaker_dim:
            return vectors

        def add(total: SgmmStats, _: SpeakerStats, batch: Batch, alignment: Batch) -> None:
            aligned = alignment.values >= 0
            if self.speaker_frames == "speech":
                aligned &= ~self._is_silence[alignment.values]
            speakers = batch.lengths.new_tensor(data.speaker_numbers(batch.utterances))
            speakers = speakers[:, None].expand_as(aligned)[aligned]
            frames, pdfs = batch.values[aligned], alignment.values[aligned]
            sgmm.accumulate(frames, pdfs, speakers, vectors, total=total)

        def estimate(folder: Path) -> None:
            features = self.stream.features(data)
            alignments = first_pass_alignments(self.start_from, data)
            for _ in range(_SPEAKER_ROUNDS):
                total = sgmm.no_stats(len(vectors))
                # Only the speakers' part is summed over ranks.
                stats = features.add_to(
                    total.speakers, partial(add, total), f"adapt {data.name}", alignments
                )
                too_few = stats.counts.sum(1) < _MIN_SPEAKER_FRAMES
                vectors.copy_(update_speaker_vectors(sgmm, stats, vectors) * ~too_few[:, None])
            reason = f"their speaker has under {_MIN_SPEAKER_FRAMES} frames"
            warn_unadapted(self, data, set(torch.nonzero(too_few)[:, 0].tolist()), reason)
            if self.ranks.is_first:
                save_tensors(folder / "vectors.safetensors", "speakers", {"vectors": vectors})

        entry = self.entry("speaker vectors", self.fit_key, data)
        path = self.context.cache.folder(entry, estimate) / "vectors.safetensors"
        return load_tensors(path, "speakers")[0]["vectors"].to(self.device)

    @cached_property
    def _is_silence(self) -> Tensor:
        """`[P]`."""
        return (self.start_from.hmms.topology.pdf_unit == SILENCE).to(self.device)

    def _ubm(self, key: str, features: Batches, alignments: Batches) -> Ubm:
        """Cached, as SGMMs on one stream share it. Silence is thinned, or it would take a third."""
        from asr_fusion.training.sgmm import UbmTraining

        def load(index: int) -> Tensor:
            pdfs = alignments[index].values
            steps = torch.where(self._is_silence[pdfs], _UBM_SILENCE_STEP, _UBM_SPEECH_STEP)
            times = torch.arange(pdfs.shape[1], device=pdfs.device)
            return features[index].values[(pdfs >= 0) & (times % (steps * self.ubm_subsample) == 0)]

        training = UbmTraining(self.gaussians, load)

        def fit(folder: Path) -> None:
            training.fit(len(features), training.epochs, self.ranks, self.checkpoints, "train UBM")
            training.save(folder)

        training.ranks = self.ranks
        training.restore(self.fitted("ubm", key, fit, "fit the UBM of"))
        return training.ubm
