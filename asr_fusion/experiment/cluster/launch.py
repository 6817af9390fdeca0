"""Starting the ranks of a run, or joining those that `srun` or `torchrun` started."""

import logging
import multiprocessing
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar

import torch
import torch.distributed as dist
from torch.multiprocessing import ProcessExitedException, ProcessRaisedException, start_processes

from asr_fusion.base.errors import InputError
from asr_fusion.base.progress import show_log
from asr_fusion.experiment.cluster.devices import choose_device
from asr_fusion.experiment.recipes.settings import TrainerSettings
from asr_fusion.training.ranks import Ranks

Job = TypeVar("Job")
Work = Callable[[Job, Ranks], Path | None]

# A rank waits this long for the first one, which may itself wait for another job's stage.
_PATIENCE = timedelta(days=2)


def launch(work: Work[Job], job: Job, trainer: TrainerSettings) -> Path | None:
    """Call `work` on every rank. Returns what it gave on this process, or on the first child."""
    size = trainer.devices * trainer.num_nodes
    if cluster := _cluster_environment():
        return _join_cluster(work, job, trainer, cluster)
    if trainer.num_nodes > 1:
        raise InputError(
            f"trainer.num_nodes={trainer.num_nodes} needs {size} tasks from srun or torchrun, "
            "or -m launcher=slurm"
        )
    if size == 1:
        return work(job, Ranks(device=_device(trainer, 0)))
    return _spawn(work, job, trainer)


def _cluster_environment() -> Any:
    if (
        "TORCHELASTIC_RUN_ID" not in os.environ
        and int(os.environ.get("SLURM_STEP_NUM_TASKS", 1)) < 2
    ):
        return None
    from lightning.fabric.plugins.environments import SLURMEnvironment, TorchElasticEnvironment

    return TorchElasticEnvironment() if TorchElasticEnvironment.detect() else SLURMEnvironment()


def _join_cluster(work: Work[Job], job: Job, trainer: TrainerSettings, cluster: Any) -> Path | None:
    size = cluster.world_size()
    if size != trainer.devices * trainer.num_nodes:
        raise InputError(
            f"{size} tasks were started, but trainer.devices={trainer.devices} and "
            f"trainer.num_nodes={trainer.num_nodes}; their product must be {size}"
        )
    os.environ.setdefault("MASTER_ADDR", cluster.main_address)
    os.environ.setdefault("MASTER_PORT", str(cluster.main_port))
    device = _device(trainer, cluster.local_rank())
    with _process_group(
        "env://", Ranks(cluster.global_rank(), size, device, trainer.num_nodes)
    ) as ranks:
        return work(job, ranks)


def _spawn(work: Work[Job], job: Job, trainer: TrainerSettings) -> Path:
    """Children get the job itself, not the command line, so none of them starts a sweep again."""
    # Inside a joblib worker the default method is one that a new interpreter does not know.
    method = multiprocessing.get_start_method(allow_none=True)
    multiprocessing.set_start_method("spawn", force=True)
    is_verbose = logging.getLogger("asr_fusion").isEnabledFor(logging.INFO)
    with TemporaryDirectory() as name:
        shared = Path(name)
        arguments = (work, job, trainer, shared, is_verbose)
        try:
            start_processes(_child, arguments, nprocs=trainer.devices, start_method="spawn")
        except (ProcessExitedException, ProcessRaisedException) as failure:
            for report in shared.glob("error-*"):
                raise InputError(report.read_text("utf-8")) from None
            if isinstance(failure, ProcessExitedException):
                raise InputError(f"{failure}; the same command goes on from there") from None
            raise
        finally:
            multiprocessing.set_start_method(method, force=True)
        return Path(os.fsdecode((shared / "result").read_bytes()))


def _child(
    rank: int, work: Work[Job], job: Job, trainer: TrainerSettings, shared: Path, is_verbose: bool
) -> None:
    threads = max(1, torch.get_num_threads() // trainer.devices)
    os.environ["RANK"] = str(rank)
    if "numba" in sys.modules:
        sys.modules["numba"].set_num_threads(min(threads, sys.modules["numba"].get_num_threads()))
    else:
        os.environ["NUMBA_NUM_THREADS"] = str(threads)
    # After numba, whose start resets the threads of the OpenMP runtime that it shares with torch.
    torch.set_num_threads(threads)
    if sys.platform == "linux":
        os.environ.setdefault("GLOO_SOCKET_IFNAME", "lo")
    if is_verbose:
        show_log()
    own = Ranks(rank, trainer.devices, _device(trainer, rank))
    with _process_group((shared / "rendezvous").as_uri(), own) as ranks:
        try:
            result = work(job, ranks)
        except (InputError, OSError) as error:
            (shared / f"error-{rank}").write_text(str(error), "utf-8")
            raise
    if result is not None:
        (shared / "result").write_bytes(os.fsencode(result))


@contextmanager
def _process_group(address: str, ranks: Ranks) -> Iterator[Ranks]:
    if not ranks.is_first:
        logging.getLogger("asr_fusion").setLevel(logging.ERROR)
    backend = "nccl" if ranks.device.type == "cuda" else "gloo"
    dist.init_process_group(backend, address, _PATIENCE, ranks.size, ranks.rank)
    try:
        yield ranks
    finally:
        dist.destroy_process_group()


def _device(trainer: TrainerSettings, local_rank: int) -> torch.device:
    return choose_device(trainer.accelerator, local_rank)
