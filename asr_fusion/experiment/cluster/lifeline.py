"""Ends all ranks when one fails, on whichever node and in whatever way.

Under NCCL, a rank that waits for a dead one is told nothing, and `srun` leaves it running. So each
rank keeps a plain connection to a thread of the first. On it, the rank reports how its work ended;
if it is killed, the operating system closes the connection. All ranks then get the same verdict.
"""

import secrets
import selectors
import socket
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from threading import Event, Thread

import torch.distributed as dist

from asr_fusion.experiment.cluster.failures import RankFailure, exit_at_once, explain
from asr_fusion.experiment.cluster.tasks import TIME_TO_JOIN, Task, listen

_SUCCESS = "success"
_KILLED = "rank {} was killed, perhaps for lack of memory; the same command goes on from there"
# After a verdict of failure, a rank gets this long to end in good order.
_GRACE_SECONDS = 5.0
# A killed rank can make others fail in the same instant, and they must not take the blame.
_SECONDS_BEFORE_REPORTING = 0.5
_SECONDS_TO_GREET = 10.0


@contextmanager
def lifeline(task: Task, store: dist.Store) -> Iterator[None]:
    """Leave the block when all ranks have finished it, or by a `RankFailure` when any has failed.

    A rank that is stuck in the block by then has its process ended.
    """
    line = _Line(_host(task, store) if task.rank == 0 else _call(task, store))
    try:
        yield
    except BaseException as error:
        failure = line.report_failure(task.rank, error)
        if isinstance(error, Exception):
            raise RankFailure(failure) from error
        raise
    else:
        if (verdict := line.report(_SUCCESS)) != _SUCCESS:
            raise RankFailure(verdict)
    finally:
        line.close()


class _Line:
    """A rank's end of its connection, with a thread that waits for the verdict."""

    def __init__(self, connection: socket.socket) -> None:
        self._connection = connection
        self._verdict = ""
        self._has_verdict, self._has_left = Event(), Event()
        Thread(target=self._watch, daemon=True).start()

    def report(self, outcome: str, timeout: float | None = None) -> str:
        """The verdict; or `outcome`, if none comes in time."""
        self._has_left.set()
        _send(self._connection, outcome)
        return self._verdict if self._has_verdict.wait(timeout) else outcome

    def report_failure(self, rank: int, error: BaseException) -> str:
        self._has_left.set()
        if self._has_verdict.wait(_SECONDS_BEFORE_REPORTING):
            return self._verdict
        outcome = f"rank {rank} on {socket.gethostname()}: {explain(error)}"
        return self.report(outcome, _GRACE_SECONDS)

    def close(self) -> None:
        self._connection.close()

    def _watch(self) -> None:
        self._verdict = _receive(self._connection) or _KILLED.format(0)
        self._has_verdict.set()
        if not self._has_left.wait(_GRACE_SECONDS):
            with suppress(OSError):
                print(f"Error: {self._verdict}", file=sys.stderr)
            exit_at_once()


def _host(task: Task, store: dist.Store) -> socket.socket:
    """Wait for all ranks to call, and start judging. Returns the first rank's own connection."""
    own, own_other_end = socket.socketpair()
    callers = {0: own_other_end}
    password = secrets.token_hex(8)
    patience = TIME_TO_JOIN.total_seconds()
    deadline = time.monotonic() + patience
    with listen(task) as server:
        store.set("lifeline", f"{server.getsockname()[1]} {password}")
        while len(callers) < task.size and (left := deadline - time.monotonic()) > 0:
            server.settimeout(left)
            with suppress(TimeoutError):
                caller = server.accept()[0]
                if (rank := _greeting(caller, password)) is None:
                    caller.close()
                else:
                    callers[rank] = caller
    if missing := [str(rank) for rank in range(task.size) if rank not in callers]:
        verdict = (
            f"rank {', '.join(missing)} of {task.size} did not join in {patience:.0f} s; "
            "every task must run the same command"
        )
        _announce(verdict, callers)
        own.close()
        raise RankFailure(verdict)
    Thread(target=lambda: _announce(_judge(callers), callers), daemon=True).start()
    return own


def _call(task: Task, store: dist.Store) -> socket.socket:
    port, password = store.get("lifeline").decode().split()
    connection = socket.create_connection((task.address, int(port)))
    connection.sendall(f"{password}{task.rank:8}".encode())
    return connection


def _greeting(caller: socket.socket, password: str) -> int | None:
    """The caller's rank, or None for a stranger."""
    with suppress(OSError, ValueError):
        caller.settimeout(_SECONDS_TO_GREET)
        text = caller.recv(len(password) + 8, socket.MSG_WAITALL).decode()
        caller.settimeout(None)
        if text.startswith(password):
            return int(text.removeprefix(password))
    return None


def _judge(callers: dict[int, socket.socket]) -> str:
    """The first failure, or success once every rank has reported that."""
    with selectors.DefaultSelector() as waiting:
        for rank, caller in callers.items():
            waiting.register(caller, selectors.EVENT_READ, rank)
        while waiting.get_map():
            for key, _ in waiting.select():
                waiting.unregister(key.fileobj)
                if (outcome := _receive(callers[key.data])) != _SUCCESS:
                    return outcome or _KILLED.format(key.data)
    return _SUCCESS


def _announce(verdict: str, callers: dict[int, socket.socket]) -> None:
    # The first rank comes last, as this thread ends with its process.
    for rank in sorted(callers, reverse=True):
        with callers[rank] as caller:
            _send(caller, verdict)


def _send(connection: socket.socket, text: str) -> None:
    """Each side sends one line."""
    with suppress(OSError):
        connection.sendall(" ".join(text.splitlines()).encode(errors="replace") + b"\n")


def _receive(connection: socket.socket) -> str:
    """The other side's line, or nothing if it has gone."""
    try:
        with connection.makefile("rb") as file:
            return file.readline().decode(errors="replace").strip()
    except OSError:
        return ""
