"""Acoustic models: from features `[batch, frames, dim]` to log scores `[batch, frames, pdfs]`."""

from asr_fusion.models.gmm import DiagonalGmm

__all__ = ["DiagonalGmm"]
