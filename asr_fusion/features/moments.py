"""Mean and variance normalisation, per utterance or over any set of frames."""

from dataclasses import dataclass
from typing import Self

from torch import Tensor

from asr_fusion.base.statistics import Statistics
from asr_fusion.features.clock import zero_padding

VARIANCE_FLOOR = 1e-8


@dataclass(frozen=True)
class Moments(Statistics):
    """The `count` `[]` of frames, their `total` `[dim]` and the total of their `squares`."""

    count: Tensor
    total: Tensor
    squares: Tensor

    @classmethod
    def of(cls, frames: Tensor) -> Self:
        """The moments of `frames` `[frames, dim]`."""
        frames = frames.double()
        return cls(frames.new_tensor(len(frames)), frames.sum(dim=0), frames.square().sum(dim=0))

    @property
    def mean(self) -> Tensor:
        return self.total / self.count.clamp(min=1)

    @property
    def variance(self) -> Tensor:
        """Floored, so that a constant feature can be divided by it."""
        return (self.squares / self.count.clamp(min=1) - self.mean**2).clamp(min=VARIANCE_FLOOR)

    def normalize(self, features: Tensor, variance: bool = True) -> Tensor:
        """`features` `[..., dim]` less the mean and, if `variance`, over the standard deviation."""
        centred = features - self.mean.to(features)
        return centred * self.variance.rsqrt().to(features) if variance else centred


def normalize_utterances(features: Tensor, lengths: Tensor, variance: bool = True) -> Tensor:
    """`[batch, frames, dim]`, each utterance normalised by its own moments."""
    frames = zero_padding(features, lengths).double()
    moments = Moments(
        lengths.to(frames)[:, None, None],
        frames.sum(dim=1, keepdim=True),
        frames.square().sum(dim=1, keepdim=True),
    )
    return zero_padding(moments.normalize(features, variance), lengths)
