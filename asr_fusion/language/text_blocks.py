"""Reading a text file of any size a few megabytes at a time."""

import gzip
import re
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import BinaryIO, cast

from asr_fusion.base.errors import InputError
from asr_fusion.language.characters import canonical
from asr_fusion.transcripts.decoding import decode

BLOCK_BYTES = 1 << 22


def text_blocks(path: Path, encoding: str | None) -> Iterator[tuple[int, str]]:
    """The file's canonical text in blocks of whole lines, each after its first line's number.

    Encodings, line ends and gzip are handled as by `read_text`.
    """
    line = 1
    for data in _byte_blocks(path):
        text = canonical(_decoded(data, path, encoding, line))
        yield line, text
        line += text.count("\n")


def _decoded(data: bytes, path: Path, encoding: str | None, first_line: int) -> str:
    try:
        return decode(data, path, encoding)
    except InputError as error:
        counted_on = re.sub(
            r"(?<=, line )\d+(?=: byte)", lambda n: str(int(n[0]) + first_line - 1), str(error)
        )
        raise InputError(counted_on) from None


def _byte_blocks(path: Path) -> Iterator[bytes]:
    try:
        with ExitStack() as stack:
            raw = stack.enter_context(path.open("rb"))
            file: BinaryIO = raw
            if raw.peek(2).startswith(b"\x1f\x8b"):
                file = cast(BinaryIO, stack.enter_context(gzip.GzipFile(fileobj=raw)))
            while data := file.read(BLOCK_BYTES):
                # In UTF-16 and UTF-32, which have zeros, the byte 10 need not end a line.
                yield data + (file.read() if b"\0" in data else file.readline())
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', 0) or error}") from None
