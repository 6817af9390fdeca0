"""Which runtime serves a Hugging Face recogniser."""

from functools import cached_property
from pathlib import Path

import torch

from asr_fusion.audio.signals import Audio
from asr_fusion.base.gpus import best_device
from asr_fusion.pretrained.ctc import CtcModel
from asr_fusion.pretrained.hub import loading, model_fingerprint, model_folder
from asr_fusion.pretrained.memory import Memory
from asr_fusion.pretrained.speech import PretrainedRecognizer
from asr_fusion.pretrained.whisper import Whisper
from asr_fusion.transcripts.records import Seconds, Word, split_words


class EncoderDecoder:
    """One that is not Whisper, such as Moonshine. It decodes greedily, and gives no times."""

    longest_piece: Seconds = 30.0

    def __init__(self, name: str, folder: Path, device: torch.device | None = None) -> None:
        self.name, self._folder, self._device = name, folder, device
        self._memory = Memory("encoder-decoder", model_fingerprint(folder))

    def words(self, piece: Audio) -> list[Word]:
        return self._memory.words(piece, self._hear)

    def _hear(self, piece: Audio) -> list[Word]:
        text = self._recognizer(piece.load(self._recognizer.sample_rate))
        return list(map(Word, split_words(text)))

    @cached_property
    def _recognizer(self) -> PretrainedRecognizer:
        return PretrainedRecognizer(str(self._folder), device=self._device or best_device())


def open_recognizer(
    name: str, language: str | None = None, device: torch.device | None = None
) -> CtcModel | Whisper | EncoderDecoder:
    """The model is fetched and checked now, and its weights are loaded when it first hears."""
    folder = model_folder(name)
    with loading(name) as transformers:
        config = transformers.AutoConfig.from_pretrained(folder, trust_remote_code=False)
    if config.model_type == "whisper":
        return Whisper(name, folder, config.encoder_layers, language, device)
    return (EncoderDecoder if config.is_encoder_decoder else CtcModel)(name, folder, device)
