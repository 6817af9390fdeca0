"""The subspace Gaussian mixture model (Povey et al. 2011; Motlicek et al., eq. 2 to 4).

Sub-state m of pdf j is a mixture of the same I Gaussians, and is given by one vector v:

    mean_i = M_i v + N_i speaker_vector        weight_i = softmax_i(w_i . v)

Sizes: I Gaussians, D features, K sub-states of P pdfs, vectors of S, speaker vectors of R.
"""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Self

import torch
from torch import Tensor

from asr_fusion.base.statistics import Statistics
from asr_fusion.base.storage import load_tensors, save_tensors
from asr_fusion.features import frame_mask
from asr_fusion.hmm.beam import ScoreWindow
from asr_fusion.models.gmm.model import log_sum
from asr_fusion.models.grouping import PdfBlocks
from asr_fusion.models.sgmm.ubm import Ubm, whiten

_CPU_CHUNK = 1 << 18
_GPU_CHUNK = 1 << 27
_CPU_FRAMES = 2048
_GPU_FRAMES = 1 << 16
_MIN_POSTERIOR = 1e-3

SUBSTATES_AT_ONCE = 4096
"""Bounds the tensors that hold a matrix, or a value for each Gaussian, for every sub-state."""


@dataclass(frozen=True)
class SpeakerStats(Statistics):
    """Per speaker: occupancy `[speakers, I]`, and the vector's linear term `[speakers, R]`."""

    counts: Tensor
    linear: Tensor


@dataclass(frozen=True)
class SgmmStats(Statistics):
    """The sums of Povey et al. 2011, section 5.3. Here x is a frame less its speaker's offset."""

    counts: Tensor
    """`[K, I]`: occupancy."""
    linear: Tensor
    """`[K, S]`: M_i^T Sigma_i^-1 x."""
    frames_by_vectors: Tensor
    """`[I, D, S]`: x v^T."""
    scatter: Tensor
    """`[I, D, D]`: x x^T."""
    residuals_by_speakers: Tensor
    """`[I, D, R]`: (x - M_i v) speaker_vector^T."""
    speakers: SpeakerStats
    log_likelihood: Tensor


@dataclass(frozen=True)
class Sgmm:
    """Parameters are float64; frames are scored in float32."""

    ubm: Ubm
    """Chooses the `selected` Gaussians on which each frame is scored."""
    selected: int
    mean_projections: Tensor
    """M `[I, D, S]`."""
    weight_projections: Tensor
    """w `[I, S]`."""
    speaker_projections: Tensor
    """N `[I, D, R]`. R is 0 in a model without speaker vectors."""
    covariances: Tensor
    """`[I, D, D]`."""
    vectors: Tensor
    """v `[K, S]`."""
    substate_weights: Tensor
    """`[K]`, which add up to 1 in each pdf."""
    substate_pdfs: Tensor
    """`[K]`, ascending."""

    @classmethod
    def from_ubm(cls, ubm: Ubm, num_pdfs: int, dim: int, speaker_dim: int, selected: int) -> Self:
        """Every pdf starts as the UBM with equal weights (Povey et al. 2011, section 5.2).

        The subspaces start along the directions that best separate the UBM's means, so `dim` is
        at most D + 1 and `speaker_dim` at most D.
        """
        within = (ubm.weights[:, None, None] * ubm.covariances).sum(0)
        root = torch.linalg.cholesky(within)
        centred = torch.linalg.solve(root, (ubm.means - ubm.weights @ ubm.means).T)
        _, axes = torch.linalg.eigh((centred * ubm.weights) @ centred.T)
        directions = (root @ axes.flip(1)).expand_as(ubm.covariances)
        mean_projections = torch.cat([ubm.means[:, :, None], directions[:, :, : dim - 1]], dim=2)
        vectors = root.new_zeros(num_pdfs, mean_projections.shape[2])
        vectors[:, 0] = 1
        return cls(
            ubm=ubm,
            selected=min(selected, len(ubm.weights)),
            mean_projections=mean_projections,
            weight_projections=torch.zeros_like(mean_projections[:, 0]),
            speaker_projections=directions[:, :, :speaker_dim].clone(),
            covariances=ubm.covariances,
            vectors=vectors,
            substate_weights=root.new_ones(num_pdfs),
            substate_pdfs=torch.arange(num_pdfs, device=root.device),
        )

    @cached_property
    def num_pdfs(self) -> int:
        return int(self.substate_pdfs[-1]) + 1

    @property
    def speaker_dim(self) -> int:
        return self.speaker_projections.shape[2]

    @property
    def num_parameters(self) -> int:
        """Without the UBM, which only saves time."""
        gaussians, dim, _ = self.covariances.shape
        projections = (self.mean_projections, self.weight_projections, self.speaker_projections)
        free = (*projections, self.vectors, self.substate_weights)
        return sum(tensor.numel() for tensor in free) + gaussians * dim * (dim + 1) // 2

    @cached_property
    def precisions(self) -> Tensor:
        """`[I, D, D]`."""
        return torch.cholesky_inverse(torch.linalg.cholesky(self.covariances))

    @cached_property
    def vector_precisions(self) -> Tensor:
        """H_i = M_i^T Sigma_i^-1 M_i, `[I, S, S]`."""
        return self.mean_projections.mT @ self.precisions @ self.mean_projections

    def select(self, frames: Tensor) -> Tensor:
        """The Gaussians `[N, selected]` for `frames` `[N, D]`. Training never changes them."""
        return self.ubm.best(frames, self.selected)[1]

    def score(
        self,
        features: Tensor,
        lengths: Tensor,
        speaker_vectors: Tensor | None = None,
        gaussians: Tensor | None = None,
    ) -> Tensor:
        """Log-likelihoods `[B, T, P]` of `features` `[B, T, D]`, with 0 in the padding.

        `speaker_vectors` is `[B, R]`, and `gaussians` `[B, T, selected]` saves selecting again.
        """
        places = torch.nonzero(frame_mask(lengths, features.shape[1]), as_tuple=True)
        scores = self.score_frames(
            features[places],
            None if speaker_vectors is None else speaker_vectors[places[0]],
            None if gaussians is None else gaussians[places],
        )
        return scores.new_zeros(*features.shape[:2], self.num_pdfs).index_put_(places, scores)

    def score_frames(
        self,
        frames: Tensor,
        speaker_vectors: Tensor | None = None,
        gaussians: Tensor | None = None,
    ) -> Tensor:
        """Log-likelihoods `[N, P]` of `frames` `[N, D]`, with their `speaker_vectors` `[N, R]`."""
        gaussians = self.select(frames) if gaussians is None else gaussians
        step = _CPU_FRAMES if frames.is_cpu else _GPU_FRAMES
        if speaker_vectors is None:
            speaker_vectors = frames.new_zeros(len(frames), self.speaker_dim)
        parts = (tensor.split(step) for tensor in (frames, speaker_vectors, gaussians))
        return torch.cat([self._score(*part) for part in zip(*parts, strict=True)])

    def windows(
        self, features: Tensor, speaker_vectors: Tensor, gaussians: Tensor | None = None
    ) -> ScoreWindow:
        """Scores `features` `[B, T, D]` where a beam search asks. The arguments are `score`'s."""
        terms, chosen = self.frame_factors(features, speaker_vectors, gaussians)
        slots, unused = self._slots

        def score(window: slice, pdfs: Tensor) -> Tensor:
            substates = slots[pdfs].mT.flatten(1)
            joint = terms[:, window] @ self._extended_vectors[substates].mT[:, None]
            joint += self._constants[chosen[:, window, :, None], substates[:, None, None]]
            by_slot = log_sum(joint).unflatten(2, (-1, pdfs.shape[1]))
            return log_sum(by_slot.masked_fill_(unused[pdfs].mT[:, None], -torch.inf))

        return score

    def frame_factors(
        self, features: Tensor, speaker_vectors: Tensor, gaussians: Tensor | None = None
    ) -> tuple[Tensor, Tensor]:
        """Terms `[B, T, selected, S + 1]` of `features` `[B, T, D]`, and their Gaussians.

        A sub-state's score in a Gaussian is the terms' product with its row, plus its constant.
        """
        frames, shape = features.flatten(0, 1), features.shape[:2]
        own = speaker_vectors.float().repeat_interleave(shape[1], dim=0)
        gaussians = self.select(frames) if gaussians is None else gaussians.flatten(0, 1)
        step = _CPU_FRAMES if frames.is_cpu else _GPU_FRAMES
        parts = zip(*(tensor.split(step) for tensor in (frames, own, gaussians)), strict=True)
        terms = torch.cat([self._frame_terms(*part) for part in parts])
        return terms.unflatten(0, shape), gaussians.unflatten(0, shape)

    @cached_property
    def rows(self) -> tuple[Tensor, Tensor, Tensor]:
        """On the CPU: first sub-states `[P + 1]`, rows `[K, S + 1]` and constants `[K, I]`."""
        pdfs = self.substate_pdfs.cpu()
        first = torch.searchsorted(pdfs, torch.arange(self.num_pdfs + 1, device="cpu"))
        return first, self._extended_vectors.cpu(), self._constants.T.contiguous().cpu()

    def accumulate(
        self,
        frames: Tensor,
        pdfs: Tensor,
        speakers: Tensor,
        speaker_vectors: Tensor,
        gaussians: Tensor | None = None,
        total: SgmmStats | None = None,
    ) -> SgmmStats:
        """Statistics of `frames` `[N, D]` aligned to `pdfs` `[N]`.

        `speakers` `[N]` holds each frame's row of `speaker_vectors` `[speakers, R]`. A `total`
        is added to in place, and returned.
        """
        total = total or self.no_stats(len(speaker_vectors))
        gaussians = self.select(frames) if gaussians is None else gaussians
        if frames.is_cpu:
            # Imported late, as numba is slow to load.
            from asr_fusion.models.sgmm.kernels import add_statistics

            aligned = frames, pdfs, speakers, speaker_vectors, gaussians
            add_statistics(self, total, *aligned, _MIN_POSTERIOR)
        else:
            self._add_in_blocks(total, frames, pdfs, speakers, speaker_vectors, gaussians)
        return total

    def _add_in_blocks(
        self,
        total: SgmmStats,
        frames: Tensor,
        pdfs: Tensor,
        speakers: Tensor,
        speaker_vectors: Tensor,
        gaussians: Tensor,
    ) -> None:
        """The E step in a few batched products, which suits a GPU."""
        terms = self._frame_terms(frames, speaker_vectors.float()[speakers], gaussians)
        joint = self._aligned_scores(terms, pdfs, gaussians)
        posteriors = joint.flatten(1).softmax(1).view_as(joint)

        # Most of a frame's Gaussians get next to nothing. The rest is done on the other pairs.
        frame, rank = torch.nonzero(posteriors.sum(2) > _MIN_POSTERIOR, as_tuple=True)
        posteriors, gaussian = posteriors[frame, rank].double(), gaussians[frame, rank]
        occupancy, speaker = posteriors.sum(1), speakers[frame]
        vectors = self._add_to_substates(
            total, posteriors, pdfs[frame], gaussian, terms[frame, rank, :-1].double()
        )

        blocks = PdfBlocks.of(gaussian, len(self.covariances))
        vectors, own = blocks.pack(vectors), blocks.pack(speaker_vectors.double()[speaker])
        offsets = own @ self.speaker_projections[blocks.pdfs].mT
        shifted = blocks.pack(frames[frame].double()) - offsets
        weighted = shifted * blocks.pack(occupancy)[..., None]

        if self.speaker_dim:
            residuals = weighted - vectors @ self.mean_projections[blocks.pdfs].mT
            total.residuals_by_speakers.index_add_(0, blocks.pdfs, residuals.mT @ own)
            pull = residuals @ (self.precisions @ self.speaker_projections)[blocks.pdfs]
            total.speakers.counts.index_put_((speaker, gaussian), occupancy, accumulate=True)
            total.speakers.linear.index_add_(0, speaker, blocks.unpack(pull))
        total.frames_by_vectors.index_add_(0, blocks.pdfs, shifted.mT @ vectors)
        total.scatter.index_add_(0, blocks.pdfs, shifted.mT @ weighted)
        total.log_likelihood.add_(joint.flatten(1).logsumexp(1).double().sum())

    def no_stats(self, speakers: int) -> SgmmStats:
        zeros, gaussians = self.vectors.new_zeros, len(self.covariances)
        return SgmmStats(
            counts=zeros(len(self.vectors), gaussians),
            linear=zeros(self.vectors.shape),
            frames_by_vectors=zeros(self.mean_projections.shape),
            scatter=zeros(self.covariances.shape),
            residuals_by_speakers=zeros(self.speaker_projections.shape),
            speakers=SpeakerStats(zeros(speakers, gaussians), zeros(speakers, self.speaker_dim)),
            log_likelihood=zeros(()),
        )

    def to(self, device: torch.device | str) -> Self:
        moved = {name: tensor.to(device) for name, tensor in _tensors(self).items()}
        return replace(self, ubm=self.ubm.to(device), **moved)  # type: ignore[arg-type]

    def save(self, path: Path) -> None:
        ubm = {f"ubm.{name}": tensor for name, tensor in _tensors(self.ubm).items()}
        save_tensors(path, "sgmm", _tensors(self) | ubm, {"selected": self.selected})

    @classmethod
    def load(cls, path: Path) -> Self:
        tensors, settings = load_tensors(path, "sgmm")
        ubm = Ubm(*(tensors.pop(f"ubm.{field.name}") for field in fields(Ubm)))
        return cls(ubm, settings["selected"], **tensors)

    def _score(self, frames: Tensor, speaker_vectors: Tensor, gaussians: Tensor) -> Tensor:
        terms = self._frame_terms(frames, speaker_vectors.float(), gaussians)
        budget = _CPU_CHUNK if frames.is_cpu else _GPU_CHUNK
        step = max(32, budget // (self.selected * len(self.vectors)))
        scores = terms.new_empty(len(frames), len(self.vectors))
        for part, chosen, out in zip(
            *(t.split(step) for t in (terms, gaussians, scores)), strict=True
        ):
            joint = self._constants.index_select(0, chosen.flatten())
            joint = joint.addmm_(part.flatten(0, 1), self._extended_vectors.T)
            out.copy_(log_sum(joint.view(*chosen.shape, len(self.vectors))))
        substates, unused = self._slots
        return log_sum(scores[:, substates.T].masked_fill_(unused.T, -torch.inf))

    def _frame_terms(self, frames: Tensor, speaker_vectors: Tensor, gaussians: Tensor) -> Tensor:
        """`[N, selected, S + 1]`, whose product with (v, 1) is all of a score that depends on x."""
        blocks = PdfBlocks.of(gaussians.flatten(), len(self.covariances))
        inputs = torch.cat([frames.float(), speaker_vectors], dim=1)
        packed = blocks.pack(inputs.repeat_interleave(gaussians.shape[1], dim=0))
        outputs = packed @ self.frame_projections[blocks.pdfs]
        size = self.vectors.shape[1]
        outputs[..., size] = torch.linalg.vector_norm(outputs[..., size:], dim=-1) ** 2 / -2
        return blocks.unpack(outputs[..., : size + 1]).unflatten(0, gaussians.shape)

    def _aligned_scores(self, terms: Tensor, pdfs: Tensor, gaussians: Tensor) -> Tensor:
        """Log-likelihoods `[N, selected, slots]` of the sub-states of each frame's pdf."""
        substates, unused = self._slots
        own = substates[pdfs]
        joint = terms @ self._extended_vectors[own].mT
        joint += self._constants[gaussians[:, :, None], own[:, None, :]]
        return joint.masked_fill_(unused[pdfs][:, None, :], -torch.inf)

    def _add_to_substates(
        self, total: SgmmStats, posteriors: Tensor, pdfs: Tensor, gaussians: Tensor, terms: Tensor
    ) -> Tensor:
        """Add the `posteriors` `[n, slots]` of frame and Gaussian pairs to `counts` and `linear`.

        Returns each pair's sum `[n, S]` of the sub-states' vectors, weighted by its posteriors.
        """
        substates, _ = self._slots
        counts, linear = total.counts, total.linear
        cells = substates[pdfs] * counts.shape[1] + gaussians[:, None]
        counts.view(-1).index_add_(0, cells.flatten(), posteriors.flatten())
        blocks = PdfBlocks.of(pdfs, self.num_pdfs)
        packed, slots = blocks.pack(posteriors), substates[blocks.pdfs]
        linear.index_add_(0, slots.flatten(), (packed.mT @ blocks.pack(terms)).flatten(0, 1))
        return blocks.unpack(packed @ self.vectors[slots])

    @cached_property
    def _slots(self) -> tuple[Tensor, Tensor]:
        """Each pdf's sub-states `[P, slots]`, and which of these places are only padding."""
        sizes = torch.bincount(self.substate_pdfs)
        slot = torch.arange(int(sizes.max()), device=sizes.device)
        unused = slot >= sizes[:, None]
        return (sizes.cumsum(0) - sizes)[:, None] + slot * ~unused, unused

    @cached_property
    def frame_projections(self) -> Tensor:
        """`[I, D + R, S + D]`: from (frame, speaker vector) to M^T Sigma^-1 x and whitened x."""
        of_x = torch.cat(
            [self.precisions @ self.mean_projections, whiten(self.covariances)[0].mT], 2
        )
        return torch.cat([of_x, -self.speaker_projections.mT @ of_x], dim=1).float()

    @cached_property
    def _extended_vectors(self) -> Tensor:
        return torch.cat([self.vectors, torch.ones_like(self.vectors[:, :1])], dim=1).float()

    @cached_property
    def _constants(self) -> Tensor:
        """`[I, K]`: all of a score that does not depend on the frame."""
        log_normalisers = whiten(self.covariances)[1][:, None]

        def constants(vectors: Tensor, weights: Tensor) -> Tensor:
            log_weights = (self.weight_projections @ vectors.T).log_softmax(0)
            quadratic = torch.stack(
                [((vectors @ h) * vectors).sum(1) for h in self.vector_precisions]
            )
            return (weights.log() + log_weights + log_normalisers - quadratic / 2).float()

        parts = (x.split(SUBSTATES_AT_ONCE) for x in (self.vectors, self.substate_weights))
        return torch.cat(list(map(constants, *parts)), dim=1)


def _tensors(model: Sgmm | Ubm) -> dict[str, Tensor]:
    values = {field.name: getattr(model, field.name) for field in fields(model)}
    return {name: value for name, value in values.items() if isinstance(value, Tensor)}
