"""The frame clock of all streams: frame t is centred on (t + 0.5) hops, whatever its window."""

from typing import TypeVar

import torch
from torch import Tensor

FRAMES_PER_SECOND = 100

Count = TypeVar("Count", int, Tensor)


def hop_samples(sample_rate: int) -> int:
    """The whole samples in 10 ms."""
    return sample_rate // FRAMES_PER_SECOND


def frame_count(samples: Count, sample_rate: int) -> Count:
    """The frames that every stream makes of so many samples (Kaldi's `snip_edges=false`)."""
    hop = hop_samples(sample_rate)
    return (samples + hop // 2) // hop


def frame_mask(lengths: Tensor, frames: int) -> Tensor:
    """`[batch, frames]`, true within each utterance and false in its padding."""
    return torch.arange(frames, device=lengths.device) < lengths[:, None]


def zero_padding(features: Tensor, lengths: Tensor) -> Tensor:
    """`features` `[batch, frames, dim]` with zeros after each utterance's end."""
    inside = frame_mask(lengths.to(features.device), features.shape[1])
    return torch.where(inside[..., None], features, 0)
