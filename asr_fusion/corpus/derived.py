"""What is learned from a corpus's text files, as entries of the stage cache."""

import hashlib
import logging
import shutil
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path

from asr_fusion import __version__
from asr_fusion.base.errors import InputError
from asr_fusion.base.fingerprints import fingerprint_of
from asr_fusion.base.folders import cache_folder
from asr_fusion.base.locks import Lock, locked
from asr_fusion.base.manifest import MANIFEST, is_intact, seal

_CODE = ("language/*.py", "corpus/spelling.py", "corpus/text_model.py", "corpus/pronouncing.py")

logger = logging.getLogger(__name__)


def derived(description: str, inputs: object, make: Callable[[Path], None]) -> Path:
    """The folder that `make` fills, unless the cache has it intact for these `inputs` and code."""
    key = fingerprint_of(__version__, _code_key(), description, inputs)[:24]
    folder = cache_folder() / "stages" / key
    try:
        with locked(folder.with_suffix(".lock")) as lock:
            if not is_intact(folder):
                started = time.perf_counter()
                _build(folder, description, make, lock)
                logger.info("%s (%.1f s)", description, time.perf_counter() - started)
            (folder / MANIFEST).touch()  # Pruning goes by the time of last use.
    except OSError as error:
        raise InputError(
            f"cannot write {folder} ({error.strerror}); set ASR_FUSION_CACHE to another folder"
        ) from error
    return folder


def file_digest(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def _build(folder: Path, description: str, make: Callable[[Path], None], lock: Lock) -> None:
    partial = folder.with_suffix(".partial")
    for leftover in (folder, partial):
        shutil.rmtree(leftover, ignore_errors=True)
    partial.mkdir()
    try:
        make(partial)
        lock.confirm()
        seal(partial, description)
        partial.rename(folder)
    finally:
        shutil.rmtree(partial, ignore_errors=True)


@cache
def _code_key() -> str:
    files = sorted(path for pattern in _CODE for path in Path(__file__).parents[1].glob(pattern))
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()
