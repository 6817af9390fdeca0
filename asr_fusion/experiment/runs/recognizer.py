"""Using a trained system on new audio."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeAlias

import torch

from asr_fusion.audio.files import AudioFile
from asr_fusion.audio.pauses import cut_at_pauses
from asr_fusion.audio.signals import AudioArray
from asr_fusion.base.errors import InputError
from asr_fusion.corpus import Utterance
from asr_fusion.corpus.spelling import match_spelling
from asr_fusion.experiment.runs.stored_run import StoredRun
from asr_fusion.experiment.stages.kinds.system import System
from asr_fusion.experiment.stages.kinds.transcriber import Transcriber
from asr_fusion.hmm import viterbi
from asr_fusion.transcripts import Seconds, Transcript, Word

Sound: TypeAlias = Path | str | AudioFile | AudioArray


@dataclass(frozen=True)
class Alignment:
    """The given words with their times, and the units that they were said in, silence included."""

    words: tuple[Word, ...]
    units: tuple[Word, ...]
    duration: Seconds


class Recognizer:
    """One system of a finished run, fused or not; by default the one selected on dev.

    Sounds are files of any rate and format, or `AudioArray`s. Channels are averaged.
    """

    def __init__(self, run: Path | str, system: str | None = None, device: str = "cpu") -> None:
        self._run = StoredRun(run, device)
        self.system: str = system or self._run.selected
        self._stage = self._run.stage(self.system, Transcriber)
        if not self._stage.is_selectable:
            raise InputError(f"{self._stage} is a bound that needs references, not a recogniser")

    def transcribe(self, sound: Sound) -> Transcript:
        """The words of one recording of any length, with times and confidences."""
        name = Path(sound).stem if isinstance(sound, Path | str) else "audio"
        return self.transcribe_all({name: sound})[name]

    def transcribe_all(
        self, sounds: Mapping[str, Sound], speakers: Mapping[str, str] | None = None
    ) -> dict[str, Transcript]:
        """Transcripts by id, in batches.

        Systems that normalise or adapt by speaker do so over the recordings that `speakers` gives
        the same name, and else over each recording alone.
        """
        speakers = speakers or {}
        pieces, utterances = [], []
        for id, sound in sounds.items():
            speaker = f"named {speakers[id]}" if id in speakers else f"of {id}"
            for start, audio in cut_at_pauses(_as_audio(sound)):
                if audio.duration:
                    utterances.append(
                        Utterance(f"{id}@{start:g}" if start else id, audio, (), speaker)
                    )
                    pieces.append((id, start))
        words: dict[str, list[Word]] = {id: [] for id in sounds}
        if utterances:
            with self._run.dataset(utterances) as data:
                decoded = self._stage.transcripts(data)
            for utterance, (id, start) in zip(utterances, pieces, strict=True):
                words[id] += [_shifted(word, start) for word in decoded[utterance.id].words]
        return {id: Transcript(id, tuple(own), speakers.get(id)) for id, own in words.items()}

    @torch.no_grad()
    def align(self, sound: Sound, words: str | Sequence[str]) -> Alignment:
        """Forced alignment. A combination of words aligns with the first system in it."""
        system, audio = aligner_of(self._stage), _as_audio(sound)
        given = tuple(words.split() if isinstance(words, str) else words)
        lexicon = system.hmms.lexicon.pronunciations
        ((spelled,),) = match_spelling([(Utterance("audio", audio, given),)], lexicon, "none")
        if unknown := [word for word in dict.fromkeys(spelled.words) if word not in lexicon]:
            raise InputError(f"the lexicon of {system} lacks: {' '.join(unknown)}")
        graph = system.hmms.compiler.training_graph(spelled.words)
        with self._run.dataset([replace(spelled, words=())]) as data:
            scores = system.scores(data)[0]
        best = viterbi(scores.values, scores.lengths, graph)
        if not best.score.isfinite().all():
            raise InputError(f"{audio.duration:.2f} s of audio are too short for these words")
        timed = zip(graph.word_segments(best.states[0]), given, strict=True)
        aligned = tuple(replace(word, text=text) for word, text in timed)
        return Alignment(aligned, graph.unit_segments(best.states[0]), audio.duration)


def aligner_of(transcriber: Transcriber) -> System:
    """Itself if it has HMMs, or else the first system that it combines."""
    pending = [transcriber]
    while pending:
        if isinstance(stage := pending.pop(0), System):
            return stage
        pending += [source for source in stage.inputs() if isinstance(source, Transcriber)]
    raise InputError(f"{transcriber} has no HMMs to align with; choose another system")


def _as_audio(sound: Sound) -> AudioFile | AudioArray:
    if isinstance(sound, Path | str):
        return AudioFile(Path(sound))
    if not isinstance(sound, AudioFile | AudioArray):
        raise InputError("a sound is a path, or AudioArray(samples, sample_rate)")
    return sound


def _shifted(word: Word, offset: Seconds) -> Word:
    if word.start is None or word.end is None:
        return word
    return replace(word, start=round(word.start + offset, 3), end=round(word.end + offset, 3))
