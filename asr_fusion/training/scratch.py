"""What one epoch keeps for the next, without memory that grows with the corpus."""

import os
import pickle
import weakref
from collections.abc import Callable, Hashable
from tempfile import SpooledTemporaryFile
from typing import Generic, TypeVar

Value = TypeVar("Value")

_MOST_BYTES_IN_MEMORY = 1 << 25


class Scratch(Generic[Value]):
    """Values by key, which move to a nameless temporary file once they are many."""

    def __init__(self) -> None:
        self._file = SpooledTemporaryFile(_MOST_BYTES_IN_MEMORY)  # noqa: SIM115
        self._offsets: dict[Hashable, int] = {}
        weakref.finalize(self, self._file.close)

    def get(self, key: Hashable, make: Callable[[], Value]) -> Value:
        """The value of `key`, from `make` the first time."""
        if key in self._offsets:
            self._file.seek(self._offsets[key])
            return pickle.load(self._file)
        value = make()
        self._offsets[key] = self._file.seek(0, os.SEEK_END)
        pickle.dump(value, self._file, pickle.HIGHEST_PROTOCOL)
        return value
