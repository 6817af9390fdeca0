"""What the decoder takes in place of scores `[B, T, P]`, to compute only those that it needs."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from torch import Tensor

from asr_fusion.base.errors import InputError
from asr_fusion.hmm.batches import Lengths, checked_batch

if TYPE_CHECKING:
    from asr_fusion.hmm.decoding.acoustics import Acoustics


@dataclass(frozen=True)
class MixtureScores:
    """Diagonal mixtures on `features [B, T, D]`. The other fields are `DiagonalGmm.rows`."""

    features: Tensor
    first_row: Tensor
    rows: Tensor


@dataclass(frozen=True)
class SubspaceScores:
    """An SGMM on a batch: `Sgmm.frame_factors`, and then `Sgmm.rows`."""

    terms: Tensor
    gaussians: Tensor
    first_row: Tensor
    rows: Tensor
    constants: Tensor


Scores: TypeAlias = Tensor | MixtureScores | SubspaceScores


class CheckedScores:
    """A batch of any kind of scores, on the CPU, that compiled code can safely read."""

    def __init__(self, scores: Scores, lengths: Lengths) -> None:
        self._scores = scores
        if isinstance(scores, MixtureScores):
            values, self.frames = checked_batch(scores.features, lengths)
            self.num_pdfs, width = len(scores.first_row) - 1, 2 * values.shape[2] + 1
            if scores.rows.shape[1] != width:
                raise InputError(f"the mixtures do not fit features of {values.shape[2]} values")
        elif isinstance(scores, SubspaceScores):
            values, self.frames = checked_batch(scores.terms.flatten(2), lengths)
            values, self.num_pdfs = values.view_as(scores.terms), len(scores.first_row) - 1
        else:
            values, self.frames = checked_batch(scores, lengths)
            self.num_pdfs = values.shape[2]
        self._values = _array(values.float())

    def utterance(self, number: int) -> Acoustics:
        from asr_fusion.hmm.decoding.acoustics import dense, mixtures, subspace_mixtures

        scores, values = self._scores, self._values[number, : self.frames[number]]
        if isinstance(scores, Tensor):
            if not values.max(initial=0.0) < np.inf:
                raise InputError(f"the scores of utterance {number} of the batch hold NaN or +inf")
            return dense(values)
        if not np.isfinite(values).all():
            raise InputError(f"the features of utterance {number} of the batch hold NaN or inf")
        model = _array(scores.first_row), _array(scores.rows)
        if isinstance(scores, MixtureScores):
            return mixtures(values, *model)
        gaussians = _array(scores.gaussians[number, : len(values)])
        return subspace_mixtures(values, gaussians, *model, _array(scores.constants))


def _array(values: Tensor) -> np.ndarray:
    return values.numpy(force=True)
