"""The device of each rank."""

import socket
from collections.abc import Sequence

import torch

from asr_fusion.base.errors import InputError
from asr_fusion.base.gpus import gpu_problem
from asr_fusion.base.progress import rank_logger


def choose_device(accelerator: str, local_rank: int = 0) -> torch.device:
    """The device for `trainer.accelerator`. A GPU is tried first, and becomes the current one."""
    gpus = 0 if accelerator == "cpu" else torch.cuda.device_count()
    if not gpus:
        if accelerator == "gpu":
            raise InputError(
                "trainer.accelerator=gpu, but this process sees no GPU; "
                "ask the scheduler for one, or set trainer.accelerator=cpu"
            )
        return torch.device("cpu")
    # Under `--gpus-per-task`, each task sees only its own GPUs, and numbers them from 0.
    index = local_rank % gpus
    if problem := gpu_problem(index):
        if accelerator == "gpu":
            raise InputError(f"GPU {index} cannot be used: {problem}")
        rank_logger.warning("GPU %d cannot be used, so the CPU takes its place: %s", index, problem)
        return torch.device("cpu")
    torch.cuda.set_device(index)
    return torch.device("cuda", index)


def gpu_identity(device: torch.device) -> str:
    """The same text in all processes that use one GPU, whatever they number it. Empty for a CPU."""
    if device.type != "cuda":
        return ""
    return f"{torch.cuda.get_device_properties(device).uuid} of {socket.gethostname()}"


def check_devices(identities: Sequence[str]) -> None:
    """Refuse the ranks' devices, given by `gpu_identity`, if they could not form one group."""
    if not any(identities):
        return
    if not all(identities):
        raise InputError(
            f"rank {identities.index('')} has no usable GPU, though other ranks have; "
            "trainer.accelerator=gpu tells why, and trainer.accelerator=cpu does without"
        )
    for rank, identity in enumerate(identities):
        if (earlier := identities.index(identity)) != rank:
            raise InputError(
                f"{len(identities)} ranks need as many GPUs, but ranks {earlier} and {rank} would "
                f"share GPU {identity}; start fewer ranks, or set trainer.accelerator=cpu"
            )
