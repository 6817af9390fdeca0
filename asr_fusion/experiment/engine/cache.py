"""The stage cache: folders that are built once, under a lock, and appear whole or not at all."""

import hashlib
import json
import logging
import shutil
import time
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass
from pathlib import Path

from asr_fusion.base.locks import Lock, locked
from asr_fusion.base.manifest import CHECKPOINTS, MANIFEST, is_intact, seal
from asr_fusion.training.ranks import Ranks

FORMAT = 1

logger = logging.getLogger(__name__)


def digest(*parts: object) -> str:
    """A short hash of JSON-like values."""
    text = json.dumps([FORMAT, *parts], sort_keys=True, default=str)
    return hashlib.sha256(text.encode()).hexdigest()[:24]


@dataclass(frozen=True)
class Entry:
    key: str
    description: str


class StageCache:
    """Jobs may share `root`. The locks of a job that dies block no one."""

    def __init__(self, root: Path, ranks: Ranks | None = None) -> None:
        self.root = root
        self.ranks = ranks or Ranks()
        self.seconds: dict[str, float] = {}
        """Time spent on each entry that this process built, without that of its inputs."""
        self._checked: set[str] = set()

    def folder(self, entry: Entry, build: Callable[[Path], None]) -> Path:
        """The folder of `entry`, filled by `build` unless it is there and intact. Collective."""
        self.ensure([entry], lambda folders: build(folders[entry]))
        return self.root / entry.key

    def ensure(self, entries: Sequence[Entry], build: Callable[[dict[Entry, Path]], None]) -> None:
        """Have one call of `build` fill the folders of all those `entries` that are missing."""
        unique = {entry.key: entry for entry in entries if entry.key not in self._checked}
        if not unique:
            return
        # Locks are taken in key order, so that two jobs cannot wait for each other.
        wanted = [unique[key] for key in sorted(unique)]
        with ExitStack() as locks:
            missing, held = [], []
            if self.ranks.is_first:
                held = [locks.enter_context(self._locked(entry)) for entry in wanted]
                missing = [entry for entry in wanted if not self._is_intact(entry)]
                for entry in missing:
                    self._start(entry)
            if missing := self.ranks.from_first(missing):
                self._build(missing, build, held)
        self._checked.update(unique)

    def _build(
        self, entries: list[Entry], build: Callable[[dict[Entry, Path]], None], held: list[Lock]
    ) -> None:
        started = time.perf_counter() - sum(self.seconds.values())
        build({entry: self._partial(entry) for entry in entries})
        self.ranks.barrier()
        for lock in held:
            lock.confirm()
        seconds = (time.perf_counter() - sum(self.seconds.values()) - started) / len(entries)
        for entry in entries:
            self.seconds[entry.description] = self.seconds.get(entry.description, 0) + seconds
            if self.ranks.is_first:
                self._finish(entry)
                logger.info("%s (%.1f s)", entry.description, seconds)
        self.ranks.barrier()

    def _locked(self, entry: Entry) -> AbstractContextManager[Lock]:
        return locked(
            self.root / f"{entry.key}.lock",
            on_wait=lambda: logger.info("%s: waiting for another job", entry.description),
        )

    def _partial(self, entry: Entry) -> Path:
        return self.root / f"{entry.key}.partial"

    def _is_intact(self, entry: Entry) -> bool:
        folder = self.root / entry.key
        if not folder.exists():
            return False
        if intact := is_intact(folder):
            (folder / MANIFEST).touch()  # Pruning goes by the time of last use.
        else:
            logger.warning("%s: the cache entry is damaged, and is built again", entry.description)
            shutil.rmtree(folder)
        return intact

    def _start(self, entry: Entry) -> None:
        """Of an earlier try, only the checkpoints are kept."""
        partial = self._partial(entry)
        partial.mkdir(exist_ok=True)
        for leftover in partial.iterdir():
            if leftover.is_file():
                leftover.unlink()
            elif leftover.name != CHECKPOINTS:
                shutil.rmtree(leftover)

    def _finish(self, entry: Entry) -> None:
        partial, folder = self._partial(entry), self.root / entry.key
        seal(partial, entry.description)
        partial.rename(folder)
        shutil.rmtree(folder / CHECKPOINTS, ignore_errors=True)
