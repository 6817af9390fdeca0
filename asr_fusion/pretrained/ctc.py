"""A Hugging Face CTC model, such as wav2vec 2.0, as an acoustic model and as a recogniser."""

import ctypes
import sys
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor

from asr_fusion.audio.signals import Audio
from asr_fusion.base.errors import InputError
from asr_fusion.base.gpus import best_device
from asr_fusion.hmm.compiler import TranscriptGraph
from asr_fusion.models.precision import autocast
from asr_fusion.pretrained.alphabet import Alphabet
from asr_fusion.pretrained.hub import loading, model_fingerprint
from asr_fusion.pretrained.memory import Memory
from asr_fusion.transcripts.records import Seconds, Word

# A convolutional front end needs a whole window.
_SHORTEST: Seconds = 0.1


class CtcModel:
    """By default it runs on a GPU if there is one. The weights are loaded only for new audio."""

    longest_piece: Seconds = 30.0
    score_scale = 1.0

    def __init__(self, name: str, folder: Path, device: torch.device | None = None) -> None:
        self.name, self._folder, self._device = name, folder, device
        with loading(name) as transformers:
            config = transformers.AutoConfig.from_pretrained(folder, trust_remote_code=False)
            if not any(kind.endswith("ForCTC") for kind in config.architectures or ()):
                raise InputError(
                    f"{name} is no CTC model, such as facebook/wav2vec2-base-960h. Only those and "
                    "run folders can score words; Whisper can be a recogniser"
                )
            tokenizer = transformers.AutoTokenizer.from_pretrained(folder, trust_remote_code=False)
        by_index = {index: token for token, index in tokenizer.get_vocab().items()}
        self._alphabet = Alphabet(
            [by_index.get(index, "") for index in range(config.vocab_size)],
            config.pad_token_id,
            str(getattr(tokenizer, "word_delimiter_token", None)),
        )
        self._memory = Memory("ctc", model_fingerprint(folder))

    def words(self, piece: Audio) -> list[Word]:
        """The greedy reading. A word is as sure as its least sure letter."""
        scores = self._memory.scores(piece, self._hear)
        step = piece.duration / max(1, len(scores))
        return [
            Word(word.text, word.first * step, word.last * step, round(word.confidence, 3))
            for word in self._alphabet.read(scores)
        ]

    def scores(self, piece: Audio) -> Tensor:
        return self._alphabet.unit_scores(torch.tensor(self._memory.scores(piece, self._hear)))

    def spell(self, text: str) -> list[str]:
        return self._alphabet.spell(text)

    def graph(self, words: Sequence[str], lenient: bool = False) -> TranscriptGraph:
        return self._alphabet.graph(words, lenient)

    @torch.inference_mode()
    def _hear(self, piece: Audio) -> np.ndarray:
        """Log posteriors `[frames, tokens]`. Pieces go singly, as padding changes some models'."""
        extractor, network = self._loaded
        rate = extractor.sampling_rate
        samples = piece.load(rate)
        samples = np.pad(samples, (0, max(0, round(_SHORTEST * rate) - len(samples))))
        inputs = extractor(samples, sampling_rate=rate, return_tensors="pt").to(network.device)
        with autocast("auto", network.device):
            logits = network(**inputs).logits[0]
        _return_free_memory()
        return logits.float().log_softmax(-1).cpu().numpy()

    @cached_property
    def _loaded(self) -> tuple[Any, Any]:
        with loading(self.name) as transformers, torch.inference_mode(False):
            extractor = transformers.AutoFeatureExtractor.from_pretrained(
                self._folder, trust_remote_code=False
            )
            network = transformers.AutoModelForCTC.from_pretrained(
                self._folder, trust_remote_code=False, use_safetensors=True
            )
            return extractor, network.float().to(self._device or best_device()).eval()


def _return_free_memory() -> None:
    """Pieces of ever new lengths fragment glibc's heap, which would grow by gigabytes an hour."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
