"""Mixtures of diagonal Gaussians, one for each pdf."""

import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Self

import torch
from torch import Tensor
from torch.nn.functional import embedding

from asr_fusion.base.statistics import Statistics
from asr_fusion.base.storage import load_tensors, save_tensors
from asr_fusion.hmm.beam import ScoreWindow
from asr_fusion.models.grouping import PdfBlocks

# Stands in for log 0 inside matrix products, where -inf would give NaN.
_UNUSED = -1e20
_LOG2_E = math.log2(math.e)
# Few enough component scores to stay in a core's cache between the product and the log-sum.
_CPU_CHUNK = 1 << 19
_GPU_CHUNK = 1 << 27
_TILE_FRAMES = 256


@dataclass(frozen=True)
class GmmStats(Statistics):
    """Per component: occupancy `[P, M]`, and weighted sums of x and of x squared `[P, M, D]`."""

    counts: Tensor
    sums: Tensor
    squares: Tensor


@dataclass(frozen=True)
class DiagonalGmm:
    """`weights` `[P, M]`, `means` and `variances` `[P, M, D]`, in float32.

    A pdf with fewer than M components has weight 0 in its spare places.
    """

    weights: Tensor
    means: Tensor
    variances: Tensor

    @classmethod
    def flat(cls, num_pdfs: int, mean: Tensor, variance: Tensor) -> Self:
        """The same single Gaussian for every pdf."""
        return cls(
            mean.new_ones(num_pdfs, 1).float(),
            mean.float().repeat(num_pdfs, 1, 1),
            variance.float().repeat(num_pdfs, 1, 1),
        )

    @property
    def num_pdfs(self) -> int:
        return self.means.shape[0]

    @property
    def num_components(self) -> int:
        return self.means.shape[1]

    @property
    def dim(self) -> int:
        return self.means.shape[2]

    @property
    def num_parameters(self) -> int:
        return int((self.weights > 0).sum()) * (2 * self.dim + 1)

    def to(self, device: torch.device | str) -> Self:
        return type(self)(self.weights.to(device), self.means.to(device), self.variances.to(device))

    def score(self, features: Tensor) -> Tensor:
        """Log-likelihoods `[..., P]` of `features` `[..., D]`."""
        frames = _expand(features.reshape(-1, self.dim).float())
        scores = frames.new_empty(len(frames), self.num_pdfs)
        budget = _CPU_CHUNK if frames.is_cpu else _GPU_CHUNK
        # Tiles of some hundred frames by as many pdfs as then fit the budget.
        tiles = math.ceil(_TILE_FRAMES * self.weights.numel() / budget)
        columns = zip(self._coefficients32.chunk(tiles), scores.chunk(tiles, dim=1), strict=True)
        for group, group_scores in columns:
            # Pdfs run fastest, so that the sum over components is vectorised.
            coefficients = group.transpose(0, 1).flatten(0, 1).T.contiguous()
            step = max(1, budget // coefficients.shape[1])
            for chunk, out in zip(frames.split(step), group_scores.split(step), strict=True):
                components = (chunk @ coefficients).view(-1, self.num_components, len(group))
                out.copy_(log_sum(components))
        return scores.view(*features.shape[:-1], self.num_pdfs)

    def score_subset(self, features: Tensor, pdfs: Tensor) -> Tensor:
        """Log-likelihoods `[B, T, K]` of `[B, T, D]` under each utterance's `pdfs` `[B, K]`."""
        size = features.shape[1] * pdfs.shape[1] * self.num_components
        step = max(1, (_CPU_CHUNK if features.is_cpu else _GPU_CHUNK) // max(1, size))
        offsets = torch.arange(self.num_components, device=pdfs.device)[:, None]
        scores = []
        for frames, chosen in zip(features.float().split(step), pdfs.split(step), strict=True):
            rows = chosen[:, None, :] * self.num_components + offsets
            coefficients = embedding(rows.flatten(1), self._coefficients32.flatten(0, 1))
            components = _expand(frames) @ coefficients.mT
            scores.append(log_sum(components.unflatten(2, (self.num_components, -1))))
        return torch.cat(scores)

    def windows(self, features: Tensor) -> ScoreWindow:
        """Scores `features` `[B, T, D]` where a beam search asks."""
        return lambda frames, pdfs: self.score_subset(features[:, frames], pdfs)

    @cached_property
    def rows(self) -> tuple[Tensor, Tensor]:
        """On the CPU, each pdf's first row `[P + 1]`, and a row `[1 + 2D]` for each component.

        A row's product with (1, x, x squared) is log(weight * density).
        """
        used = self.weights > 0
        first = torch.nn.functional.pad(used.sum(1).cumsum(0), (1, 0))
        return first.cpu(), self._coefficients32[used].cpu()

    def component_posteriors(self, frames: Tensor, pdfs: Tensor) -> Tensor:
        """Each component's share `[N, M]`, in float64, of `frames` `[N, D]` in `pdfs` `[N]`."""
        blocks = PdfBlocks.of(pdfs, self.num_pdfs)
        scores = _expand(blocks.pack(frames).double()) @ self._coefficients[blocks.pdfs].mT
        return blocks.unpack(scores.softmax(-1))

    def accumulate(
        self, frames: Tensor, pdfs: Tensor, weights: Tensor, other: Tensor | None = None
    ) -> GmmStats:
        """Statistics of `frames` `[N, D]`, each in one of `pdfs` `[N]` with occupancy `weights`.

        With `other` `[N, D']`, components are chosen on `frames` but the sums are of `other`:
        single-pass retraining.
        """
        summed = frames if other is None else other
        if frames.is_cpu:
            from asr_fusion.models.gmm.kernels import component_sums  # numba is slow to load

            totals = component_sums(self._coefficients, frames, pdfs, weights, summed)
        else:
            totals = self._sums_by_blocks(frames, pdfs, weights, summed)
        sums, squares = totals[..., 1:].chunk(2, dim=-1)
        return GmmStats(totals[..., 0], sums, squares)

    def save(self, path: Path) -> None:
        tensors = {"weights": self.weights, "means": self.means, "variances": self.variances}
        save_tensors(path, "gmm", tensors)

    @classmethod
    def load(cls, path: Path) -> Self:
        return cls(**load_tensors(path, "gmm")[0])

    def _sums_by_blocks(
        self, frames: Tensor, pdfs: Tensor, weights: Tensor, summed: Tensor
    ) -> Tensor:
        """As `component_sums`, on any device."""
        blocks = PdfBlocks.of(pdfs, self.num_pdfs)
        expanded = _expand(blocks.pack(frames).double())
        shares = (self._coefficients[blocks.pdfs] @ expanded.mT).softmax(1)
        occupancy = shares * blocks.pack(weights).double()[:, None, :]
        if summed is not frames:
            expanded = _expand(blocks.pack(summed).double())
        return blocks.sum_by_pdf(occupancy @ expanded)

    @cached_property
    def _coefficients(self) -> Tensor:
        """`[P, M, 1 + 2D]`, whose product with (1, x, x squared) is log(weight * density)."""
        means, precisions = self.means.double(), self.variances.double().reciprocal()
        normaliser = (precisions.log() - math.log(2 * math.pi) - means**2 * precisions).sum(-1) / 2
        constant = normaliser + self.weights.double().log().clamp_min(_UNUSED)
        return torch.cat([constant[..., None], means * precisions, -precisions / 2], dim=-1)

    @cached_property
    def _coefficients32(self) -> Tensor:
        return self._coefficients.float()


def _expand(frames: Tensor) -> Tensor:
    return torch.cat([torch.ones_like(frames[..., :1]), frames, frames * frames], dim=-1)


def log_sum(components: Tensor) -> Tensor:
    """`logsumexp` over the last axis but one, in place."""
    if components.shape[-2] == 1:
        return components.squeeze(-2)
    peak = components.amax(-2, keepdim=True)
    # On a CPU, exp2 is three times as fast as exp, and both are slow where they underflow.
    total = components.sub_(peak).mul_(_LOG2_E).clamp_min_(-80).exp2_().sum(-2)
    return total.log_().add_(peak.squeeze(-2))
