"""Starting the ranks of a run, or joining those that `srun` or `torchrun` started."""

import atexit
import os
import signal
import sys
from collections.abc import Callable
from functools import partial
from itertools import count
from pathlib import Path
from typing import TypeVar

import torch
import torch.distributed as dist

from asr_fusion.base.errors import InputError
from asr_fusion.experiment.cluster.children import run_children
from asr_fusion.experiment.cluster.devices import choose_device
from asr_fusion.experiment.cluster.failures import RankFailure
from asr_fusion.experiment.cluster.group import form_group, limit_threads, quiet_unless_first
from asr_fusion.experiment.cluster.lifeline import lifeline
from asr_fusion.experiment.cluster.tasks import Task, find_task, open_store
from asr_fusion.experiment.recipes.settings import TrainerSettings
from asr_fusion.training.ranks import Ranks

Job = TypeVar("Job")
Work = Callable[[Job, Ranks], Path | None]

_SECONDS_TO_EXIT = 30
_launches = count()


def launch(work: Work[Job], job: Job, trainer: TrainerSettings) -> Path | None:
    """Call `work` on every rank. Returns what it gave on this process, or on the first child.

    If one of several ranks fails, all end, and this raises a `RankFailure`.
    """
    size = trainer.devices * trainer.num_nodes
    if task := find_task():
        if size not in (1, task.size):
            raise InputError(
                f"{task.size} tasks were started, but trainer.devices={trainer.devices} and "
                f"trainer.num_nodes={trainer.num_nodes}; leave both out, or make their "
                f"product {task.size}"
            )
        return _join(partial(work, job), task, trainer.accelerator)
    if trainer.num_nodes > 1:
        raise InputError(
            f"trainer.num_nodes={trainer.num_nodes} needs {size} tasks from srun or torchrun, "
            "or -m launcher=slurm"
        )
    if size == 1:
        return work(job, Ranks(device=_device(trainer, 0)))
    return run_children(partial(work, job), size, trainer.accelerator)


def _join(work: Callable[[Ranks], Path | None], task: Task, accelerator: str) -> Path | None:
    # Where SLURM binds no task to its cores, each would start a thread for all of the node's.
    if "OMP_NUM_THREADS" not in os.environ and "SLURM_CPUS_PER_TASK" in os.environ:
        limit_threads(min(torch.get_num_threads(), int(os.environ["SLURM_CPUS_PER_TASK"])))
    atexit.unregister(_limit_exit)
    try:
        store = dist.PrefixStore(f"asr-fusion/{task.attempt}/{next(_launches)}", open_store(task))
        with lifeline(task, store), quiet_unless_first(task.rank):
            result = work(form_group(task, accelerator, store))
    except dist.DistError as error:
        raise RankFailure(
            f"rank {task.rank} did not find the first rank at {task.address}:{task.port}; "
            f"MASTER_ADDR and MASTER_PORT can name another place. {error}"
        ) from None
    except BaseException:
        atexit.register(_limit_exit)
        raise
    dist.destroy_process_group()
    return result


def _limit_exit() -> None:
    """The group of a failed run is destroyed when Python ends, and that may hang under NCCL."""
    if sys.platform != "win32":
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        signal.alarm(_SECONDS_TO_EXIT)


def _device(trainer: TrainerSettings, local_rank: int) -> torch.device:
    return choose_device(trainer.accelerator, local_rank)
