"""The processes that share one run, and the few things that they do together."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import torch
import torch.distributed as dist
from torch import Tensor

from asr_fusion.base.statistics import Statistics

Item = TypeVar("Item")
Stats = TypeVar("Stats", bound=Statistics)


@dataclass(frozen=True)
class Ranks:
    """This process among `size` that all run the same code. The default is one, on the CPU.

    Every method but `share` is collective: all ranks must call it, in the same order.
    """

    rank: int = 0
    size: int = 1
    device: torch.device = field(default_factory=lambda: torch.device("cpu"))
    nodes: int = 1

    @property
    def is_first(self) -> bool:
        return self.rank == 0

    def share(self, items: Sequence[Item]) -> Sequence[Item]:
        """This rank's part of `items`. Parts do not overlap, and may be uneven or empty."""
        return items[self.rank :: self.size]

    def gather(self, value: Item) -> list[Item]:
        """Every rank's `value`, in rank order."""
        if self.size == 1:
            return [value]
        values: list[Any] = [None] * self.size
        dist.all_gather_object(values, value)
        return values

    def from_first(self, value: Item, source: int = 0) -> Item:
        """The `value` of the first rank, or of rank `source`."""
        if self.size == 1:
            return value
        box = [value]
        dist.broadcast_object_list(box, src=source)
        return box[0]

    def barrier(self) -> None:
        self.gather(None)

    def sum(self, statistics: Stats | None) -> Stats:
        """The total of all ranks' statistics. A rank that had nothing to do passes None."""
        has_statistics = self.gather(statistics is not None)
        if not any(has_statistics):
            raise ValueError("no rank had any data to accumulate")
        if not all(has_statistics):
            zeros = statistics and statistics.map(lambda sums: torch.zeros_like(sums, device="cpu"))
            zeros = self.from_first(zeros, source=has_statistics.index(True))
            statistics = statistics or zeros
        assert statistics is not None
        return statistics.map(self.sum_tensor)

    def sum_tensor(self, tensor: Tensor) -> Tensor:
        if self.size == 1:
            return tensor
        total = tensor.to(self.device, copy=True).contiguous()
        dist.all_reduce(total)
        return total
