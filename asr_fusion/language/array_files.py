"""NumPy arrays in the versioned files of `base.storage`, without loading torch."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from asr_fusion.base.atomic import atomic_path
from asr_fusion.base.errors import InputError

FORMAT = 1


def save_arrays(
    path: Path, kind: str, arrays: Mapping[str, np.ndarray], settings: Mapping[str, Any]
) -> None:
    import safetensors.numpy  # An install for text alone lacks it.

    header = json.dumps({"format": FORMAT, "kind": kind, "settings": dict(settings)})
    with atomic_path(path) as scratch:
        scratch.write_bytes(safetensors.numpy.save(dict(arrays), {"asr_fusion": header}))


def load_arrays(path: Path, kind: str) -> tuple[dict[str, np.ndarray], dict[str, Any]]:
    import safetensors

    try:
        with safetensors.safe_open(path, framework="np", backend="pread") as file:
            header = json.loads((file.metadata() or {})["asr_fusion"])
            if header["format"] > FORMAT:
                raise InputError(f"{path}: format {header['format']} needs a newer asr-fusion")
            if header["kind"] != kind:
                raise InputError(f"{path}: holds a {header['kind']}, not a {kind}")
            names = file.keys()
            return {name: file.get_tensor(name) for name in names}, header["settings"]
    except InputError:
        raise
    except (OSError, KeyError, ValueError, safetensors.SafetensorError) as error:
        raise InputError(f"{path}: not a readable {kind} file ({error})") from error
