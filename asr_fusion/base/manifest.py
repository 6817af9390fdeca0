"""A folder's list of its own files and their checksums, by which damage is noticed."""

import json
import zlib
from pathlib import Path

from asr_fusion.base.atomic import write_text

FORMAT = 1
MANIFEST = "manifest.json"
CHECKPOINTS = "checkpoints"
"""A subfolder for work in progress, which the manifest does not cover."""


def seal(folder: Path, description: str) -> None:
    manifest = {"format": FORMAT, "description": description, "files": _checksums(folder)}
    write_text(folder / MANIFEST, json.dumps(manifest))


def is_intact(folder: Path) -> bool:
    """Whether `folder` holds just what it did when it was sealed."""
    try:
        return json.loads((folder / MANIFEST).read_bytes())["files"] == _checksums(folder)
    except (OSError, ValueError, KeyError, TypeError):
        return False


def _checksums(folder: Path) -> dict[str, int]:
    checksums = {}
    for path in folder.rglob("*"):
        name = path.relative_to(folder)
        # NFS keeps a removed file under such a name for as long as it is open.
        is_passing = name.parts[0] in (MANIFEST, CHECKPOINTS) or path.name.startswith(".nfs")
        if path.is_file() and not is_passing:
            checksums[name.as_posix()] = zlib.crc32(path.read_bytes())
    return checksums
