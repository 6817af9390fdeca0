"""A lock for file systems without `flock`. It lapses when its holder stops renewing it.

A lease is a folder with one file, named after its holder. Taking it is a rename, which fails
while that file is there. Breaking it deletes the file by name, so it cannot hit a successor.
filelock's leases need an atomic exchange of names, which NFS and Lustre lack.
"""

import errno
import os
import shutil
import time
from contextlib import suppress
from pathlib import Path
from threading import Event, Thread
from uuid import uuid4

SUFFIX = ".lease"
RENEWAL_SECONDS = 2.0
LAPSE_SECONDS = 120.0
# The clocks of nodes may differ, so even a lease that looks old is watched for some renewals.
_RENEWALS_WATCHED = 5


class Lease:
    def __init__(self, path: Path) -> None:
        self._folder = path.with_name(path.name + SUFFIX)
        self._name = uuid4().hex
        self._released = Event()
        self._watched: tuple[Path, float] | None = None
        self._lapses_at = 0.0

    def acquire(self, timeout: float) -> bool:
        """False after `timeout` seconds, but only once the holder has shown a sign of life."""
        deadline, is_alive = time.monotonic() + timeout, False
        while True:
            holder = self._holder()
            if holder is None:
                if self._take():
                    self._released = Event()
                    Thread(target=self._keep_renewing, args=[self._released], daemon=True).start()
                    return True
            elif holder != self._watched:
                is_alive = self._watched is not None
                left = min(LAPSE_SECONDS, holder[1] + LAPSE_SECONDS - time.time())
                self._watched = holder
                self._lapses_at = time.monotonic() + max(left, _RENEWALS_WATCHED * RENEWAL_SECONDS)
            elif time.monotonic() > self._lapses_at:
                holder[0].unlink(missing_ok=True)
                continue
            if is_alive and time.monotonic() >= deadline:
                return False
            time.sleep(RENEWAL_SECONDS / 4)

    def renew(self) -> bool:
        """False if the lease has lapsed and was broken."""
        try:
            os.utime(self._folder / self._name)
        except OSError as error:
            if error.errno in (errno.ENOENT, errno.ESTALE):
                return False
            raise
        return True

    def release(self) -> None:
        self._released.set()
        with suppress(OSError):
            (self._folder / self._name).unlink()
            self._folder.rmdir()

    def _keep_renewing(self, released: Event) -> None:
        while not released.wait(RENEWAL_SECONDS):
            with suppress(OSError):  # A file server may be away for a moment.
                self.renew()

    def _holder(self) -> tuple[Path, float] | None:
        """The holder's file, and when it was last renewed."""
        try:
            for path in self._folder.iterdir():
                with path.open("rb") as file:  # Opening makes NFS ask the server.
                    return path, os.fstat(file.fileno()).st_mtime
        except OSError as error:
            if error.errno not in (errno.ENOENT, errno.ESTALE):
                raise
        return None

    def _take(self) -> bool:
        claim = self._folder.with_name(f".{self._name}{SUFFIX}")
        claim.mkdir()
        try:
            (claim / self._name).touch()
            with suppress(OSError):
                self._folder.rmdir()  # Not every file system renames onto an empty folder.
            claim.rename(self._folder)
        except OSError as error:
            shutil.rmtree(claim, ignore_errors=True)
            if error.errno in (errno.ENOTEMPTY, errno.EEXIST):
                return False
            raise
        return True
