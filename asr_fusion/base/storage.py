"""Versioned tensor files. They are safetensors, so loading one never runs code."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import safetensors
import safetensors.torch
from torch import Tensor

from asr_fusion.base.atomic import atomic_path
from asr_fusion.base.errors import InputError

FORMAT = 1


def save_tensors(
    path: Path, kind: str, tensors: Mapping[str, Tensor], settings: Mapping[str, Any] | None = None
) -> None:
    """Store `tensors` and JSON `settings`. `kind` says what they make up, such as "gmm"."""
    header = json.dumps({"format": FORMAT, "kind": kind, "settings": dict(settings or {})})
    # Copied, as safetensors refuses tensors that share memory.
    owned = {name: value.detach().cpu().contiguous().clone() for name, value in tensors.items()}
    with atomic_path(path) as scratch:
        scratch.write_bytes(safetensors.torch.save(owned, metadata={"asr_fusion": header}))


def load_tensors(path: Path, kind: str) -> tuple[dict[str, Tensor], dict[str, Any]]:
    """The tensors, on the CPU, and the settings that `save_tensors` stored."""
    try:
        # Not mapped: on NFS, a mapped file that another node removes kills its reader with SIGBUS.
        with safetensors.safe_open(path, framework="pt", backend="pread") as file:
            header = json.loads((file.metadata() or {})["asr_fusion"])
            tensors = {name: file.get_tensor(name) for name in file.keys()}  # noqa: SIM118
    except (OSError, KeyError, ValueError, safetensors.SafetensorError) as error:
        raise InputError(f"{path}: not a readable {kind} file ({error})") from error
    if header["format"] > FORMAT:
        raise InputError(f"{path}: format {header['format']} needs a newer asr-fusion")
    if header["kind"] != kind:
        raise InputError(f"{path}: holds a {header['kind']}, not a {kind}")
    return tensors, header["settings"]
