"""Kaldi archives of matrices.

kaldiio decodes the matrices, but only from files that are opened here: its own entry points would
run a command named in a script file and unpickle what an archive holds.
"""

import io
import re
import struct
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import numpy as np
from kaldiio import matio

from asr_fusion.base.atomic import atomic_path, write_text
from asr_fusion.base.errors import InputError

_MAX_KEY_BYTES = 1024


def read_matrix(path: Path, offset: int = 0) -> np.ndarray:
    """`[frames, dim]` float32 from `offset` on: binary, compressed or text."""
    with _opened(path) as file:
        file.seek(offset)
        return _next_matrix(file)


def index_archive(path: Path) -> Iterator[tuple[str, int]]:
    """Each key of an archive with the offset of its matrix."""
    with _opened(path) as file:
        while (head := file.read(_MAX_KEY_BYTES)).strip():
            key = re.match(rb"\s*([^\s\0]+)[ \t]", head)
            if not key:
                raise ValueError("no key where one should be")
            yield key[1].decode("utf-8-sig"), file.seek(key.end() - len(head), io.SEEK_CUR)
            _next_matrix(file)


def write_archive(path: Path, matrices: Iterable[tuple[str, np.ndarray]]) -> int:
    """Write binary floats to `path`, and a sorted `.scp` index beside it. Returns their number."""
    offsets = {}
    with atomic_path(path) as scratch, scratch.open("wb") as file:
        for key, matrix in matrices:
            if key.split() != [key] or key in offsets:
                raise InputError(f"'{key}' is repeated or has a space, so it cannot be a Kaldi key")
            file.write(f"{key} ".encode())
            offsets[key] = file.tell()
            matio.write_array(file, np.ascontiguousarray(matrix, np.float32))
    lines = [f"{key} {path.absolute()}:{offsets[key]}\n" for key in sorted(offsets)]
    write_text(path.with_suffix(".scp"), "".join(lines))
    return len(lines)


@contextmanager
def _opened(path: Path) -> Iterator[BinaryIO]:
    try:
        with path.open("rb") as file:
            yield file
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check the path") from error
    # kaldiio checks a format by assertion, and asks for as much memory as a header claims.
    except (ValueError, AssertionError, struct.error, MemoryError, OverflowError) as error:
        cause = f" ({error})" if str(error) else ""
        raise InputError(f"{path}: not a Kaldi archive of matrices, or cut short{cause}") from error


def _next_matrix(file: BinaryIO) -> np.ndarray:
    marker = file.read(2)
    file.seek(-len(marker), io.SEEK_CUR)
    matrix = matio.read_matrix_or_vector(file) if marker == b"\0B" else _text_matrix(file)
    if matrix.ndim != 2:
        raise ValueError("it holds vectors")
    return matrix.astype(np.float32)


def _text_matrix(file: BinaryIO) -> np.ndarray:
    """Rows between brackets. kaldiio takes a matrix that starts with 0 for one of integers."""
    lines = [file.readline().lstrip()]
    if not lines[0].startswith(b"["):
        raise ValueError("an entry is neither a binary nor a text matrix")
    while b"]" not in lines[-1]:
        lines.append(file.readline())
        if not lines[-1]:
            raise ValueError("a matrix has no closing bracket")
    rows = [row for line in lines if (row := line.strip(b"[] \t\r\n").split())]
    return np.array(rows, np.float32) if rows else np.zeros((0, 0), np.float32)
