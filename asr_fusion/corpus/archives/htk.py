"""HTK parameter files: a 12-byte header, then one vector per frame."""

import struct
from pathlib import Path

import numpy as np

from asr_fusion.base.atomic import atomic_path
from asr_fusion.base.errors import InputError

_TEN_MILLISECONDS = 100_000  # HTK counts time in steps of 100 ns.
_BASE_KIND, _COMPRESSED, _CHECKSUM = 0o77, 0o2000, 0o10000
_WAVEFORM, _INTEGER_REFLECTION, _USER, _DISCRETE = 0, 5, 9, 10
_MAX_DIM = (2**15 - 1) // 4


def read_htk(path: Path) -> np.ndarray:
    """`[frames, dim]` float32 from a file of either byte order, compressed or not."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check the path") from error
    order, (frames, period, size, kind) = _header(content, path)
    if kind & _BASE_KIND in (_WAVEFORM, _INTEGER_REFLECTION, _DISCRETE):
        raise InputError(f"{path}: holds a waveform or integer codes, not feature vectors")
    if abs(period - _TEN_MILLISECONDS) > _TEN_MILLISECONDS / 200:
        raise InputError(f"{path}: has a frame every {period / 1e4:g} ms; make one every 10 ms")
    body = content[12 : 12 + frames * size]
    if not kind & _COMPRESSED:
        return np.frombuffer(body, f"{order}f4").reshape(frames, size // 4).astype(np.float32)
    # Two float vectors take the room of the first four frames of shorts.
    scale, bias = np.frombuffer(body[: 4 * size], f"{order}f4").reshape(2, size // 2)
    shorts = np.frombuffer(body[4 * size :], f"{order}i2").reshape(frames - 4, size // 2)
    return ((shorts + bias) / scale).astype(np.float32)


def write_htk(path: Path, matrix: np.ndarray) -> None:
    """Write `[frames, dim]` as big-endian floats of the kind USER, a frame every 10 ms."""
    frames, dim = matrix.shape
    if dim > _MAX_DIM:
        raise InputError(f"an HTK frame holds at most {_MAX_DIM} values, not {dim}; write Kaldi's")
    header = struct.pack(">iihH", frames, _TEN_MILLISECONDS, 4 * dim, _USER)
    with atomic_path(path) as scratch:
        scratch.write_bytes(header + matrix.astype(">f4").tobytes())


def _header(content: bytes, path: Path) -> tuple[str, tuple[int, int, int, int]]:
    """The byte order in which the header fits the file's size, and the header's fields."""
    for order in "><" if len(content) >= 12 else "":
        frames, period, size, kind = struct.unpack_from(f"{order}iihH", content)
        is_short = kind & _COMPRESSED or kind & _BASE_KIND in (_WAVEFORM, _DISCRETE)
        is_sane = period > 0 and size > 0 and size % (2 if is_short else 4) == 0
        spare = len(content) - 12 - frames * size
        has_vectors = frames >= (4 if kind & _COMPRESSED else 0)
        if is_sane and has_vectors and spare in (0, 2 if kind & _CHECKSUM else 0):
            return order, (frames, period, size, kind)
    raise InputError(f"{path}: not an HTK file, or cut short: its header does not fit its size")
