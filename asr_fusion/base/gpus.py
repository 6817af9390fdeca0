"""Whether a GPU that the machine lists can really be used."""

import warnings

import torch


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
