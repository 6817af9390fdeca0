"""Which kernels serve a device. The imports are late, as numba and Triton are slow to load."""

import socket
from collections.abc import Sequence
from functools import cache
from types import ModuleType

import numpy as np
import torch

from asr_fusion.base.progress import rank_logger
from asr_fusion.hmm.graph import Graph
from asr_fusion.hmm.kernels import reference
from asr_fusion.hmm.kernels.triton_cache import use_cache_of_this_node


def kernels_for(device: torch.device) -> ModuleType:
    """numba on the CPU, Triton on a CUDA device where it proves right, and else plain torch."""
    if device.type == "cpu":
        from asr_fusion.hmm.kernels import cpu

        return cpu
    return checked_triton(device) if device.type == "cuda" else reference


@cache
def checked_triton(device: torch.device) -> ModuleType:
    """The Triton kernels if they equal the reference on `device`, else the reference."""
    if problem := triton_problem(device):
        rank_logger.warning(
            "the Triton HMM kernels failed their check on %s of %s, so slower torch code runs (%s)",
            device,
            socket.gethostname(),
            problem,
        )
        return reference
    from asr_fusion.hmm.kernels import cuda

    return cuda


def triton_problem(device: torch.device) -> str | None:
    """Why the Triton kernels cannot serve `device`, or None if they can."""
    use_cache_of_this_node()
    try:
        from asr_fusion.hmm.kernels import cuda

        # One graph fits the smallest block, and the other takes two of the largest.
        check_kernels(cuda, device, sizes=(20, cuda.LARGEST_BLOCK + 20))
    # A missing compiler, an old driver and a wrong result all raise different errors.
    except Exception as error:
        return " ".join(f"{type(error).__name__}: {error}".split())[:200]
    return None


def check_kernels(kernels: ModuleType, device: torch.device, sizes: Sequence[int] = (20,)) -> None:
    """Raise unless `kernels` equal the reference on graphs with these numbers of states."""
    for size in sizes:
        problem = _hard_problem(size, device)
        for name in ("forward_backward", "viterbi"):
            found, expected = (getattr(x, name)(*problem) for x in (kernels, reference))
            torch.testing.assert_close(found, expected, rtol=1e-5, atol=1e-5)


def _hard_problem(size: int, device: torch.device) -> tuple[torch.Tensor, list[int], list[Graph]]:
    """Mild and extreme scores, NaN padding, and utterances of one frame and with no path."""
    rng = np.random.default_rng(0)
    pattern = np.eye(size) + np.eye(size, k=1) + np.eye(size)[rng.permutation(size)]
    graph = Graph.from_dense(rng.random(size), pattern * rng.random((size, size)), rng.random(size))
    dead_end = Graph.from_dense([1, 0], np.eye(2), [0, 1])
    scores = rng.normal(size=(4, 4, size)) * np.array([1, 500, 1, 1])[:, None, None]
    scores[2:, 1:] = np.nan
    values = torch.tensor(scores, dtype=torch.float32, device=device)
    return values, [4, 3, 1, 1], [graph, graph, graph, dead_end]
