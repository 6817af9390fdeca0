"""Sparse HMM graphs. They hold transitions only: frame scores come from outside."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor

from asr_fusion.base.errors import InputError


class GraphArrays(NamedTuple):
    """A graph as the kernels read it: each state's exit weight is part of its arcs and `final`."""

    pdfs: np.ndarray
    start: np.ndarray
    final: np.ndarray
    loops: np.ndarray
    sources: np.ndarray
    targets: np.ndarray
    weights: np.ndarray


@dataclass(frozen=True, eq=False)
class Graph:
    """`S` emitting states and `A` arcs between different states, all on the CPU.

    Weights are natural logs in float64. Staying in a state costs `loops`. Leaving it costs
    `exits` plus the arc's weight, or plus `final` after the last frame.
    """

    pdfs: Tensor  # [S] the column of the scores that each state emits
    start: Tensor  # [S]
    final: Tensor  # [S]
    loops: Tensor  # [S]
    exits: Tensor  # [S]
    sources: Tensor  # [A]
    targets: Tensor  # [A]
    weights: Tensor  # [A]

    @staticmethod
    def from_dense(
        start: Tensor | ArrayLike, transitions: Tensor | ArrayLike, final: Tensor | ArrayLike
    ) -> "Graph":
        """The graph of probabilities `start [S]`, `transitions [from, to]` and `final [S]`.

        State i emits pdf i. Nothing has to sum to one: with `final` all ones, any state may end.
        """
        first, matrix, last = (_probabilities(values) for values in (start, transitions, final))
        size = first.numel()
        if not size or (first.shape, matrix.shape, last.shape) != ((size,), (size, size), (size,)):
            raise InputError(
                "start, transitions and final must have shapes [S], [S, S] and [S], not "
                f"{list(first.shape)}, {list(matrix.shape)} and {list(last.shape)}"
            )
        sources, targets = (matrix > 0).fill_diagonal_(False).nonzero(as_tuple=True)
        return Graph(
            pdfs=torch.arange(size, device="cpu"),
            start=first.log(),
            final=last.log(),
            loops=matrix.diagonal().log(),
            exits=torch.zeros_like(first),
            sources=sources,
            targets=targets,
            weights=matrix[sources, targets].log(),
        )

    @property
    def num_states(self) -> int:
        return self.pdfs.shape[0]

    @cached_property
    def most_arcs(self) -> int:
        """The most arcs that enter or leave one state."""
        return max(int(ends.bincount(minlength=1).max()) for ends in (self.sources, self.targets))

    def with_self_loop(self, probabilities: Tensor) -> Self:
        """The same graph, where a state stays with `probabilities[its pdf]` and else leaves."""
        stay = probabilities.detach().to("cpu", torch.float64)[self.pdfs]
        return replace(self, loops=stay.log(), exits=(-stay).log1p())

    def compact(self) -> tuple[Self, Tensor]:
        """The same graph with its `K` pdfs renumbered from 0, and their old numbers `[K]`.

        A model then needs to score only those.
        """
        used, renumbered = self.pdfs.unique(return_inverse=True)
        return replace(self, pdfs=renumbered), used

    @cached_property
    def arrays(self) -> GraphArrays:
        """The checked numpy form. The kernels do not check bounds themselves."""
        pdfs, sources, targets = (x.numpy() for x in (self.pdfs, self.sources, self.targets))
        start, final, loops, exits, weights = (
            np.ascontiguousarray(x.numpy(), np.float64)
            for x in (self.start, self.final, self.loops, self.exits, self.weights)
        )
        size = self.num_states
        if not size or {x.shape for x in (pdfs, start, final, loops, exits)} != {(size,)}:
            raise InputError("a graph needs one pdf, start, final, loop and exit for each state")
        if not sources.shape == targets.shape == weights.shape:
            raise InputError("a graph needs one source, target and weight for each arc")
        ends = np.concatenate([sources, targets])
        if pdfs.min() < 0 or ends.min(initial=0) < 0 or ends.max(initial=0) >= size:
            raise InputError("a graph has a negative pdf, or an arc at a state that it lacks")
        # Unsigned indices spare numba its check for negative ones.
        return GraphArrays(
            pdfs.astype(np.uint32),
            start,
            final + exits,
            loops,
            sources.astype(np.uint32),
            targets.astype(np.uint32),
            weights + exits[sources],
        )


def _probabilities(values: Tensor | ArrayLike) -> Tensor:
    if not isinstance(values, Tensor):
        values = torch.from_numpy(np.array(values, np.float64))
    values = values.detach().to("cpu", torch.float64)
    if not (values.isfinite() & (values >= 0)).all():
        raise InputError("Graph.from_dense takes probabilities, not logs: finite and at least 0")
    return values
