"""Dataclasses of settings and arrays, stored as one NumPy archive that holds no pickle."""

import json
import zipfile
import zlib
from collections.abc import Iterable
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from asr_fusion.base.atomic import atomic_path
from asr_fusion.base.errors import InputError

FORMAT = 4
"""Format 2 added `by_character` and the fields for `fuse`, 3 those for alternatives, and 4
BAYCOM's `system_offsets` and `confidence_weight`."""


def write_model(path: Path, model: Any) -> None:
    """Store a dataclass whose fields are JSON values, tuples, arrays or more such dataclasses."""
    arrays: dict[str, Any] = {}

    def pack(value: Any) -> Any:
        if is_dataclass(value):
            parts = {field.name: pack(getattr(value, field.name)) for field in fields(value)}
            return {"type": type(value).__name__, "fields": parts}
        if isinstance(value, np.ndarray):
            arrays[name := f"array{len(arrays)}"] = value
            return {"array": name}
        return {"tuple" if isinstance(value, tuple) else "value": value}

    header = json.dumps({"format": FORMAT, "model": pack(model)}, default=dict).encode()
    try:
        with atomic_path(path) as scratch, scratch.open("wb") as file:
            np.savez_compressed(file, header=np.frombuffer(header, np.uint8), **arrays)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def read_model(path: Path, types: Iterable[type]) -> Any:
    """What `write_model` stored. Only the dataclasses in `types` can be built."""
    classes = {kind.__name__: kind for kind in types}

    def unpack(node: dict[str, Any]) -> Any:
        if "type" in node:
            parts = {name: unpack(part) for name, part in node["fields"].items()}
            return classes[node["type"]](**parts)
        if "array" in node:
            return archive[node["array"]]
        return tuple(node["tuple"]) if "tuple" in node else node["value"]

    try:
        with path.open("rb") as file:
            archive = np.lib.npyio.NpzFile(file, allow_pickle=False)
            header = json.loads(archive["header"].tobytes())
            if header["format"] <= FORMAT:
                return unpack(header["model"])
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from error
    except (KeyError, TypeError, ValueError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(
            f"{path}: not a combiner, or a damaged one. Make one with `asr-fusion fit`."
        ) from error
    raise InputError(f"{path}: format {header['format']} needs a newer asr-fusion")
