"""This process as one of the tasks that `srun` or `torchrun` started."""

import os
import re
import socket
import subprocess
from dataclasses import dataclass
from datetime import timedelta
from functools import cache

import torch.distributed as dist

from asr_fusion.base.errors import InputError

TIME_TO_JOIN = timedelta(minutes=10)

_LOOPBACK = "127.0.0.1"
# Below the ports that Linux gives to outgoing connections.
_PORTS = range(15_000, 30_000)


@dataclass(frozen=True)
class Task:
    rank: int
    local_rank: int
    size: int
    nodes: int = 1
    address: str = _LOOPBACK
    """Of the first rank's node."""
    port: int = 0
    attempt: str = ""
    """Tells these tasks from any others that may meet at the same port."""
    on_one_machine: bool = True


@cache
def find_task() -> Task | None:
    """None for a process that was started by itself."""
    if "TORCHELASTIC_RUN_ID" in os.environ:
        return _torchrun_task()
    if int(os.environ.get("SLURM_STEP_NUM_TASKS", 1)) > 1 and not _is_typed_in_slurm_shell():
        return _slurm_task()
    return None


@cache
def open_store(task: Task) -> dist.Store:
    """The store at which the tasks meet. It stays open, for a process that makes several runs."""
    if "TORCHELASTIC_RUN_ID" in os.environ:
        return next(dist.rendezvous("env://", timeout=TIME_TO_JOIN))[0]
    return dist.TCPStore(
        task.address,
        task.port,
        is_master=task.rank == 0,
        timeout=TIME_TO_JOIN,
        wait_for_workers=False,
        master_listen_fd=listen(task, task.port).detach() if task.rank == 0 else None,
    )


def listen(task: Task, port: int = 0) -> socket.socket:
    """A server for the other tasks. Those of one node need none that the network can reach."""
    try:
        if task.on_one_machine:
            return socket.create_server((_LOOPBACK, port), backlog=socket.SOMAXCONN)
        both = socket.has_dualstack_ipv6()
        family = socket.AF_INET6 if both else socket.AF_INET
        return socket.create_server(
            ("", port), family=family, backlog=socket.SOMAXCONN, dualstack_ipv6=both
        )
    except OSError as error:
        raise InputError(
            f"the ranks cannot meet at port {port}: {error.strerror}; set MASTER_PORT to another"
        ) from None


def _torchrun_task() -> Task:
    rank, local_rank, size, port = (
        int(os.environ[name]) for name in ("RANK", "LOCAL_RANK", "WORLD_SIZE", "MASTER_PORT")
    )
    nodes = int(os.environ.get("GROUP_WORLD_SIZE", 1))
    address = _LOOPBACK if nodes == 1 else os.environ["MASTER_ADDR"]
    attempt = os.environ.get("TORCHELASTIC_RESTART_COUNT", "0")
    return Task(rank, local_rank, size, nodes, address, port, attempt, nodes == 1)


def _slurm_task() -> Task:
    """From the step's variables, since a step may have only a part of its job's nodes and tasks."""
    names = "PROCID", "LOCALID", "STEP_NUM_TASKS", "STEP_NUM_NODES", "JOB_ID", "STEP_ID"
    rank, local_rank, size, nodes, job, step = (int(os.environ[f"SLURM_{n}"]) for n in names)
    address = os.environ.get("MASTER_ADDR") or (
        _LOOPBACK if nodes == 1 else _node_address(_first_node(os.environ["SLURM_STEP_NODELIST"]))
    )
    # Neighbouring jobs, and the steps of one job, may run on one node at the same time.
    port = int(os.environ.get("MASTER_PORT") or _PORTS[(job + 1009 * step) % len(_PORTS)])
    return Task(rank, local_rank, size, nodes, address, port, f"{job}.{step}", address == _LOOPBACK)


def _is_typed_in_slurm_shell() -> bool:
    """The shell of `srun -n 4 --pty bash` counts four tasks, but no other runs this command."""
    is_the_task = os.environ.get("SLURM_TASK_PID") == str(os.getpid())
    return "SLURM_PTY_PORT" in os.environ and os.isatty(0) and not is_the_task


def _first_node(nodes: str) -> str:
    """Such as `a1-07` of `a[1-2]-[07,09],b3`."""
    return re.sub(r"\[(\d+)[^]]*\]", r"\1", nodes).split(",")[0]


def _node_address(node: str) -> str:
    """A node's name need not be a host name. In a container without `scontrol`, it has to be."""
    try:
        command = ["scontrol", "show", "node", node]
        shown = subprocess.run(command, capture_output=True, text=True, timeout=60).stdout
    except (OSError, subprocess.TimeoutExpired):
        return node
    return found[1] if (found := re.search(r"NodeAddr=(\S+)", shown)) else node
