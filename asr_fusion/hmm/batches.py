"""Checks a padded batch of scores before compiled code reads it."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
import torch
from torch import Tensor

from asr_fusion.base.errors import InputError

Lengths: TypeAlias = Tensor | np.ndarray | Sequence[int]


def checked_batch(scores: Tensor, lengths: Lengths) -> tuple[Tensor, list[int]]:
    """Detached `scores [B, T, P]` in float32 or float64, and `lengths [B]` as a list."""
    if not isinstance(scores, Tensor) or scores.ndim != 3 or not scores.is_floating_point():
        raise InputError("scores must be a floating-point tensor [utterances, frames, pdfs]")
    batch, frames, _ = scores.shape
    counts = np.asarray(lengths.tolist() if isinstance(lengths, Tensor) else lengths)
    if counts.shape != (batch,):
        raise InputError(f"{batch} utterances need {batch} lengths, not shape {list(counts.shape)}")
    if ((counts < 0) | (counts > frames) | (counts % 1 != 0)).any():
        raise InputError(f"lengths must be whole numbers from 0 to the scores' {frames} frames")
    dtype = torch.promote_types(scores.dtype, torch.float32)
    return scores.detach().to(dtype), counts.astype(int).tolist()
