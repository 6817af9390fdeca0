"""Features and state scores that another toolkit computed, from Kaldi archives or HTK files."""

import hashlib
from collections.abc import Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import ClassVar, Literal

import numpy as np
import torch
from torch import Tensor
from torch.nn.utils.rnn import pad_sequence

from asr_fusion.base.errors import InputError
from asr_fusion.base.progress import track
from asr_fusion.base.storage import load_tensors, save_tensors
from asr_fusion.corpus import Utterance
from asr_fusion.corpus.archives import read_matrices
from asr_fusion.experiment.engine.batches import Batch, Batches
from asr_fusion.experiment.engine.cache import digest
from asr_fusion.experiment.engine.dataset import Dataset
from asr_fusion.experiment.engine.stage import Stage, register
from asr_fusion.experiment.stages.kinds.stream import Stream
from asr_fusion.experiment.stages.kinds.system import System
from asr_fusion.features import frame_count

# Most toolkits drop the frames whose window overhangs an end of the audio.
MAX_FRAME_DIFFERENCE = 5

_LOG_FLOOR = -1e4


class ImportedStage(Stage):
    """Looks up one matrix per utterance, by id, in the files at `path`."""

    path: str | list[str]

    @cached_property
    def matrices(self) -> Mapping[str, np.ndarray]:
        try:
            return read_matrices(*([self.path] if isinstance(self.path, str) else self.path))
        except InputError as error:
            raise InputError(f"{self}: {error}") from None

    def outside_inputs(self) -> object:
        return self._content_hash

    def imported(self, data: Dataset) -> Batches:
        """The matrices of `data`, lazily, padded or cut at both ends to the shared frame clock."""
        if data.clean is not None:
            raise InputError(f"{self} is read from files, so it cannot follow added noise")
        self._require(data.utterances)

        def load(index: int) -> Batch:
            utterances = data.batches[index]
            own = [self._on_the_clock(utterance, data.sample_rate) for utterance in utterances]
            lengths = torch.tensor([len(matrix) for matrix in own], device=self.device)
            return Batch(pad_sequence(own, batch_first=True).to(self.device), lengths, utterances)

        return Batches(data, self.ranks, load)

    @cached_property
    def _content_hash(self) -> str:
        """Reads every matrix once, so that a bad one is found before any training."""
        hashes, widths = {}, {}
        for id in track(self.matrices, f"reading {self}"):
            matrix = self.matrices[id]
            if not self._is_valid(matrix):
                raise InputError(f"{self}: the matrix of {id} holds NaN or infinite values")
            hashes[id] = hashlib.sha256(matrix.tobytes()).hexdigest()
            if len(matrix):
                widths[matrix.shape[1]] = id
        if len(widths) > 1:
            found = ", ".join(f"{id} has {width}" for width, id in widths.items())
            raise InputError(f"{self}: all matrices need the same number of columns, but {found}")
        if self.context.corpus is not None:
            self._require(self.context.corpus.dev)
        return digest(sorted(hashes.items()))

    def _is_valid(self, matrix: np.ndarray) -> bool:
        return bool(np.isfinite(matrix).all())

    def _require(self, utterances: Iterable[Utterance]) -> None:
        if missing := [u.id for u in utterances if u.id not in self.matrices]:
            fix = f"its ids are like '{next(iter(self.matrices))}'; add the missing matrices"
            if all("@" in id for id in missing):
                fix = "files cannot follow added noise or speeds, so run with noise=none"
            lack = f"lacks {len(missing)} utterance(s), such as '{missing[0]}'"
            raise InputError(f"{self}: {self.path} {lack}; {fix}")

    def _on_the_clock(self, utterance: Utterance, sample_rate: int) -> Tensor:
        matrix = torch.from_numpy(self.matrices[utterance.id])
        frames = frame_count(len(utterance.audio.load(sample_rate)), sample_rate)
        lacking = frames - len(matrix)
        if abs(lacking) > MAX_FRAME_DIFFERENCE or not len(matrix):
            raise InputError(
                f"{self}: {utterance.id} has {len(matrix)} frames, but its audio has {frames}; "
                "compute a frame every 10 ms, on the same audio"
            )
        return matrix[(torch.arange(frames) - (lacking + 1) // 2).clamp(0, len(matrix) - 1)]


@register("imported")
class ImportedStream(ImportedStage, Stream):
    """Your own front end's features."""

    def compute(self, data: Dataset) -> Batches:
        return self.imported(data)


@register("imported")
class ImportedSystem(ImportedStage, System):
    """Your own acoustic model's scores, with one column for each pdf of `hmms_from`.

    Posteriors are divided by the pdfs' priors in the training alignments of `hmms_from`.
    """

    train_only: ClassVar[bool] = True
    typical_lm_weight: ClassVar[float] = 10.0

    hmms_from: System
    values: Literal["log_likelihoods", "log_posteriors", "posteriors"] = "log_likelihoods"

    def fit(self, folder: Path) -> None:
        hmms = self.hmms_from.hmms
        hmms.save(folder)
        counts = torch.ones(hmms.topology.num_pdfs, device=self.device)
        if self.values != "log_likelihoods":
            for pdfs in self.hmms_from.alignments(self.train):
                counts += pdfs.values[pdfs.values >= 0].long().bincount(minlength=len(counts))
        save_tensors(folder / "prior.safetensors", "prior", {"prior": counts / counts.sum()})

    def scores(self, data: Dataset) -> Batches:
        prior = load_tensors(self.folder / "prior.safetensors", "prior")[0]["prior"].to(self.device)

        def log_likelihoods(batch: Batch) -> Tensor:
            values = batch.values
            if values.shape[-1] != len(prior):
                raise InputError(
                    f"{self}: {self.path} has {values.shape[-1]} columns, but {self.hmms_from} has "
                    f"{len(prior)} pdfs; `asr-fusion export --alignments` lists them"
                )
            values = (values.log() if self.values == "posteriors" else values).clamp(_LOG_FLOOR)
            return values if self.values == "log_likelihoods" else values - prior.log()

        return self.imported(data).map(log_likelihoods)

    def _is_valid(self, matrix: np.ndarray) -> bool:
        if self.values == "posteriors" and (matrix < 0).any():
            raise InputError(f"{self}: posteriors cannot be negative; set values: log_posteriors")
        if self.values == "log_posteriors" and (matrix > 1e-2).any():
            raise InputError(f"{self}: log posteriors cannot be positive; check `values`")
        # The log of zero is a score like any other.
        return bool((matrix < np.inf).all())
