"""Locks between processes and nodes, which a killed holder never keeps for ever."""

import errno
import math
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from asr_fusion.base.errors import InputError, unknown_choice
from asr_fusion.base.leases import Lease

_KINDS = ("auto", "lease")
# How Lustre, NFS without a lock daemon and others refuse `flock`. 524 is the kernel's ENOTSUPP.
_UNSUPPORTED = {errno.ENOSYS, errno.ENOLCK, errno.ENOTSUP, errno.EOPNOTSUPP, 524}
_SECONDS_UNANNOUNCED = 2


class Busy(Exception):
    """A living process holds the lock."""


class Lock:
    """The operating system's lock on `path`, or a `Lease` where the file system has none."""

    def __init__(self, path: Path) -> None:
        self.path = path
        kind = os.environ.get("ASR_FUSION_LOCKS") or "auto"
        if kind not in _KINDS:
            raise unknown_choice("ASR_FUSION_LOCKS", kind, _KINDS)
        self._lease = Lease(path) if kind == "lease" else None
        # filelock's own fallback never frees the lock of a job that died on another node.
        self._native = FileLock(path, fallback_to_soft=False)

    @property
    def is_lease(self) -> bool:
        return self._lease is not None

    def acquire(self, timeout: float = math.inf) -> bool:
        """False if a living process still holds the lock after `timeout` seconds."""
        if self._lease is None:
            try:
                self._native.acquire(timeout=-1 if timeout == math.inf else timeout)
                return True
            except Timeout:
                return False
            except OSError as error:
                if error.errno not in _UNSUPPORTED:
                    raise
            self._lease = Lease(self.path)
        return self._lease.acquire(timeout)

    def confirm(self) -> None:
        """Call this before publishing what was made under the lock."""
        if self._lease is not None and not self._lease.renew():
            raise InputError(
                f"another job took {self.path} while this one was suspended or cut off from the "
                "file system; the same command goes on"
            )

    def release(self) -> None:
        (self._lease or self._native).release()


@contextmanager
def locked(
    path: Path, timeout: float = math.inf, on_wait: Callable[[], None] | None = None
) -> Iterator[Lock]:
    """Hold the lock for the block, or raise `Busy`. `on_wait` is called if it takes a while."""
    path.parent.mkdir(parents=True, exist_ok=True)
    lock = Lock(path)
    at_first = min(timeout, _SECONDS_UNANNOUNCED)
    if not lock.acquire(at_first):
        if on_wait:
            on_wait()
        if timeout == at_first or not lock.acquire(timeout - at_first):
            raise Busy(path)
    try:
        yield lock
    finally:
        lock.release()
