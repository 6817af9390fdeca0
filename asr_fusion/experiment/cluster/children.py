"""Ranks as children of this process, which ends them all when one fails."""

import logging
import multiprocessing
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Thread
from typing import Any

import torch
import torch.distributed as dist

from asr_fusion.base.progress import console, show_log
from asr_fusion.experiment.cluster.failures import RankFailure, exit_at_once, explain
from asr_fusion.experiment.cluster.group import form_group, limit_threads, quiet_unless_first
from asr_fusion.experiment.cluster.tasks import Task
from asr_fusion.training.ranks import Ranks

_SECONDS_TO_EXIT = 30


def run_children(work: Callable[[Ranks], Path | None], size: int, accelerator: str) -> Path | None:
    """What `work` gave on the first rank.

    Children get the work itself, not the command line, so none of them starts a sweep again.
    """
    is_verbose = logging.getLogger("asr_fusion").isEnabledFor(logging.INFO)
    children: dict[Connection, BaseProcess] = {}
    with TemporaryDirectory() as folder, _spawning():
        try:
            for rank in range(size):
                reader, writer = multiprocessing.Pipe(duplex=False)
                arguments = work, Task(rank, rank, size), accelerator, folder, is_verbose, writer
                child = multiprocessing.Process(target=_child, args=arguments, name=f"rank {rank}")
                with writer:
                    child.start()
                children[reader] = child
            return _collect(children)[0]
        finally:
            for reader, process in children.items():
                process.kill()
                process.join()
                reader.close()
            console.show_cursor()  # A killed rank may have been drawing a bar.


@contextmanager
def _spawning() -> Iterator[None]:
    """Inside a joblib worker the default method is one that a new interpreter does not know."""
    method = multiprocessing.get_start_method(allow_none=True)
    multiprocessing.set_start_method("spawn", force=True)
    try:
        yield
    finally:
        multiprocessing.set_start_method(method, force=True)


def _collect(children: dict[Connection, BaseProcess]) -> list[Path | None]:
    """Each child's result, once all have ended well."""
    outcomes: dict[Connection, Any] = {}
    while waiting := [reader for reader in children if reader not in outcomes]:
        ready = wait(waiting)
        # A killed rank makes others fail too, so it is looked for first.
        outcomes |= {
            reader: _outcome(reader, children[reader]) for reader in waiting if reader in ready
        }
        for outcome in outcomes.values():
            if isinstance(outcome, RankFailure):
                raise outcome
    for child in children.values():
        child.join(_SECONDS_TO_EXIT)
    return [outcomes[reader] for reader in children]


def _outcome(reader: Connection, child: BaseProcess) -> Any:
    try:
        return reader.recv()
    except EOFError:
        child.join(_SECONDS_TO_EXIT)
        status = child.exitcode or 0
        how = f"was killed by signal {-status}" if status < 0 else f"ended with status {status}"
        raise RankFailure(f"{child.name} {how}; the same command goes on from there") from None


def _child(
    work: Callable[[Ranks], Path | None],
    task: Task,
    accelerator: str,
    folder: str,
    is_verbose: bool,
    parent: Connection,
) -> None:
    watcher = Thread(target=_end_with_parent, daemon=True)
    watcher.start()
    os.environ["RANK"] = str(task.rank)
    try:
        limit_threads(max(1, torch.get_num_threads() // task.size))
        if is_verbose:
            show_log()
        store = dist.FileStore(str(Path(folder, "rendezvous")), task.size)
        with quiet_unless_first(task.rank):
            result = work(form_group(task, accelerator, store))
        dist.destroy_process_group()
    except BaseException as error:
        parent.send(RankFailure(f"rank {task.rank}: {explain(error)}"))
        # It waits to be killed, or the other ranks would fail over its absence and hide the cause.
        watcher.join()
    else:
        parent.send(result)


def _end_with_parent() -> None:
    """An orphan would keep its GPU and its locks."""
    if parent := multiprocessing.parent_process():
        parent.join()
        exit_at_once()
