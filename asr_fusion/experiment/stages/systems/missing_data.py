"""Other ways to score a trained GMM, for when noise hides part of each frame."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

import torch
from pydantic import PositiveInt
from torch import Tensor

from asr_fusion.base.errors import InputError
from asr_fusion.base.storage import load_tensors, save_tensors
from asr_fusion.experiment.engine.batches import Batch, Batches
from asr_fusion.experiment.engine.dataset import Dataset
from asr_fusion.experiment.engine.stage import register
from asr_fusion.experiment.stages.kinds.ensemble import Ensemble, Merge
from asr_fusion.experiment.stages.kinds.system import System
from asr_fusion.experiment.stages.systems.gmm import GmmSystem
from asr_fusion.fusion.scores.missing_data import (
    SoftMask,
    marginal_scores,
    soft_missing_data_scores,
)
from asr_fusion.fusion.scores.posteriors import stream_subsets
from asr_fusion.models.hmm_set import HmmSet
from asr_fusion.models.network import Subset
from asr_fusion.models.windows import map_windows


@register("marginals")
class GmmMarginals(Ensemble):
    """The experts that one GMM gives when streams are integrated out (Hagen and Morris 2002, 3.3).

    The streams are the statics and each order of deltas, as in the paper. With `bands`, they are
    so many runs of the static coefficients, each with its own deltas.
    """

    gmm: GmmSystem
    bands: PositiveInt | None = None

    @cached_property
    def hmms(self) -> HmmSet:
        return self.gmm.hmms

    @property
    def stream_names(self) -> list[str]:
        if self.bands:
            return [f"band{number + 1}" for number in range(self.bands)]
        return ["statics", *(f"delta{order + 1}" for order in range(self.gmm.stream.deltas))]

    @property
    def expert_subsets(self) -> list[Subset]:
        return stream_subsets(len(self.stream_names))

    def check(self) -> None:
        super().check()
        if self.gmm.stream.trajectory or self.gmm.stream.splice:
            raise InputError(f"systems.{self.name}: needs a stream without trajectory or splice")

    def fit(self, folder: Path) -> None:
        if any(len(columns) == 0 for columns in self._columns):
            raise InputError(f"systems.{self.name}: {self.gmm.stream} has too few coefficients")
        alignments = self.gmm.alignments(self.train)
        counts = torch.zeros(self.hmms.topology.num_pdfs, device=self.device)
        for index in alignments.share("state priors"):
            pdfs = alignments[index].values
            counts += pdfs[pdfs >= 0].bincount(minlength=len(counts))
        log_prior = self.ranks.sum_tensor(counts).log1p().log_softmax(0)
        save_tensors(folder / "prior.safetensors", "state prior", {"log_prior": log_prior})

    @cached_property
    def log_prior(self) -> Tensor:
        stored, _ = load_tensors(self.folder / "prior.safetensors", "state prior")
        return stored["log_prior"].to(self.device)

    def merged(self, data: Dataset, subsets: Sequence[Subset], merge: Merge) -> Batches:
        gmm, prior = self.gmm.gmm, self.log_prior
        heard = [[column for s in subset for column in self._columns[s]] for subset in subsets]

        def on_frames(windows: Tensor) -> Tensor:
            scaled = [marginal_scores(gmm, windows[:, 0], columns, prior) for columns in heard]
            return merge(torch.stack(scaled) + prior)

        features = self.gmm.stream.features(data)
        return features.map(lambda batch: map_windows(on_frames, batch.values, batch.lengths, [0]))

    @cached_property
    def _columns(self) -> list[list[int]]:
        """The feature columns of each stream."""
        orders = torch.arange(self.gmm.gmm.dim).view(1 + self.gmm.stream.deltas, -1)
        parts = orders.tensor_split(self.bands, dim=1) if self.bands else orders.unbind()
        return [part.flatten().tolist() for part in parts]


@register("soft_missing_data")
class SoftMissingData(System):
    """A GMM on log filter banks that trusts each band as far as it stands above the noise."""

    gmm: GmmSystem
    mask: SoftMask = SoftMask()

    def check(self) -> None:
        stream = self.gmm.stream
        scaled = stream.normalize != "none" and stream.normalize_variance
        if stream.kind != "fbank" or scaled or stream.trajectory or stream.splice:
            raise InputError(
                f"systems.{self.name}: {self.gmm} must be on a stream of type fbank, without "
                "variance normalisation, trajectory or splice"
            )

    @cached_property
    def hmms(self) -> HmmSet:
        return self.gmm.hmms

    def scores(self, data: Dataset) -> Batches:
        gmm, stream = self.gmm.gmm, self.gmm.stream

        def score(batch: Batch) -> Tensor:
            trust = self.mask(batch.values[..., : gmm.dim // (1 + stream.deltas)], batch.lengths)
            return soft_missing_data_scores(
                gmm, batch.values, batch.lengths, trust, stream.delta_window
            )

        return stream.features(data).map(score)
