"""The stream of speaker-adapted features."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from itertools import chain
from pathlib import Path

import torch
from pydantic import NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt
from torch import Tensor

from asr_fusion.base.progress import track
from asr_fusion.experiment.engine.batches import Batch, Batches
from asr_fusion.experiment.engine.dataset import Dataset, speaker_key
from asr_fusion.experiment.engine.stage import register
from asr_fusion.experiment.stages.kinds.adaptation import first_pass_alignments, warn_unadapted
from asr_fusion.experiment.stages.kinds.stream import Stream
from asr_fusion.experiment.stages.systems.gmm import GmmSystem
from asr_fusion.hmm import viterbi
from asr_fusion.hmm.topology import SILENCE
from asr_fusion.models.fmllr import (
    FmllrStats,
    apply_transforms,
    estimate_transforms,
    identity_transform,
)
from asr_fusion.models.gmm.model import DiagonalGmm, GmmStats
from asr_fusion.models.gmm.update import estimate_gmm

_ROUNDS = 2
_SPEAKERS_AT_ONCE = 256


@register("fmllr")
class FmllrStream(Stream):
    """The stream of `first_pass`, under one affine transform for each speaker.

    A system that is trained on it is speaker-adaptively trained.
    """

    first_pass: GmmSystem
    epochs: NonNegativeInt = 2
    """How often the GMM that speakers are mapped to is re-estimated on adapted features."""
    passes: PositiveInt = 2
    """Each pass after the first decodes the adapted features, and adapts to the new output."""
    min_frames: PositiveInt = 200
    """A speaker with less speech gets no transform."""
    max_seconds: PositiveFloat | None = None
    """Outside training, only so much of each speaker is decoded and adapted to."""
    prior_frames: NonNegativeFloat = 200
    """A transform is held towards the identity with the weight of so many frames."""

    @property
    def fuses(self) -> list[str]:
        return self.first_pass.fuses

    @cached_property
    def gmm(self) -> DiagonalGmm:
        return DiagonalGmm.load(self.folder / "gmm.safetensors").to(self.device)

    def fit(self, folder: Path) -> None:
        features = self.first_pass.stream.features(self.train)
        alignments = self.first_pass.alignments(self.train)
        gmm, transforms = self.first_pass.gmm, self._identities(self.train)

        def accumulate(batch: Batch, alignment: Batch) -> GmmStats:
            aligned = alignment.values >= 0
            frames = batch.values[aligned]
            return gmm.accumulate(frames, alignment.values[aligned], frames.new_ones(len(frames)))

        for _ in range(self.epochs):
            transforms, _ = self._estimate(gmm, features, alignments, transforms)
            stats = _adapted(features, transforms).total(accumulate, f"train {self}", alignments)
            gmm = estimate_gmm(stats, self.first_pass.floors, gmm)
        gmm.save(folder / "gmm.safetensors")

    def compute(self, data: Dataset) -> Batches:
        features = self.first_pass.stream.features(data)
        transforms, adapted = self._identities(data), set[int]()
        named = set(data.speaker_numbers(u for u in data.utterances if u.speaker is not None))
        if named:
            gmm, alignments = self.gmm, self._first_alignments(features)
            for number in range(1 if data.for_training else self.passes):
                if number:
                    alignments = self._decoded(gmm, _adapted(features, transforms), number)
                for _ in range(_ROUNDS):
                    transforms, adapted = self._estimate(gmm, features, alignments, transforms)
        warn_unadapted(self, data, set(data.speakers.values()) - named, "they have no speaker id")
        reason = f"their speaker has under {self.min_frames} frames of speech"
        warn_unadapted(self, data, named - adapted, reason)
        return _adapted(features, transforms)

    def _identities(self, data: Dataset) -> Tensor:
        identity = identity_transform(self.first_pass.gmm.dim, self.device)
        return identity.repeat(len(data.speakers), 1, 1)

    def _estimate(
        self, gmm: DiagonalGmm, features: Batches, alignments: Batches, old: Tensor
    ) -> tuple[Tensor, set[int]]:
        """Better transforms `[speakers, D, 1 + D]`, and the speakers who have one."""
        is_speech = (self.first_pass.hmms.topology.pdf_unit != SILENCE).to(self.device)
        prior = FmllrStats.expected(gmm, self.prior_frames * is_speech / is_speech.sum())
        # A speaker belongs to one rank, so only the finished transforms travel.
        mine = self.ranks.share(range(len(old)))
        found: dict[int, Tensor] = {}
        for first in range(0, len(mine), _SPEAKERS_AT_ONCE):
            group = mine[first : first + _SPEAKERS_AT_ONCE]
            totals: dict[int, FmllrStats] = {}
            for speaker, frames, pdfs in _speech_of(set(group), features, alignments, is_speech):
                adapted = apply_transforms(frames[None], old[speaker, None])[0]
                stats = FmllrStats.of(gmm, frames, adapted, pdfs)
                totals[speaker] = totals[speaker] + stats if speaker in totals else stats
            if enough := [s for s in sorted(totals) if totals[s].count >= self.min_frames]:
                better = estimate_transforms([prior + totals[s] for s in enough], old[enough])
                found |= {s: own.cpu().clone() for s, own in zip(enough, better, strict=True)}
        found = dict(chain(*self.ranks.gather(list(found.items()))))
        transforms = self._identities(features.data)
        for speaker, transform in found.items():
            transforms[speaker] = transform
        return transforms, set(found)

    def _first_alignments(self, features: Batches) -> Batches:
        data = features.data
        if self.max_seconds is None:
            return first_pass_alignments(self.first_pass, data)
        if data.for_training:
            return self.first_pass.alignments(data)
        return self._decoded(self.first_pass.gmm, features, 0)

    def _decoded(self, gmm: DiagonalGmm, features: Batches, number: int) -> Batches:
        """The pdfs `[B, T]` of what `gmm` hears in `features`; -1 past `max_seconds`."""
        system, wanted = self.first_pass, _first_seconds(features.data, self.max_seconds)
        weights, decoder, compiler = system.weights, system.search, system.hmms.compiler

        def align(batch: Batch) -> Tensor:
            pdfs = batch.lengths.new_full(batch.values.shape[:2], -1)
            if rows := [row for row, u in enumerate(batch.utterances) if u.id in wanted]:
                scores, lengths = gmm.score(batch.values[rows]), batch.lengths[rows]
                heard = decoder.best_words(scores, lengths, weights)
                pdfs[rows] = viterbi(
                    scores, lengths, list(map(compiler.training_graph, heard))
                ).pdfs
            return pdfs

        what = f"alignments of pass {number + 1}"
        return self.cached_batches(what, self.fit_key, features.data, lambda: features.map(align))


def _first_seconds(data: Dataset, seconds: float | None) -> set[str]:
    """The ids of each speaker's first utterances, until they last `seconds`."""
    heard: dict[str, float] = defaultdict(float)
    ids = set()
    for utterance in data.utterances:
        if seconds is None or heard[speaker_key(utterance)] < seconds:
            heard[speaker_key(utterance)] += utterance.audio.duration
            ids.add(utterance.id)
    return ids


def _speech_of(
    speakers: set[int], features: Batches, alignments: Batches, kept_pdfs: Tensor
) -> Iterator[tuple[int, Tensor, Tensor]]:
    """For each utterance of these named `speakers`: its speaker, frames and pdfs."""
    data = features.data
    for index in track(range(len(features)), f"adapt {data.name}"):
        utterances = data.batches[index]
        numbers = data.speaker_numbers(utterances)
        rows = [
            r for r, u in enumerate(utterances) if u.speaker is not None and numbers[r] in speakers
        ]
        if not rows:
            continue
        values, pdfs = features[index].values, alignments[index].values
        kept = (pdfs >= 0) & kept_pdfs[pdfs]
        for row in rows:
            yield numbers[row], values[row, kept[row]], pdfs[row, kept[row]]


def _adapted(features: Batches, transforms: Tensor) -> Batches:
    def apply(batch: Batch) -> Tensor:
        own = transforms[features.data.speaker_numbers(batch.utterances)]
        return torch.where(batch.mask[..., None], apply_transforms(batch.values, own), 0)

    return features.map(apply)
