"""Frames with their context, gathered on demand so that spliced features are never stored."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import torch
from torch import Tensor


@dataclass(frozen=True)
class Windows:
    """The frames of some utterances end to end, and for each frame the rows of its window.

    `frames` is `[N, dim]` and `rows` is `[N, window]`. Windows repeat an utterance's edge frames.
    """

    frames: Tensor
    rows: Tensor

    @classmethod
    def of(cls, features: Tensor, lengths: Tensor, offsets: Sequence[int]) -> Self:
        """From padded `features` `[B, T, dim]`."""
        lengths = lengths.to(features.device)
        utterance, time = _inside(lengths, features.shape[1]).nonzero(as_tuple=True)
        times = time[:, None] + time.new_tensor(offsets)
        times = times.clamp(min=0).minimum(lengths[utterance, None] - 1)
        starts = lengths.cumsum(0) - lengths
        return cls(features[utterance, time], starts[utterance, None] + times)

    def __getitem__(self, which: Tensor | slice) -> Tensor:
        """The windows of the chosen frames, `[n, window, dim]`."""
        return torch.nn.functional.embedding(self.rows[which], self.frames)


def map_windows(
    function: Callable[[Tensor], Tensor],
    features: Tensor,
    lengths: Tensor,
    offsets: Sequence[int],
    chunk: int = 1024,
) -> Tensor:
    """Apply `function`, from `[n, window, dim]` to `[n, ...]`, to `chunk` frames at a time.

    Returns `[B, T, ...]`, with zeros in the padding.
    """
    windows = Windows.of(features, lengths, offsets)
    starts = range(0, max(len(windows.rows), 1), chunk)
    outputs = torch.cat([function(windows[start : start + chunk]) for start in starts])
    padded = outputs.new_zeros(*features.shape[:2], *outputs.shape[1:])
    padded[_inside(lengths.to(features.device), features.shape[1])] = outputs
    return padded


def _inside(lengths: Tensor, frames: int) -> Tensor:
    return torch.arange(frames, device=lengths.device) < lengths[:, None]
