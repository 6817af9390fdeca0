"""A finished run as a model for `fuse`: a recogniser among others, or the one that listens."""

import re
from collections.abc import Sequence
from pathlib import Path

import torch
from torch import Tensor

from asr_fusion.audio.pauses import LONGEST
from asr_fusion.audio.signals import Audio
from asr_fusion.corpus import Utterance
from asr_fusion.experiment.runs.recognizer import aligner_of
from asr_fusion.experiment.runs.stored_run import StoredRun
from asr_fusion.experiment.stages.kinds.transcriber import Transcriber
from asr_fusion.hmm.compiler import TranscriptGraph
from asr_fusion.pretrained.alphabet import UNKNOWN
from asr_fusion.pretrained.memory import Memory
from asr_fusion.transcripts import Word

_REVISION = 1
"""Raise it when a stored run would decode otherwise: it retires the cached words."""


class RunRecognizer:
    """The system that the run selected on dev. It normalises and adapts over each piece alone."""

    longest_piece = LONGEST

    def __init__(self, folder: Path, device: str) -> None:
        self.name = str(folder)
        self._run = StoredRun(folder, device)
        self._stage: Transcriber = self._choose(self._run.stage(self._run.selected, Transcriber))
        files = sorted(path for path in (folder / "models").rglob("*") if path.is_file())
        stamps = [(p.relative_to(folder), p.stat().st_size, p.stat().st_mtime_ns) for p in files]
        self._memory = Memory("run", _REVISION, self._stage.name, *stamps)

    def words(self, piece: Audio) -> list[Word]:
        return self._memory.words(piece, self._hear)

    def _choose(self, selected: Transcriber) -> Transcriber:
        return selected

    def _hear(self, piece: Audio) -> list[Word]:
        with self._run.dataset([Utterance("piece", piece)]) as data:
            return list(self._stage.transcripts(data)["piece"].words)


class RunAcousticModel(RunRecognizer):
    """Scores with the selected system's HMMs, or with those of the first system that it combines.

    Its scores are too large to store, and quick to compute again.
    """

    def __init__(self, folder: Path, device: str) -> None:
        super().__init__(folder, device)
        self._system = aligner_of(self._stage)
        self._spellings = {
            w.casefold(): w for w in sorted(self._system.hmms.lexicon.pronunciations)
        }
        self.score_scale = 1 / max(self._system.weights.lm_weight, 1.0)

    @torch.no_grad()
    def scores(self, piece: Audio) -> Tensor:
        with self._run.dataset([Utterance("piece", piece)]) as data:
            batch = self._system.scores(data)[0]
        return batch.values[0, : batch.lengths[0]].float().cpu()

    def spell(self, text: str) -> list[str]:
        words = []
        for word in text.casefold().replace("’", "'").split():
            parts = [word] if word in self._spellings else re.findall(r"[^\s\-–—/.,;:!?\"]+", word)
            words += [part if part in self._spellings else UNKNOWN for part in parts]
        return words

    def graph(self, words: Sequence[str], lenient: bool = False) -> TranscriptGraph | None:
        if UNKNOWN in words:
            return None
        return self._system.hmms.compiler.training_graph([self._spellings[w] for w in words])

    def _choose(self, selected: Transcriber) -> Transcriber:
        return aligner_of(selected)
