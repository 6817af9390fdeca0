"""Utterances in fixed batches, so that batch i of every stream and system lines up."""

from collections.abc import Iterable, Sequence, Set
from dataclasses import dataclass, field, replace
from functools import cached_property

import torch

from asr_fusion.corpus import Utterance
from asr_fusion.experiment.engine.cache import digest
from asr_fusion.features import Waveforms
from asr_fusion.hmm.compiler import FRAMES_PER_SECOND
from asr_fusion.transcripts import Transcript


@dataclass(frozen=True, eq=False, repr=False)
class Dataset:
    """`batch_frames` bounds a batch, padding included. A longer utterance is a batch of its own."""

    name: str
    utterances: tuple[Utterance, ...]
    sample_rate: int
    batch_frames: int
    for_training: bool = field(default=False, kw_only=True)
    """Only then may a stage read the utterances' words to compute its output."""
    clean: "Dataset | None" = field(default=None, kw_only=True)
    """The same utterances before noise was added. Alignments come from there."""

    @cached_property
    def batches(self) -> list[tuple[Utterance, ...]]:
        """Utterances of like length together, shortest first."""
        batches: list[list[Utterance]] = []
        for utterance in sorted(self.utterances, key=lambda u: (_frames(u), u.id)):
            if not batches or (len(batches[-1]) + 1) * _frames(utterance) > self.batch_frames:
                batches.append([])
            batches[-1].append(utterance)
        return [tuple(batch) for batch in batches]

    @cached_property
    def fingerprint(self) -> str:
        """A hash of all that a stage can see of this data."""
        content = [
            [(u.id, u.audio.fingerprint, u.words, u.speaker, u.condition) for u in batch]
            for batch in self.batches
        ]
        return digest(content, self.sample_rate)

    @cached_property
    def audio_classes(self) -> set[type]:
        """The classes that make the samples: those of the audio, and of the sounds within it."""
        found: dict[int, object] = {}
        pending: list[object] = [utterance.audio for utterance in self.utterances]
        while pending:
            part = pending.pop()
            if isinstance(part, tuple | list):
                pending += part
            elif id(part) not in found and _is_sound(type(part)):
                found[id(part)] = part
                pending += getattr(part, "__dict__", {}).values()
        return set(map(type, found.values()))

    @cached_property
    def references(self) -> dict[str, Transcript]:
        return {
            u.id: Transcript.from_text(u.id, " ".join(u.words), u.speaker) for u in self.utterances
        }

    @cached_property
    def speakers(self) -> dict[str, int]:
        """A number for each `speaker_key`."""
        keys = sorted({speaker_key(utterance) for utterance in self.utterances})
        return {key: number for number, key in enumerate(keys)}

    def speaker_numbers(self, utterances: Iterable[Utterance]) -> list[int]:
        return [self.speakers[speaker_key(utterance)] for utterance in utterances]

    def waveforms(self, index: int, device: torch.device) -> Waveforms:
        signals = [utterance.audio.load(self.sample_rate) for utterance in self.batches[index]]
        return Waveforms.of(signals, self.sample_rate, device)

    def shortest(self, count: int) -> "Dataset":
        """The `count` shortest utterances."""
        if count >= len(self.utterances):
            return self
        chosen = [utterance for batch in self.batches for utterance in batch][:count]
        return self.only(f"shortest of {self.name}", {utterance.id for utterance in chosen})

    def only(self, name: str, ids: Set[str]) -> "Dataset":
        utterances = tuple(utterance for utterance in self.utterances if utterance.id in ids)
        clean = self.clean and self.clean.only(f"clean {name}", ids)
        return replace(self, name=name, utterances=utterances, clean=clean)

    def with_utterances(self, name: str, utterances: Sequence[Utterance]) -> "Dataset":
        return replace(self, name=name, utterances=tuple(utterances), clean=None)


def speaker_key(utterance: Utterance) -> str:
    """What is normalised and adapted together: a speaker in one condition, else the utterance."""
    if utterance.speaker is None:
        return f"utterance {utterance.id}"
    return f"speaker {utterance.speaker} {utterance.condition}"


def _is_sound(kind: type) -> bool:
    return hasattr(kind, "load")


def _frames(utterance: Utterance) -> int:
    return max(1, round(utterance.audio.duration * FRAMES_PER_SECOND))
