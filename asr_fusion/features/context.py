"""Features that look at neighbouring frames. An utterance's first and last frames repeat."""

import torch
from torch import Tensor

from asr_fusion.base.errors import InputError
from asr_fusion.features.clock import zero_padding
from asr_fusion.features.filters import dct_basis


def delta(features: Tensor, lengths: Tensor, window: int = 2) -> Tensor:
    """The least-squares slope over `window` frames on each side, `[batch, frames, dim]`."""
    if window < 1:
        raise InputError(f"the delta window must be at least 1 frame, not {window}")
    offsets = torch.arange(-window, window + 1.0, dtype=torch.float64)
    return filter_frames(features, lengths, (offsets / offsets.square().sum())[:, None])[..., 0]


def add_deltas(features: Tensor, lengths: Tensor, order: int = 2, window: int = 2) -> Tensor:
    """The features, then their derivatives up to `order`: `[batch, frames, (order + 1) * dim]`."""
    if order < 0:
        raise InputError(f"the order of deltas must be at least 0, not {order}")
    blocks = [zero_padding(features, lengths)]
    for _ in range(order):
        blocks.append(delta(blocks[-1], lengths, window))
    return torch.cat(blocks, dim=-1)


def splice(features: Tensor, lengths: Tensor, context: int) -> Tensor:
    """Frames t - `context` to t + `context` in a row: `[batch, frames, (2 context + 1) * dim]`."""
    if context < 0:
        raise InputError(f"the context must be at least 0 frames, not {context}")
    return zero_padding(_neighbourhoods(features, lengths, context).mT.flatten(2), lengths)


def dct_trajectories(
    features: Tensor, lengths: Tensor, frames: int = 31, terms: int = 16
) -> Tensor:
    """The DCT of each coefficient's Hamming-windowed course over `frames` frames.

    Returns `[batch, frames, dim * terms]`, with the terms of one coefficient together.
    """
    if frames % 2 == 0 or not 1 <= terms <= frames:
        raise InputError(
            f"trajectories need an odd number of frames and from 1 to that many terms, "
            f"not {frames} frames and {terms} terms"
        )
    taps = torch.hamming_window(frames, periodic=False)[:, None] * dct_basis(frames, terms)
    return filter_frames(features, lengths, taps).flatten(2)


def filter_frames(features: Tensor, lengths: Tensor, taps: Tensor) -> Tensor:
    """Weigh each frame's neighbours by `taps` `[odd width, filters]`, earliest first.

    Returns `[batch, frames, dim, filters]`, zero in the padding.
    """
    filtered = _neighbourhoods(features, lengths, len(taps) // 2) @ taps.to(features)
    return zero_padding(filtered.flatten(2), lengths).view(filtered.shape)


def _neighbourhoods(features: Tensor, lengths: Tensor, reach: int) -> Tensor:
    """`[batch, frames, dim, 2 reach + 1]`, as a view of one extended copy."""
    batch, frames, dim = features.shape
    if frames == 0:
        return features.new_zeros(batch, 0, dim, 2 * reach + 1)
    times = torch.arange(-reach, frames + reach, device=features.device)
    times = torch.minimum(times, lengths.to(features.device)[:, None] - 1).clamp(min=0)
    extended = features.gather(1, times[..., None].expand(-1, -1, dim))
    return extended.unfold(1, 2 * reach + 1, 1)
