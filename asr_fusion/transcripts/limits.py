"""Limits of size, and keeping large inputs cheap."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

MAX_FILE_BYTES = 1 << 30
MAX_WORDS = 200_000
"""In one utterance or recording: about 20 hours of speech. Alignment time is quadratic in it."""


@contextmanager
def paused_garbage_collection() -> Iterator[None]:
    """Words form no cycles, yet the collector would walk them again and again as they are made."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
