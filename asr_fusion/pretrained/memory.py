"""What a model made of each piece of audio, kept on disk so that nothing is heard twice."""

import json
from collections.abc import Callable
from contextlib import suppress
from dataclasses import astuple
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import safetensors.numpy
from safetensors import SafetensorError

from asr_fusion.audio.signals import Audio
from asr_fusion.base.atomic import atomic_path
from asr_fusion.base.errors import InputError
from asr_fusion.base.fingerprints import fingerprint_of
from asr_fusion.base.folders import cache_folder
from asr_fusion.transcripts.records import Word

Rows: TypeAlias = list[tuple[Any, ...]]

FORMAT = 1
"""Part of every key, so that a new format never meets the files of an old one."""


class Memory:
    """The results of the model that `key` describes. A damaged file is made again."""

    def __init__(self, *key: object) -> None:
        self._folder = cache_folder() / "heard" / fingerprint_of(FORMAT, *key)

    def scores(self, piece: Audio, compute: Callable[[Audio], np.ndarray]) -> np.ndarray:
        """In half precision, the first time too, so that a second job gives the same result."""
        path = self._folder / f"{piece.fingerprint}.safetensors"
        with suppress(OSError, KeyError, SafetensorError):
            return safetensors.numpy.load(path.read_bytes())["scores"]
        scores = np.ascontiguousarray(compute(piece), np.float16)
        _store(path, safetensors.numpy.save({"scores": scores}))
        return scores

    def words(self, piece: Audio, compute: Callable[[Audio], list[Word]]) -> list[Word]:
        rows = self.rows(piece, lambda piece: [astuple(word) for word in compute(piece)])
        return [Word(*row) for row in rows]

    def rows(self, piece: Audio, compute: Callable[[Audio], Rows]) -> Rows:
        path = self._folder / f"{piece.fingerprint}.json"
        with suppress(OSError, ValueError):
            return [tuple(row) for row in json.loads(path.read_bytes())]
        rows = compute(piece)
        _store(path, json.dumps(rows).encode())
        return rows


def _store(path: Path, content: bytes) -> None:
    try:
        with atomic_path(path) as scratch:
            scratch.write_bytes(content)
    except OSError as error:
        raise InputError(
            f"cannot write to the cache {cache_folder()}: {error.strerror}; "
            "make room, or set ASR_FUSION_CACHE to another folder"
        ) from error
