"""The cache folder: its room and speed, and whether all ranks share it and its locks."""

import os
import shutil
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from time import perf_counter
from typing import Any
from uuid import uuid4

from asr_fusion.base.folders import cache_folder
from asr_fusion.base.locks import Busy, locked
from asr_fusion.doctor.findings import Finding, attempt

Gather = Callable[[Any], list[Any]]

_MEGABYTES_WRITTEN = 16
_LITTLE_ROOM = 5e9
_ELSEWHERE = "set ASR_FUSION_CACHE to a folder that every node can write to"


def check_storage(
    rank: int = 0, nodes: int = 1, gather: Gather = lambda own: [own]
) -> list[Finding]:
    """Collective. A rank that fails a step still meets the others after it."""
    folder = cache_folder() / f".doctor-{gather(uuid4().hex)[0]}"
    try:
        written = attempt("cache", lambda: _write(folder / f"rank-{rank}"), _ELSEWHERE)
        statuses = gather(written.status)
        if "failure" in statuses:
            return [written]
        # Opened by name, since a listing may be out of date.
        unseen = [n for n in range(len(statuses)) if not (folder / f"rank-{n}").is_file()]
        if any(gather(unseen)):
            detail = f"the ranks do not all see the same files in {folder.parent}"
            return [written, Finding("sharing", "failure", detail, _ELSEWHERE)]
        return [written, _check_locks(folder / "lock", rank, nodes, gather)]
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _write(path: Path) -> Finding:
    path.parent.mkdir(parents=True, exist_ok=True)
    content, started = os.urandom(_MEGABYTES_WRITTEN * 10**6), perf_counter()
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    speeds = {"MB/s written": _MEGABYTES_WRITTEN / (perf_counter() - started)}
    if shutil.disk_usage(path.parent).free < _LITTLE_ROOM:
        detail = f"{cache_folder()} has under {_LITTLE_ROOM / 1e9:.0f} GB free"
        advice = "`asr-fusion cache --prune 30` makes room, and ASR_FUSION_CACHE names another disk"
        return Finding("cache", "warning", detail, advice, speeds)
    return Finding("cache", "ok", str(cache_folder()), speeds=speeds)


def _check_locks(path: Path, rank: int, nodes: int, gather: Gather) -> Finding:
    """While the first rank holds a lock, every rank must fail to take it."""
    advice = "set ASR_FUSION_LOCKS=lease for every job that uses this cache"
    with ExitStack() as held:

        def hold() -> Finding:
            lock = held.enter_context(locked(path, timeout=0))
            kind = "leases" if lock.is_lease else "the system's locks"
            reach = f"across {nodes} nodes" if nodes > 1 else "on this node; others were not tried"
            return Finding("locks", "ok", f"{kind} hold {reach}")

        def intrude() -> Finding:
            try:
                with locked(path, timeout=0):
                    return Finding("locks", "failure", "a held lock was given out again", advice)
            except Busy:
                return first

        first: Finding = gather(None if rank else attempt("locks", hold, advice))[0]
        found = attempt("locks", intrude, advice) if first.status == "ok" else first
        gather(None)
    gather(None)  # The folder is removed only once the lock is released.
    return found
