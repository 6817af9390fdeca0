"""Batched forward-backward and Viterbi: checks, the choice of kernel, and the gradient."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, get_args

import torch
from torch import Tensor
from torch.autograd.function import once_differentiable

from asr_fusion.base.errors import InputError, unknown_choice
from asr_fusion.hmm.batches import Lengths, checked_batch
from asr_fusion.hmm.graph import Graph
from asr_fusion.hmm.kernels import reference
from asr_fusion.hmm.kernels.choice import kernels_for

Backend: TypeAlias = Literal["auto", "torch"]

MAX_CELLS = 100_000_000
"""The most graph states x frames of one utterance. A cell takes 16 bytes on the CPU."""


@dataclass(frozen=True)
class Occupancy:
    """Sums over all paths. An utterance with no path has `-inf` and no counts."""

    log_likelihood: Tensor  # [B]
    posteriors: Tensor  # [B, T, P], 0 in padding
    self_loops: Tensor  # [B, P] expected self-loop counts


@dataclass(frozen=True)
class BestPath:
    """The best path of each utterance: -1 in padding, and where `score` is `-inf`."""

    score: Tensor  # [B]
    states: Tensor  # [B, T]
    pdfs: Tensor  # [B, T]


def forward_backward(
    scores: Tensor, lengths: Lengths, graphs: Graph | Sequence[Graph], *, backend: Backend = "auto"
) -> Occupancy:
    """Sum over all paths, given log `scores [B, T, P]` and one graph or one per utterance.

    The log-likelihood is differentiable in `scores`: its gradient is the posteriors. Padding may
    hold anything. `backend="torch"` takes the plain recursion in place of the device's kernel.
    """
    values, frames, per_utterance = _checked(scores, lengths, graphs, backend)
    if not any(frames):
        total = values.new_full((len(frames),), -torch.inf)
        posteriors, self_loops = torch.zeros_like(values), values.new_zeros(values.shape[::2])
    else:
        total, posteriors, self_loops = _run(
            "forward_backward", values, frames, per_utterance, backend
        )
    log_likelihood = _WithGradient.apply(scores, total.to(values.dtype), posteriors)
    return Occupancy(log_likelihood, posteriors, self_loops.to(values.dtype))


def viterbi(
    scores: Tensor, lengths: Lengths, graphs: Graph | Sequence[Graph], *, backend: Backend = "auto"
) -> BestPath:
    """The best path, from the same arguments as `forward_backward`.

    The score is differentiable in `scores`: its gradient is 1 along the path.
    """
    values, frames, per_utterance = _checked(scores, lengths, graphs, backend)
    if not any(frames):
        total = values.new_full((len(frames),), -torch.inf)
        states, pdfs = values.new_full((2, *values.shape[:2]), -1, dtype=torch.int64)
    else:
        total, states, pdfs = _run("viterbi", values, frames, per_utterance, backend)
    total = total.to(values.dtype)
    if scores.requires_grad and torch.is_grad_enabled():
        on_path = pdfs[..., None] == torch.arange(values.shape[2], device=values.device)
        total = _WithGradient.apply(scores, total, on_path)
    return BestPath(total, states, pdfs)


class _WithGradient(torch.autograd.Function):
    """Ties `total [B]` to `scores`, given its known `gradient [B, T, P]`."""

    @staticmethod
    def forward(ctx: Any, scores: Tensor, total: Tensor, gradient: Tensor) -> Tensor:
        ctx.save_for_backward(gradient)
        return total.clone()

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, upstream: Tensor) -> tuple[Tensor, None, None]:
        (gradient,) = ctx.saved_tensors
        return upstream[:, None, None] * gradient, None, None


def _checked(
    scores: Tensor, lengths: Lengths, graphs: Graph | Sequence[Graph], backend: Backend
) -> tuple[Tensor, list[int], list[Graph]]:
    if backend not in get_args(Backend):
        raise unknown_choice("backend", backend, get_args(Backend))
    values, frames = checked_batch(scores, lengths)
    per_utterance = [graphs] * len(frames) if isinstance(graphs, Graph) else list(graphs)
    if len(per_utterance) != len(frames):
        raise InputError(
            f"{len(frames)} utterances need one graph or one each, not {len(per_utterance)}"
        )
    for graph in set(per_utterance):
        if (highest := graph.arrays.pdfs.max()) >= values.shape[2]:
            raise InputError(f"a graph emits pdf {highest}, but scores has {values.shape[2]} pdfs")
    for length, graph in zip(frames, per_utterance, strict=True):
        if length * graph.num_states > MAX_CELLS:
            raise InputError(
                f"an utterance of {length:,} frames and {graph.num_states:,} graph states is past "
                f"the limit of {MAX_CELLS:,} frames x states: cut it into shorter segments"
            )
    return values, frames, per_utterance


def _run(
    name: str, scores: Tensor, lengths: list[int], graphs: list[Graph], backend: Backend
) -> Sequence[Tensor]:
    """The results of the kernel `name`, on slices of the batch that stay within `MAX_CELLS`."""
    kernels = kernels_for(scores.device) if backend == "auto" else reference
    step = len(graphs)
    if not getattr(kernels, "ONE_UTTERANCE_AT_A_TIME", False):
        rows = scores.shape[1] + 2 * max(graph.most_arcs for graph in graphs)
        step = max(1, MAX_CELLS // (rows * max(graph.num_states for graph in graphs)))
    parts = [slice(first, first + step) for first in range(0, len(graphs), step)]
    results = [getattr(kernels, name)(scores[x], lengths[x], graphs[x]) for x in parts]
    return results[0] if len(parts) == 1 else [torch.cat(x) for x in zip(*results, strict=True)]
