"""Launches the Triton kernels. Under `TRITON_INTERPRET=1` they also take CPU tensors."""

from collections.abc import Sequence

import torch
import triton
from torch import Tensor

from asr_fusion.hmm.graph import Graph
from asr_fusion.hmm.kernels import triton_loops
from asr_fusion.hmm.kernels.padded import PaddedGraphs

SMALLEST_BLOCK, LARGEST_BLOCK = 128, 1024


def forward_backward(
    scores: Tensor, lengths: Sequence[int], graphs: Sequence[Graph]
) -> tuple[Tensor, Tensor, Tensor]:
    padded = PaddedGraphs.of(graphs, scores.device, torch.float64)
    emission = padded.state_scores(scores)
    batch, frames, size = emission.shape
    occupancy = torch.zeros_like(emission, dtype=torch.float64)
    ahead = occupancy.new_full((batch, 2, size), -torch.inf)
    stays, totals = occupancy.new_zeros(batch, size), occupancy.new_empty(batch)
    with torch.cuda.device_of(scores):
        triton_loops.forward_backward[(batch,)](
            *_inputs(emission, lengths, padded),
            *(padded.targets, padded.out_weights, occupancy, ahead, stays, totals),
            *(frames, size, padded.sources.shape[1], padded.targets.shape[1]),
            BLOCK=_block(size),
        )
    no_path = ~totals.isfinite()[:, None]
    occupancy = occupancy.to(scores.dtype).masked_fill_(no_path[..., None], 0)
    columns = padded.pdfs[:, None].expand_as(occupancy)
    posteriors = scores.new_zeros(scores.shape).scatter_add_(2, columns, occupancy)
    self_loops = stays.new_zeros(batch, scores.shape[2])
    return (
        totals,
        posteriors,
        self_loops.scatter_add_(1, padded.pdfs, stays.masked_fill(no_path, 0)),
    )


def viterbi(
    scores: Tensor, lengths: Sequence[int], graphs: Sequence[Graph]
) -> tuple[Tensor, Tensor, Tensor]:
    padded = PaddedGraphs.of(graphs, scores.device, torch.float64)
    emission = padded.state_scores(scores)
    batch, frames, size = emission.shape
    best, totals = padded.start.new_empty(batch, 2, size), padded.start.new_empty(batch)
    came_from = torch.empty_like(emission, dtype=torch.int32)
    states = padded.pdfs.new_full((batch, frames), -1)
    with torch.cuda.device_of(scores):
        triton_loops.viterbi[(batch,)](
            *_inputs(emission, lengths, padded),
            *(best, came_from, states, totals, frames, size, padded.sources.shape[1]),
            BLOCK=_block(size),
        )
    return totals, states, padded.path_pdfs(states)


def _inputs(emission: Tensor, lengths: Sequence[int], padded: PaddedGraphs) -> tuple[Tensor, ...]:
    counts = torch.tensor(lengths, dtype=torch.int32, device=emission.device)
    return emission, counts, padded.start, padded.final, padded.sources, padded.in_weights


def _block(states: int) -> int:
    return min(max(triton.next_power_of_2(states), SMALLEST_BLOCK), LARGEST_BLOCK)
