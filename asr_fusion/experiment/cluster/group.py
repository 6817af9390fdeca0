"""Making one group of the ranks, whoever started them."""

import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta

import torch
import torch.distributed as dist

from asr_fusion.experiment.cluster.devices import check_devices, choose_device, gpu_identity
from asr_fusion.experiment.cluster.tasks import Task
from asr_fusion.training.ranks import Ranks

# A rank waits this long for the first one, which may itself wait for another job's stage.
_PATIENCE = timedelta(days=2)


def form_group(task: Task, accelerator: str, store: dist.Store) -> Ranks:
    """The caller destroys the group, but only after success: under NCCL, that waits for all."""
    store.set_timeout(_PATIENCE)
    device = choose_device(accelerator, task.local_rank)
    # Ranks that chose different backends would wait for each other for ever.
    store.set(f"gpu-{task.rank}", gpu_identity(device))
    check_devices([store.get(f"gpu-{rank}").decode() for rank in range(task.size)])
    if task.on_one_machine and sys.platform == "linux":
        os.environ.setdefault("GLOO_SOCKET_IFNAME", "lo")
    if dist.is_initialized():
        dist.destroy_process_group()  # That of a failed run, which all ranks have left by now.
    backend = "nccl" if device.type == "cuda" else "gloo"
    dist.init_process_group(
        backend, store=store, timeout=_PATIENCE, world_size=task.size, rank=task.rank
    )
    return Ranks(task.rank, task.size, device, task.nodes)


@contextmanager
def quiet_unless_first(rank: int) -> Iterator[None]:
    logger = logging.getLogger("asr_fusion")
    level = logger.level
    logger.setLevel(logging.ERROR if rank else level)
    try:
        yield
    finally:
        logger.setLevel(level)


def limit_threads(threads: int) -> None:
    if "numba" in sys.modules:
        sys.modules["numba"].set_num_threads(min(threads, sys.modules["numba"].get_num_threads()))
    else:
        os.environ["NUMBA_NUM_THREADS"] = str(threads)
    # After numba, whose start resets the threads of the OpenMP runtime that it shares with torch.
    torch.set_num_threads(threads)
