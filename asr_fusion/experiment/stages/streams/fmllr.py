"""The stream of speaker-adapted features."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import chain
from pathlib import Path

import torch
from pydantic import NonNegativeFloat, NonNegativeInt, PositiveInt
from torch import Tensor

from asr_fusion.experiment.engine.batches import Batch, Batches
from asr_fusion.experiment.engine.dataset import Dataset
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
_SPEAKERS_AT_ONCE = 64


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
            gmm, alignments = self.gmm, first_pass_alignments(self.first_pass, data)
            for number in range(1 if data.for_training else self.passes):
                if number:
                    alignments = self._decoded_again(_adapted(features, transforms), number)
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
        totals = self._statistics(gmm, features, alignments, old, is_speech)
        speakers = [speaker for speaker in totals if totals[speaker].count >= self.min_frames]
        prior = FmllrStats.expected(gmm, self.prior_frames * is_speech / is_speech.sum())
        transforms = self._identities(features.data)
        for first in range(0, len(speakers), _SPEAKERS_AT_ONCE):
            group = speakers[first : first + _SPEAKERS_AT_ONCE]
            held_back = [prior + totals[s].map(lambda sums: sums.to(old)) for s in group]
            transforms[group] = estimate_transforms(held_back, old[group])
        return transforms, set(speakers)

    def _statistics(
        self, gmm: DiagonalGmm, features: Batches, alignments: Batches, old: Tensor, kept: Tensor
    ) -> dict[int, FmllrStats]:
        """Of each speaker's frames in the `kept` pdfs, over all ranks, on the CPU."""

        def mine() -> Iterator[tuple[int, FmllrStats]]:
            for index in features.share(f"adapt {features.data.name}"):
                for speaker, frames, pdfs in _by_utterance(features, alignments, index, kept):
                    adapted = apply_transforms(frames[None], old[speaker, None])[0]
                    yield speaker, FmllrStats.of(gmm, frames, adapted, pdfs)

        own = [(speaker, stats.map(Tensor.cpu)) for speaker, stats in _summed(mine()).items()]
        return _summed(chain(*self.ranks.gather(own)))

    def _decoded_again(self, adapted: Batches, number: int) -> Batches:
        """The pdfs `[B, T]` of what the adaptively trained GMM hears in `adapted`."""
        system, gmm = self.first_pass, self.gmm
        weights, decoder, compiler = system.weights, system.search, system.hmms.compiler

        def align(batch: Batch) -> Tensor:
            scores = gmm.score(batch.values)
            heard = decoder.best_words(scores, batch.lengths, weights)
            return viterbi(scores, batch.lengths, list(map(compiler.training_graph, heard))).pdfs

        what = f"alignments of pass {number + 1}"
        return self.cached_batches(what, self.fit_key, adapted.data, lambda: adapted.map(align))


def _by_utterance(
    features: Batches, alignments: Batches, index: int, kept_pdfs: Tensor
) -> Iterator[tuple[int, Tensor, Tensor]]:
    """For each utterance of one batch that has a speaker: that speaker, frames and pdfs."""
    batch, alignment = features[index], alignments[index].values
    kept = (alignment >= 0) & kept_pdfs[alignment]
    sizes = kept.sum(1).tolist()
    speakers = features.data.speaker_numbers(batch.utterances)
    pieces = zip(
        speakers, batch.values[kept].split(sizes), alignment[kept].split(sizes), strict=True
    )
    return (p for p, u in zip(pieces, batch.utterances, strict=True) if u.speaker is not None)


def _summed(parts: Iterable[tuple[int, FmllrStats]]) -> dict[int, FmllrStats]:
    totals: dict[int, FmllrStats] = {}
    for speaker, stats in parts:
        totals[speaker] = totals[speaker] + stats if speaker in totals else stats
    return dict(sorted(totals.items()))


def _adapted(features: Batches, transforms: Tensor) -> Batches:
    def apply(batch: Batch) -> Tensor:
        own = transforms[features.data.speaker_numbers(batch.utterances)]
        return torch.where(batch.mask[..., None], apply_transforms(batch.values, own), 0)

    return features.map(apply)
