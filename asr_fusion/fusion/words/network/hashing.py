"""64-bit keys for words and tuples of words, so that whole columns are looked up at once.

Fitted models store these keys: changing either function needs a new model format.
"""

from collections.abc import Iterable
from hashlib import blake2b

import numpy as np


def hash_texts(texts: Iterable[str]) -> np.ndarray:
    """One uint64 key for each text, the same in every process."""
    digests = (blake2b(text.encode(errors="replace"), digest_size=8).digest() for text in texts)
    return np.frombuffer(b"".join(digests), "<u8")


def mix(*columns: np.ndarray) -> np.ndarray:
    """One uint64 key for each row of the integer `columns`, which broadcast. Order matters."""
    keys = np.ones(1, np.uint64)
    for column in columns:
        keys = (keys ^ column.astype(np.uint64, copy=False)) * np.uint64(0x9E3779B97F4A7C15)
        keys ^= keys >> np.uint64(29)
    return keys
