"""The recursions in plain torch, in the log domain (Rabiner 1989). They run on any device."""

from collections.abc import Sequence

import torch
from torch import Tensor

from asr_fusion.hmm.graph import Graph
from asr_fusion.hmm.kernels.padded import PaddedGraphs


def forward_backward(
    scores: Tensor, lengths: Sequence[int], graphs: Sequence[Graph]
) -> tuple[Tensor, Tensor, Tensor]:
    padded, emission, last = _prepare(scores, lengths, graphs)
    alpha = torch.empty_like(emission)
    alpha[:, 0] = padded.start + emission[:, 0]
    for t in range(1, max(lengths)):
        arriving = _along(alpha[:, t - 1], padded.sources) + padded.in_weights
        alpha[:, t] = arriving.logsumexp(1) + emission[:, t]
    total = (_at_last_frame(alpha, last) + padded.final).logsumexp(1)

    # Dividing by infinity leaves an utterance that has no path with no counts.
    norm = total.where(total.isfinite(), torch.inf)[:, None]
    posteriors = torch.zeros_like(scores)
    stays = torch.zeros_like(padded.final)
    ahead = torch.full_like(padded.final, -torch.inf)
    for t in reversed(range(max(lengths))):
        leaving = _along(ahead, padded.targets) + padded.out_weights
        beta = torch.where((last == t)[:, None], padded.final, leaving.logsumexp(1))
        occupancy = (alpha[:, t] + beta - norm).exp().nan_to_num(0)
        posteriors[:, t].scatter_add_(1, padded.pdfs, occupancy.to(scores.dtype))
        stays += (alpha[:, t] + leaving[:, 0] - norm).exp().nan_to_num(0)
        ahead = beta + emission[:, t]
    self_loops = stays.new_zeros(len(scores), scores.shape[2])
    return total, posteriors, self_loops.scatter_add_(1, padded.pdfs, stays)


def viterbi(
    scores: Tensor, lengths: Sequence[int], graphs: Sequence[Graph]
) -> tuple[Tensor, Tensor, Tensor]:
    padded, emission, last = _prepare(scores, lengths, graphs)
    best = torch.empty_like(emission)
    came_from = torch.zeros_like(emission, dtype=torch.int32)
    best[:, 0] = padded.start + emission[:, 0]
    for t in range(1, max(lengths)):
        reached, arcs = (_along(best[:, t - 1], padded.sources) + padded.in_weights).max(1)
        best[:, t] = reached + emission[:, t]
        came_from[:, t] = padded.sources.gather(1, arcs[:, None])[:, 0]
    total, state = (_at_last_frame(best, last) + padded.final).max(1)

    states = state.new_full(scores.shape[:2], -1)
    for t in reversed(range(max(lengths))):
        on_path = (t <= last) & total.isfinite()
        states[:, t] = state.where(on_path, -1)
        state = came_from[:, t].gather(1, state[:, None])[:, 0].long().where(on_path, state)
    return total, states, padded.path_pdfs(states)


def _prepare(
    scores: Tensor, lengths: Sequence[int], graphs: Sequence[Graph]
) -> tuple[PaddedGraphs, Tensor, Tensor]:
    """The graphs, each state's scores `[B, T, S]` (`-inf` in padding), and last frames `[B]`."""
    dtype = torch.float32 if scores.device.type == "mps" else torch.float64
    padded = PaddedGraphs.of(graphs, scores.device, dtype)
    last = torch.tensor(lengths, device=scores.device) - 1
    emission = padded.state_scores(scores).to(dtype)
    padding = torch.arange(scores.shape[1], device=scores.device) > last[:, None]
    return padded, emission.masked_fill_(padding[..., None], -torch.inf), last


def _along(values: Tensor, ends: Tensor) -> Tensor:
    """`values [B, S]` at the far `ends [B, K, S]` of arcs."""
    return values.gather(1, ends.flatten(1)).view_as(ends)


def _at_last_frame(values: Tensor, last: Tensor) -> Tensor:
    return values[torch.arange(len(values), device=values.device), last.clamp(min=0)]
