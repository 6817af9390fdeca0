"""Limits of size, and keeping large inputs cheap."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

MAX_FILE_BYTES = 1 << 30
MAX_WORDS = 200_000
"""In one utterance or recording: about 20 hours of speech. Alignment time is quadratic in it."""
MAX_LINE_CHARACTERS = 40 * MAX_WORDS
MAX_ARCS = 1_000_000
"""In one lattice, which takes about 1 kB for each while it is read."""
MAX_XML_BYTES = 64 << 20
"""In an ELAN file or a Word document, whose tree takes some ten times as much memory."""
MAX_WORKBOOK_BYTES = 256 << 20
MAX_CELLS = 10_000_000
"""In the rectangle that a sheet fills. Its empty cells take memory too."""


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
