"""The one place where a user's text file turns from bytes into text."""

import codecs
import gzip
import io
import zlib
from pathlib import Path

from asr_fusion.base.errors import InputError
from asr_fusion.transcripts.limits import MAX_FILE_BYTES

# A read reserves all the memory that it asks for, however little the file holds.
_FIRST_READ = 32 << 20
# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def read_text(path: Path | str, encoding: str | None = None) -> str:
    """The file's text with `\\n` line ends and no byte-order mark. Gzip is unpacked.

    A byte-order mark wins over `encoding`, and so does valid UTF-8 over a one-byte code page, so
    one setting serves a mix of old and new files. A code page is never guessed.
    """
    return decode(read_bytes(Path(path)), path, encoding)


def decode(data: bytes, path: Path | str, encoding: str | None, errors: str = "strict") -> str:
    """`read_text` for the bytes of the file at `path`."""
    codec = _choose_codec(data, encoding)
    try:
        text = data.decode(codec, errors)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}, line {line}: byte 0x{data[error.start]:02x} is not valid {codec}. "
            "Name the file's encoding with --encoding (such as cp1252), or save it as UTF-8"
        ) from None
    if "\0" in text:
        raise InputError(f"{path} holds binary data. If it is text, name its --encoding")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    # Files that were joined have marks in the middle too, and DOS ends a file with Ctrl-Z.
    return text.replace("\ufeff", "").removesuffix("\x1a")


def read_bytes(path: Path) -> bytes:
    """The file's bytes, with gzip unpacked."""
    too_large = InputError(f"{path} is over the limit of {MAX_FILE_BYTES >> 20} MiB. Split it")
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise too_large
        data = path.read_bytes()
        if data.startswith(b"\x1f\x8b"):
            with gzip.GzipFile(fileobj=io.BytesIO(data)) as unpacked:
                data = unpacked.read(_FIRST_READ)
                if len(data) == _FIRST_READ:
                    # Seeking measures the rest without keeping it.
                    if unpacked.seek(MAX_FILE_BYTES + 1) > MAX_FILE_BYTES:
                        raise too_large
                    unpacked.seek(_FIRST_READ)
                    data += unpacked.read()
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', 0) or error}") from None
    if len(data) > MAX_FILE_BYTES:
        raise too_large
    return data


def _choose_codec(data: bytes, encoding: str | None) -> str:
    if encoding is not None:
        try:
            "a".encode(encoding)
        except LookupError:
            raise InputError(
                f"unknown encoding '{encoding}'. Examples: cp1252, latin-1, shift_jis, gb18030"
            ) from None
    for mark, codec in _MARKS:
        if data.startswith(mark):
            return codec
    if encoding is not None:
        is_utf8 = not data.isascii() and b"\0" not in data and _is_utf8(data)
        return "utf-8" if is_utf8 else encoding
    # UTF-16 with no mark: spaces, digits and line ends put zeros in every other byte.
    even, odd = data[0:4096:2].count(0), data[1:4096:2].count(0)
    if len(data) % 2 == 0 and max(even, odd) > 4 * min(even, odd) + min(len(data), 4096) // 40:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True
