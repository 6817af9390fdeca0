"""Hugging Face speech models: an encoder's layer as features, and a recogniser's words."""

import math
import re
from collections.abc import Collection, Iterator
from typing import Any, Literal

import numpy as np
import torch
from torch import Tensor

from asr_fusion.base.errors import InputError
from asr_fusion.models.precision import Precision, autocast
from asr_fusion.pretrained.hub import loading, quiet
from asr_fusion.pretrained.word_list import WordList

LastLayer = Literal["normed", "as_listed"]

# Longer audio is cut into pieces: Whisper hears no more, and attention grows with the square.
_PIECE_SECONDS = 30
# Shorter audio is padded, as a convolutional front end needs a whole window.
_LEAST_SECONDS = 0.1
_TOKENS_PER_SECOND = 10
_PUNCTUATION = ".,?"
_NUMERAL = re.compile(r"[^<]*[0-9].*")  # but not a control token, such as <|0.00|>


class _PretrainedModel:
    """A model by its name on the Hugging Face hub, or by its folder. It never runs their code."""

    network: Any

    def __init__(self, name: str, device: torch.device | str, precision: Precision) -> None:
        self.name, self.device, self.precision = name, torch.device(device), precision
        with loading(name) as transformers:
            self.config = transformers.AutoConfig.from_pretrained(name, trust_remote_code=False)
            self.extractor = transformers.AutoFeatureExtractor.from_pretrained(
                name, trust_remote_code=False
            )
            self.sample_rate: int = self.extractor.sampling_rate

    def _load(self, auto_class: str, **options: Any) -> Any:
        with loading(self.name) as transformers:
            loader = getattr(transformers, auto_class)
            network = loader.from_pretrained(self.name, trust_remote_code=False, **options)
        return network.float().to(self.device).eval()

    def _pieces(self, samples: np.ndarray) -> Iterator[tuple[Any, int]]:
        """The model's inputs for each piece of the audio, and that piece's length in samples."""
        count = max(1, math.ceil(len(samples) / (_PIECE_SECONDS * self.sample_rate)))
        for piece in np.array_split(samples, count):
            missing = max(0, round(_LEAST_SECONDS * self.sample_rate) - len(piece))
            inputs = self.extractor(
                np.pad(piece, (0, missing)), sampling_rate=self.sample_rate, return_tensors="pt"
            )
            yield inputs.to(self.device), len(piece)


class PretrainedEncoder(_PretrainedModel):
    """The output of Transformer layer `layer`, where 0 is the input of the first.

    The last layer's is taken after the encoder's final norm. With `last_layer="as_listed"` it is
    the last of the library's `hidden_states`, which for some models lacks that norm since
    transformers 5.
    """

    def __init__(
        self,
        name: str,
        layer: int,
        device: torch.device | str = "cpu",
        precision: Precision = "auto",
        last_layer: LastLayer = "normed",
    ) -> None:
        super().__init__(name, device, precision)
        depth = self.config.num_hidden_layers
        if not 0 <= layer <= depth:
            raise InputError(f"{name} has layers 0 to {depth}, not {layer}")
        self.layer = layer
        self._is_output = layer == depth and last_layer == "normed"
        if getattr(self.config, "add_adapter", False):
            self.config.add_adapter = False  # It follows the last layer, and shortens its output.
        # Later layers are never built. One is kept, as the last state may get a final norm.
        self.config.num_hidden_layers = min(layer + 1, depth)
        network = self._load("AutoModel", config=self.config)
        self.network = network.get_encoder() if self.config.is_encoder_decoder else network

    @torch.no_grad()
    def __call__(self, samples: np.ndarray, frames: int) -> Tensor:
        """Features of `samples` at `self.sample_rate`, interpolated to `[frames, dim]`."""
        states = []
        for inputs, length in self._pieces(samples):
            with autocast(self.precision, self.device):
                outputs = self.network(**inputs, output_hidden_states=True)
            hidden = (
                outputs.last_hidden_state if self._is_output else outputs.hidden_states[self.layer]
            )
            # Whisper's extractor pads every piece to a fixed number of samples.
            heard = length / getattr(self.extractor, "n_samples", max(length, 1))
            state = hidden[0].float()
            states.append(state[: max(1, round(heard * len(state)))])
        joined = torch.cat(states).T[None]
        return torch.nn.functional.interpolate(joined, max(1, frames), mode="linear")[0].T[:frames]


class PretrainedRecognizer(_PretrainedModel):
    """Greedy decoding with a CTC model, or with an encoder-decoder such as Whisper.

    With `spell_numbers`, the latter may write no token that holds a digit. With `words`, it may
    write only those.
    """

    def __init__(
        self,
        name: str,
        language: str | None = None,
        spell_numbers: bool = False,
        device: torch.device | str = "cpu",
        precision: Precision = "auto",
        words: Collection[str] = (),
    ) -> None:
        super().__init__(name, device, precision)
        generates = self.config.is_encoder_decoder
        self.network = self._load("AutoModelForSpeechSeq2Seq" if generates else "AutoModelForCTC")
        with loading(name) as transformers:
            self.tokenizer = transformers.AutoTokenizer.from_pretrained(
                name, trust_remote_code=False
            )
        multilingual = generates and getattr(self.network.generation_config, "is_multilingual", 0)
        self._options: dict[str, Any] = {}
        if multilingual:
            self._options.update(language=language, task="transcribe")
        if generates and spell_numbers:
            tokens = self.tokenizer.get_vocab().items()
            digits = [index for token, index in tokens if _NUMERAL.fullmatch(token)]
            usual = self.network.generation_config.suppress_tokens or []
            self._options["suppress_tokens"] = sorted({*usual, *digits})
        self._word_list = self._list_of(words) if generates and words else None

    def _list_of(self, words: Collection[str]) -> WordList:
        forms = [f" {case(word)}" for word in words for case in (str.lower, str.capitalize)]
        spellings = self.tokenizer([*forms, *_PUNCTUATION], add_special_tokens=False).input_ids
        return WordList(spellings, self.tokenizer.eos_token_id)

    def _generate(self, inputs: Any, limit: int) -> Tensor:
        prompt: list[int] = []

        def allowed(_: int, tokens: Tensor) -> list[int]:
            assert self._word_list is not None
            prompt[:] = prompt or tokens.tolist()  # The first call sees nothing else.
            return self._word_list.allowed_after(tokens[len(prompt) :].tolist())

        return self.network.generate(
            **inputs,
            **self._options,
            max_new_tokens=limit,
            prefix_allowed_tokens_fn=allowed if self._word_list else None,
        )[0]

    @torch.no_grad()
    def __call__(self, samples: np.ndarray) -> str:
        """The text, in the model's own spelling, of `samples` at `self.sample_rate`."""
        texts = []
        for inputs, length in self._pieces(samples):
            with autocast(self.precision, self.device), quiet():
                if self.config.is_encoder_decoder:
                    # The limit ends a model that has begun to repeat itself.
                    limit = _TOKENS_PER_SECOND * (1 + math.ceil(length / self.sample_rate))
                    tokens = self._generate(inputs, limit)
                    texts.append(self.tokenizer.decode(tokens, skip_special_tokens=True))
                else:
                    tokens = self.network(**inputs).logits.argmax(-1)
                    texts.append(self.tokenizer.decode(tokens[0]))
        return " ".join(" ".join(texts).split())
