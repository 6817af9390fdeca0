"""Whisper on CTranslate2, converted here from the model's own safetensors."""

import logging
import zlib
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import torch

from asr_fusion.audio.signals import Audio, Samples
from asr_fusion.base.errors import unknown_choice
from asr_fusion.base.fingerprints import fingerprint_of
from asr_fusion.base.folders import cache_folder
from asr_fusion.base.locks import locked
from asr_fusion.base.progress import rank_logger
from asr_fusion.pretrained.hub import loading, model_fingerprint, require
from asr_fusion.pretrained.memory import Memory
from asr_fusion.pretrained.voice_activity import speech_spans
from asr_fusion.transcripts.records import Seconds, Word

logger = logging.getLogger(__name__)

_REVISION = 2
"""Raise it when decoding changes: it retires the cached words."""

_RATE = 16_000
_WINDOW = 30
_LEAST_PADDING: Seconds = 3.0
_MOST_LAYERS_IN_HALF_WINDOW = 12
"""Up to whisper-small. Larger models have not been measured in a half window."""
_SURE, _GUESSED = -0.6, -1.0
"""Mean log probabilities of a token."""
_MAYBE_NOISE = 0.2
"""Above this probability of no speech, a guess or a loop is taken for invented."""
_BEAM = 5
_TOKENS_PER_SECOND = 15
_MOST_COMPRESSION = 2.4
"""Text that zlib shrinks by more is a loop."""
_UNSPACED = {"zh", "yue", "ja", "th", "lo", "my"}


class Whisper:
    """Without a `language`, such as "de", it detects that of each piece."""

    longest_piece: Seconds = _WINDOW

    def __init__(
        self,
        name: str,
        folder: Path,
        layers: int,
        language: str | None = None,
        device: torch.device | None = None,
    ) -> None:
        self._device = device
        self._is_small = layers <= _MOST_LAYERS_IN_HALF_WINDOW
        self.name, self._folder, self._language = name, folder, language
        self._memory = Memory("whisper", _REVISION, model_fingerprint(folder), language)

    def words(self, piece: Audio) -> list[Word]:
        return self._memory.words(piece, self._hear)

    def _hear(self, piece: Audio) -> list[Word]:
        # Whisper invents text for silence, so it is given none at either end.
        spans = speech_spans(piece)
        if not spans:
            return []
        start, end = spans[0][0], spans[-1][1]
        samples = piece.load(_RATE)[round(start * _RATE) : round(end * _RATE)]
        for window in self._windows(end - start):
            # The encoder is most of the cost. It serves the language, the words and the times.
            encoded = _encode(self._model, samples, window)
            tokenizer = self._tokenizer(encoded)
            tokens, is_sure = self._decode(encoded, tokenizer, end - start)
            if is_sure:
                break
        if not tokens:
            return []
        frames = len(samples) // self._model.feature_extractor.hop_length
        (parts,) = self._model.find_alignment(tokenizer, [tokens], encoded, frames)
        return _as_words(parts, start, tokenizer.language_code not in _UNSPACED)

    def _windows(self, duration: Seconds) -> list[int]:
        """The lengths to pad the sound to, in the order to try them.

        Half the window costs less than half. In a still shorter one, Whisper repeats itself.
        """
        is_short = duration <= _WINDOW / 2 - _LEAST_PADDING
        return [_WINDOW // 2, _WINDOW] if is_short and self._is_small else [_WINDOW]

    def _tokenizer(self, encoded: Any) -> Any:
        network, language = self._model.model, self._language
        if network.is_multilingual and language is None:
            language = network.detect_language(encoded)[0][0][0].strip("<|>")
        elif network.is_multilingual and language not in self._model.supported_languages:
            raise unknown_choice("language", language, self._model.supported_languages)
        return require("faster_whisper.tokenizer").Tokenizer(
            self._model.hf_tokenizer, network.is_multilingual, "transcribe", language
        )

    def _decode(self, encoded: Any, tokenizer: Any, duration: Seconds) -> tuple[list[int], bool]:
        """The tokens of a beam search, and whether they are sure. A loop is decoded again."""
        # CTranslate2 writes at most half of `max_length`.
        limit = min(self._model.max_length, 2 * round(_TOKENS_PER_SECOND * (duration + 1)))
        for forbidden_repeat in (0, 4):
            (result,) = self._model.model.generate(
                encoded,
                [[*tokenizer.sot_sequence, tokenizer.no_timestamps]],
                beam_size=_BEAM,
                max_length=limit,
                no_repeat_ngram_size=forbidden_repeat,
                suppress_tokens=[-1, *tokenizer.non_speech_tokens],
                return_scores=True,
                return_no_speech_prob=True,
            )
            tokens = [token for token in result.sequences_ids[0] if token < tokenizer.eot]
            text = tokenizer.decode(tokens).encode()
            is_loop = len(text) > _MOST_COMPRESSION * len(zlib.compress(text))
            if result.no_speech_prob > _MAYBE_NOISE and (is_loop or result.scores[0] < _GUESSED):
                return [], False
            if not is_loop:
                break
        return tokens, bool(tokens) and not forbidden_repeat and result.scores[0] > _SURE

    @cached_property
    def _model(self) -> Any:
        load = require("faster_whisper").WhisperModel
        folder = str(_converted(self.name, self._folder))
        # CTranslate2 has its own CUDA, and may work where torch's does not.
        device = self._device or torch.device("cuda")
        if device.type == "cuda" and require("ctranslate2").get_cuda_device_count():
            try:
                model = load(folder, "cuda", device_index=device.index or 0, compute_type="auto")
                _encode(model, np.zeros(1, np.float32), _WINDOW)  # This loads CUDA's libraries.
            except (RuntimeError, ValueError) as error:
                rank_logger.warning("%s runs on the CPU, as the GPU failed: %s", self.name, error)
            else:
                return model
        return load(folder, "cpu", compute_type="int8", cpu_threads=torch.get_num_threads())


def _encode(model: Any, samples: Samples, window: int) -> Any:
    padded = np.pad(samples, (0, window * _RATE))[: window * _RATE]
    return model.encode(model.feature_extractor(padded, padding=0))


def _as_words(parts: Iterable[dict[str, Any]], offset: Seconds, is_spaced: bool) -> list[Word]:
    """Joins what the alignment parts, as in "$", "5", ".2" or "well", "-known", ","."""
    groups: list[list[dict[str, Any]]] = []
    for part in parts:
        if not groups or part["word"][:1].isspace() or (not is_spaced and _has_letters(part)):
            groups.append([])
        groups[-1].append(part)
    words = []
    for group in groups:
        if text := "".join(part["word"] for part in group).strip():
            # A mark is timed as the pause that it stands for.
            said = list(filter(_has_letters, group)) or group
            start, end = offset + float(said[0]["start"]), offset + float(said[-1]["end"])
            confidence = float(min(part["probability"] for part in said))
            words.append(Word(text, start, end, round(confidence, 3)))
    return words


def _has_letters(part: dict[str, Any]) -> bool:
    return any(map(str.isalnum, part["word"]))


def _converted(name: str, source: Path) -> Path:
    """The model in CTranslate2's format. It is made once, in the cache."""
    ctranslate2 = require("ctranslate2")
    key = fingerprint_of(model_fingerprint(source), ctranslate2.__version__)
    folder = cache_folder() / "converted" / key
    scratch = folder.with_suffix(".partial")
    with loading(name) as transformers, locked(folder.with_suffix(".lock")) as lock:
        if not folder.exists():
            logger.info("Converting %s for CTranslate2, once", name)
            converter = ctranslate2.converters.TransformersConverter(
                str(source), load_as_float16=True
            )
            converter.convert(str(scratch), quantization="float16", force=True)
            for kind in (transformers.AutoTokenizer, transformers.AutoFeatureExtractor):
                kind.from_pretrained(source, trust_remote_code=False).save_pretrained(scratch)
            lock.confirm()
            scratch.rename(folder)
    return folder
