"""Whether a GPU that the machine lists can really be used."""

import logging
import warnings
from functools import cache

import torch

logger = logging.getLogger(__name__)


def gpu_problem(index: int = 0) -> str | None:
    """Why torch cannot compute on GPU `index`, or None if it can. This takes the GPU into use.

    Only a trial tells: torch also counts a GPU whose driver is too old, one that it has no
    kernels for, and one that another process holds.
    """
    try:
        with warnings.catch_warnings(action="ignore"):
            torch.ones(1, device=torch.device("cuda", index)).add(1).item()
    except Exception as error:  # Its class differs with the cause and the build.
        return str(error).strip().partition("\n")[0] or type(error).__name__
    return None


def best_device() -> torch.device:
    """For work outside a run: the current GPU if it works, and else the CPU."""
    return _tried_device()


@cache
def _tried_device() -> torch.device:
    if not torch.cuda.is_available():
        return torch.device("cpu")
    index = torch.cuda.current_device() if torch.cuda.is_initialized() else 0
    if problem := gpu_problem(index):
        logger.warning("GPU %d cannot be used, so the CPU takes its place: %s", index, problem)
        return torch.device("cpu")
    return torch.device("cuda", index)
