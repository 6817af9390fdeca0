"""Speech from eSpeak NG, which is licensed under the GPL. No other module touches it.

The library keeps global state and exits on errors, so it runs in a child process: this very file.
That also makes the same requests give the same samples every time.
"""

import ctypes
import json
import os
import subprocess
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from asr_fusion.base.errors import InputError

SAMPLE_RATE = 22050

_SYNCHRONOUS_OUTPUT, _RATE, _VOLUME, _PITCH = 2, 1, 2, 3


class Request(NamedTuple):
    text: str
    voice: str
    """An accent and a variant, such as "en-us+f3"."""
    words_per_minute: int
    pitch: int
    """From 0 to 99; 50 is the voice's own."""


def speak(requests: Sequence[Request]) -> Iterator[bytes]:
    """Each request's 16-bit samples, at `SAMPLE_RATE`."""
    command = [sys.executable, "-P", __file__]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, env=environment) as child:
        assert child.stdin and child.stdout
        with child.stdin:
            child.stdin.write(json.dumps(requests).encode())
        for request in requests:
            size = int.from_bytes(child.stdout.read(4), "little")
            if not size or len(samples := child.stdout.read(size)) < size:
                raise InputError(
                    f"eSpeak NG failed to speak with the voice {request.voice}; reinstall "
                    "espeakng-loader, or choose recorded speech such as corpus=an4"
                )
            yield samples


def _serve() -> None:
    """Read requests as JSON, and answer each with a 4-byte length and the samples."""
    requests = [Request(*fields) for fields in json.load(sys.stdin)]
    import espeakng_loader

    library = ctypes.CDLL(espeakng_loader.get_library_path())
    # The library cuts a long data path short, so it gets a relative one.
    os.chdir(Path(espeakng_loader.get_data_path()).parent)
    if library.espeak_Initialize(_SYNCHRONOUS_OUTPUT, 0, b".", 0) != SAMPLE_RATE:
        sys.exit("eSpeak NG did not start")
    samples = bytearray()

    @ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_int, ctypes.c_void_p)
    def collect(start: int | None, count: int, events: int | None) -> int:
        if start:
            samples.extend(ctypes.string_at(start, 2 * count))
        return 0

    library.espeak_SetSynthCallback(collect)
    library.espeak_ng_SetRandSeed(ctypes.c_long(1))
    voice = None
    for request in requests:
        if request.voice != voice and library.espeak_SetVoiceByName(request.voice.encode()):
            sys.exit(f"eSpeak NG has no voice {request.voice}")
        voice = request.voice
        library.espeak_SetParameter(_RATE, request.words_per_minute, 0)
        library.espeak_SetParameter(_PITCH, request.pitch, 0)
        library.espeak_SetParameter(_VOLUME, 60, 0)
        text = request.text.encode()
        library.espeak_Synth(text, ctypes.c_size_t(len(text) + 1), 0, 0, 0, 0, None, None)
        sys.stdout.buffer.write(len(samples).to_bytes(4, "little") + samples)
        samples.clear()


if __name__ == "__main__":
    _serve()
