"""Hugging Face models as a stream and as a system. They need the extra `pretrained`."""

from functools import cached_property
from typing import ClassVar

import torch
from pydantic import NonNegativeInt
from torch.nn.utils.rnn import pad_sequence

from asr_fusion.base.progress import track
from asr_fusion.experiment.engine.batches import Batch, Batches
from asr_fusion.experiment.engine.dataset import Dataset
from asr_fusion.experiment.engine.stage import register
from asr_fusion.experiment.stages.kinds.source import FromSource
from asr_fusion.experiment.stages.kinds.stream import Stream
from asr_fusion.experiment.stages.kinds.transcriber import Transcriber
from asr_fusion.features import frame_count
from asr_fusion.models.precision import Precision
from asr_fusion.pretrained.speech import LastLayer, PretrainedEncoder, PretrainedRecognizer
from asr_fusion.transcripts import Transcript, Transcripts, normalize


class PretrainedStage(FromSource):
    precision: Precision = "auto"


@register("pretrained")
class PretrainedStream(PretrainedStage, Stream):
    """One layer of a speech encoder, interpolated to the frame clock."""

    source: str = "facebook/wav2vec2-base-960h"
    layer: NonNegativeInt = 6
    last_layer: LastLayer = "normed"
    """`as_listed` leaves it to the installed transformers whether the final norm is applied."""

    @cached_property
    def encoder(self) -> PretrainedEncoder:
        # A run that was stored before there was a choice learned from what the library listed.
        is_older = self.context.models is not None and "last_layer" not in self.model_fields_set
        last_layer = "as_listed" if is_older else self.last_layer
        return PretrainedEncoder(self.source, self.layer, self.device, self.precision, last_layer)

    def compute(self, data: Dataset) -> Batches:
        def load(index: int) -> Batch:
            utterances, features = data.batches[index], []
            for audio in (utterance.audio for utterance in utterances):
                samples = audio.load(self.encoder.sample_rate)
                own = samples
                if data.sample_rate != self.encoder.sample_rate:
                    own = audio.load(data.sample_rate)
                features.append(self.encoder(samples, int(frame_count(len(own), data.sample_rate))))
            lengths = torch.tensor([len(values) for values in features], device=self.device)
            return Batch(pad_sequence(features, batch_first=True), lengths, utterances)

        return Batches(data, self.ranks, load)


@register("pretrained")
class PretrainedSystem(PretrainedStage, Transcriber):
    """A whole recogniser. Its words lose their punctuation and take the corpus's letter case."""

    section: ClassVar[str] = "systems"

    source: str = "openai/whisper-tiny"
    language: str | None = "en"
    """For a multilingual model. None lets it guess."""
    spell_numbers: bool = True
    """Forbids digits, so that numbers come out as words."""
    known_words_only: bool = False
    """Keeps an encoder-decoder to the words of the corpus's language model."""

    @cached_property
    def known_words(self) -> list[str]:
        return list(self.context.language_model.trie.words)

    @cached_property
    def recognizer(self) -> PretrainedRecognizer:
        spoken = [word for word in self.known_words if not word.startswith(("<", "["))]
        words = spoken if self.known_words_only else []
        return PretrainedRecognizer(
            self.source, self.language, self.spell_numbers, self.device, self.precision, words
        )

    def outside_inputs(self) -> object:
        return super().outside_inputs(), self.context.language_model.fingerprint

    def transcribe(self, data: Dataset) -> Transcripts:
        texts = {}
        for utterance in track(self.ranks.share(data.utterances), f"decode {self} on {data.name}"):
            text = self.recognizer(utterance.audio.load(self.recognizer.sample_rate))
            texts[utterance.id] = Transcript.from_text(utterance.id, text)
        spelling = {word.lower(): word for word in self.known_words}
        return {
            id: Transcript.from_text(id, " ".join(spelling.get(w, w) for w in transcript.tokens))
            for id, transcript in normalize(texts, "basic").items()
        }
