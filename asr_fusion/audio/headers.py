"""Headers that misstate a file's length, as when the writer could not know it."""

import io
import struct
from typing import BinaryIO

import soundfile

# The bytes of a FLAC file whose low 36 bits count its samples; 0 means unknown.
_FLAC_LENGTH = slice(21, 26)
_SHORT_MP3_BYTES = 500_000


def is_awkward_mp3(file: BinaryIO, head: bytes) -> bool:
    """libsndfile guesses the length of an MP3 that has no index, and seeks slowly in a long one."""
    if head[:3] != b"ID3" and not (head[:1] == b"\xff" and head[1:2] >= b"\xe0"):
        return False
    if file.seek(0, io.SEEK_END) > _SHORT_MP3_BYTES:
        return True
    file.seek(0)
    content = file.read()
    return b"Xing" not in content and b"Info" not in content


def true_header(file: BinaryIO, head: bytes) -> bytes | None:
    """A corrected start for a WAV or FLAC file that starts with `head`, or None if it is sound."""
    if head[:4] == b"RIFF" and head[8:12] == b"WAVE":
        return _mend_wav_size(file)
    if head[:4] == b"fLaC" and int.from_bytes(head[_FLAC_LENGTH]) % 2**36 == 0:
        return _mend_flac_length(file, head)
    return None


class WithHeader:
    """Reads like `file`, but with `header` over its first bytes."""

    def __init__(self, file: BinaryIO, header: bytes) -> None:
        self._file, self._header = file, header
        self.seek, self.tell = file.seek, file.tell

    def read(self, size: int) -> bytes:
        position, content = self.tell(), self._file.read(size)
        mended = self._header[position : position + len(content)]
        return mended + content[len(mended) :]


def _mend_wav_size(file: BinaryIO) -> bytes | None:
    """Only a claim of too few samples needs help: libsndfile stops at the end of the file."""
    total = file.seek(0, io.SEEK_END)
    position, name, size = 12, b"", 0
    while name != b"data":
        file.seek(position + size + size % 2)
        if len(header := file.read(8)) < 8:
            return None
        (name, size), position = struct.unpack("<4sI", header), file.tell()
    if total - (position + size) <= 8:
        return None
    file.seek(position + size)
    following = file.read(9).removeprefix(b"\0" * (size % 2))
    is_chunk = all(32 <= letter < 127 for letter in following[:4]) and (
        int.from_bytes(following[4:8], "little") <= total - position - size
    )
    if is_chunk or following[:3] in (b"ID3", b"TAG"):
        return None
    file.seek(0)
    content = bytearray(file.read(position))
    struct.pack_into("<I", content, 4, min(total - 8, 2**32 - 1))
    struct.pack_into("<I", content, position - 4, min(total - position, 2**32 - 1))
    return bytes(content)


class _ForwardOnly(soundfile.SoundFile):
    """soundfile seeks after every read, which fails at the end of a stream of unknown length."""

    def seekable(self) -> bool:
        return False


def _mend_flac_length(file: BinaryIO, head: bytes) -> bytes:
    file.seek(0)
    content, length = bytearray(head), 0
    with _ForwardOnly(file.fileno(), closefd=False) as sound:
        while count := len(sound.read(1 << 16, dtype="int16")):
            length += count
    content[_FLAC_LENGTH] = (int.from_bytes(content[_FLAC_LENGTH]) + length).to_bytes(5)
    return bytes(content)
