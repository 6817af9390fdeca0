"""Acoustic models: from features `[batch, frames, dim]` to log scores `[batch, frames, pdfs]`."""

from asr_fusion.models.gmm.model import DiagonalGmm
from asr_fusion.models.hmm_set import HmmSet

__all__ = ["DiagonalGmm", "HmmSet"]
