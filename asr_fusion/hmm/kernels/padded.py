"""A batch of graphs as rectangular tensors, for kernels that treat all states at once."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import torch
from torch import Tensor

from asr_fusion.hmm.graph import Graph


@dataclass(frozen=True)
class PaddedGraphs:
    """`B` graphs of up to `S` states with up to `K` arcs at a state. Padding weighs `-inf`.

    Arc 0 of each state is its self-loop.
    """

    pdfs: Tensor  # [B, S]
    start: Tensor  # [B, S]
    final: Tensor  # [B, S]
    sources: Tensor  # [B, K, S] where the arcs into each state come from
    in_weights: Tensor  # [B, K, S]
    targets: Tensor  # [B, K', S] where the arcs out of each state lead
    out_weights: Tensor  # [B, K', S]

    @classmethod
    def of(cls, graphs: Sequence[Graph], device: torch.device, dtype: torch.dtype) -> Self:
        """A graph that several utterances share is laid out and sent to the device once."""
        rows = {graph: row for row, graph in enumerate(dict.fromkeys(graphs))}
        arrays = [graph.arrays for graph in rows]
        shape = len(rows), max(graph.num_states for graph in rows)
        pdfs = np.zeros(shape, np.int64)
        start, final, loops = np.full((3, *shape), -np.inf)
        for row, graph in enumerate(arrays):
            size = len(graph.pdfs)
            pdfs[row] = np.pad(graph.pdfs, (0, shape[1] - size), "edge")
            start[row, :size], final[row, :size] = graph.start, graph.final
            loops[row, :size] = graph.loops
        owners = np.repeat(np.arange(len(rows)), [len(graph.weights) for graph in arrays])
        sources = np.concatenate([graph.sources for graph in arrays])
        targets = np.concatenate([graph.targets for graph in arrays])
        weights = np.concatenate([graph.weights for graph in arrays])
        incoming = _arc_table(loops, owners, targets, sources, weights)
        outgoing = _arc_table(loops, owners, sources, targets, weights)
        order = torch.tensor([rows[graph] for graph in graphs], device=device)
        fields = map(torch.from_numpy, (pdfs, start, final, *incoming, *outgoing))
        return cls(*(x.to(device, dtype if x.is_floating_point() else None)[order] for x in fields))

    def state_scores(self, scores: Tensor) -> Tensor:
        """Each state's scores `[B, T, S]`, from `scores [B, T, P]`."""
        return scores.gather(2, self.pdfs[:, None].expand(-1, scores.shape[1], -1))

    def path_pdfs(self, states: Tensor) -> Tensor:
        """The pdfs of `states [B, T]`, where -1 stays -1."""
        return self.pdfs.gather(1, states.clamp(min=0)).where(states >= 0, -1)


def _arc_table(
    loops: np.ndarray, owners: np.ndarray, here: np.ndarray, there: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each state `here`, the far ends `[B, K, S]` of its arcs, and their weights."""
    batch, size = loops.shape
    keys = owners * size + here
    order = np.argsort(keys, kind="stable")
    slots = 1 + np.arange(len(keys)) - np.searchsorted(keys[order], keys[order])
    shape = batch, 1 + slots.max(initial=0), size
    ends = np.broadcast_to(np.arange(size), shape).copy()
    table = np.full(shape, -np.inf)
    table[:, 0] = loops
    ends[owners[order], slots, here[order]] = there[order]
    table[owners[order], slots, here[order]] = weights[order]
    return ends, table
