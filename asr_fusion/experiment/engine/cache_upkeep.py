"""Seeing and pruning the stage cache, without harm to jobs that are running."""

import json
import math
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from uuid import uuid4

from asr_fusion.base import leases
from asr_fusion.base.locks import Busy, locked
from asr_fusion.base.manifest import MANIFEST

_SECONDS_PER_DAY = 86_400


@dataclass(frozen=True)
class CachedFolder:
    path: Path
    description: str
    bytes: int
    last_used: float

    @property
    def days_unused(self) -> float:
        return max(0.0, time.time() - self.last_used) / _SECONDS_PER_DAY


@contextmanager
def in_use(root: Path) -> Iterator[None]:
    """Protect from pruning all that is used from now to the end of the block."""
    marker = root / "jobs" / f"{math.floor(time.time())}-{uuid4().hex}.lock"
    try:
        with locked(marker):
            marker.touch()  # A lease lies beside it, and does not make it.
            yield
    finally:
        marker.unlink(missing_ok=True)


def list_entries(root: Path) -> list[CachedFolder]:
    """Every entry, the most recently used first."""
    entries = []
    for path in root.glob("*/"):
        # A running job may rename a folder while it is being measured.
        with suppress(FileNotFoundError):
            if path.is_dir() and path.name != "jobs" and path.suffix != leases.SUFFIX:
                entries.append(_describe(path))
    return sorted(entries, key=lambda entry: -entry.last_used)


def prune(root: Path, days: float) -> list[CachedFolder]:
    """Delete what was not used for `days`, and return it."""
    # File times may lag the clock by a moment.
    cutoff = min([time.time() - days * _SECONDS_PER_DAY, *(t - 2 for t in _running_since(root))])
    deleted = []
    for entry in list_entries(root):
        lock = root / f"{entry.path.name.removesuffix('.partial')}.lock"
        with suppress(Busy, FileNotFoundError), locked(lock, timeout=0):
            if _last_used(entry.path) <= cutoff:
                shutil.rmtree(entry.path)
                deleted.append(entry)
    return deleted


def _running_since(root: Path) -> Iterator[int]:
    for marker in root.glob("jobs/*.lock"):
        try:
            with locked(marker, timeout=0):
                pass
            marker.unlink(missing_ok=True)
        except Busy:
            yield int(marker.name.split("-")[0])


def _describe(path: Path) -> CachedFolder:
    try:
        description = json.loads((path / MANIFEST).read_bytes())["description"]
    except (OSError, ValueError, KeyError, TypeError):
        description = "unfinished" if path.suffix == ".partial" else "damaged"
    size = sum(file.stat().st_size for file in path.rglob("*") if file.is_file())
    return CachedFolder(path, description, size, _last_used(path))


def _last_used(path: Path) -> float:
    return (path / MANIFEST if (path / MANIFEST).exists() else path).stat().st_mtime
