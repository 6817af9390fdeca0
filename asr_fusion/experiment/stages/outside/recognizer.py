"""The recognisers of `fuse --recognizer` as systems. They need the extra `pretrained`."""

from functools import cached_property
from typing import ClassVar

from asr_fusion.audio.files import AudioFile
from asr_fusion.audio.signals import Audio, AudioArray
from asr_fusion.base.progress import track
from asr_fusion.experiment.engine.dataset import Dataset
from asr_fusion.experiment.engine.stage import register
from asr_fusion.experiment.stages.kinds.source import FromSource
from asr_fusion.experiment.stages.kinds.transcriber import Transcriber
from asr_fusion.fusion.words.disputes.grouping import as_phrases
from asr_fusion.fusion.words.disputes.phrases import parse_phrase
from asr_fusion.listening.models import SpeechModel
from asr_fusion.listening.recognizing import words_in
from asr_fusion.pretrained.recognizers import open_recognizer
from asr_fusion.transcripts import Transcript, Transcripts
from asr_fusion.transcripts.records import WordColumns
from asr_fusion.transcripts.timing import respell

_RATE = 16_000


@register("recognizer")
class RecognizerSystem(FromSource, Transcriber):
    """Whisper or a CTC model, with times and confidences. Its words are written as they are said.

    So "$5." becomes "five dollars", in the letter case of the corpus.
    """

    section: ClassVar[str] = "systems"

    source: str = "openai/whisper-small"
    language: str | None = "en"
    """For Whisper. None lets it guess. Only English has its numbers spelled out."""

    @cached_property
    def recognizer(self) -> SpeechModel:
        return open_recognizer(self.source, self.language, self.device)

    def outside_inputs(self) -> object:
        return super().outside_inputs(), self.context.language_model.fingerprint

    def transcribe(self, data: Dataset) -> Transcripts:
        spelling = {word.lower(): word for word in self.context.language_model.vocabulary}
        cased = str.upper if 2 * sum(map(str.isupper, spelling.values())) > len(spelling) else str
        transcripts = {}
        for utterance in track(self.ranks.share(data.utterances), f"decode {self} on {data.name}"):
            written = WordColumns.of(list(words_in(self.recognizer, _cuttable(utterance.audio))))
            words = []
            for phrase in as_phrases(written).words():
                said = parse_phrase(phrase.text, self.language == "en").spoken
                words += respell([phrase], [spelling.get(word) or cased(word) for word in said])
            transcripts[utterance.id] = Transcript(utterance.id, tuple(words))
        return transcripts


def _cuttable(audio: Audio) -> AudioFile | AudioArray:
    """A file stays one, so that what `fuse` has heard of it is not heard again."""
    return audio if isinstance(audio, AudioFile) else AudioArray(audio.load(_RATE), _RATE)
