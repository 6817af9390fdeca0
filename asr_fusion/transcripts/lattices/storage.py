"""Many lattices in one versioned file, which holds no code."""

import json
from collections.abc import Mapping
from dataclasses import astuple
from pathlib import Path

import numpy as np

from asr_fusion.base.atomic import atomic_path
from asr_fusion.base.errors import InputError
from asr_fusion.transcripts.lattices.record import Scales, WordLattice

FORMAT = 1
_ARC_FIELDS = ("sources", "targets", "words", "acoustic", "language")


def save_lattices(path: Path, lattices: Mapping[str, WordLattice]) -> None:
    """Write the lattices, by their utterances' ids, as an `.npz` file."""
    entries = [
        (id, it.vocabulary, len(it.times), len(it), astuple(it.scales))
        for id, it in lattices.items()
    ]
    header = json.dumps({"format": FORMAT, "lattices": entries}).encode()
    arrays = {
        name: np.concatenate([getattr(it, name) for it in lattices.values()] or [[]])
        for name in ("times", *_ARC_FIELDS)
    }
    with atomic_path(path) as scratch, scratch.open("wb") as file:
        np.savez(file, allow_pickle=False, header=np.frombuffer(header, np.uint8), **arrays)


def load_lattices(path: Path) -> dict[str, WordLattice]:
    with np.load(path) as file:
        header = json.loads(file["header"].tobytes())
        if header["format"] > FORMAT:
            raise InputError(f"{path}: format {header['format']} needs a newer asr-fusion")
        times, columns = file["times"], [file[name] for name in _ARC_FIELDS]
    lattices, node, arc = {}, 0, 0
    for id, vocabulary, nodes, arcs, scales in header["lattices"]:
        sources, targets, words, acoustic, language = (it[arc : arc + arcs] for it in columns)
        lattices[id] = WordLattice(
            tuple(vocabulary), times[node : node + nodes], sources, targets, words, acoustic,
            language, Scales(*scales),
        )  # fmt: skip
        node, arc = node + nodes, arc + arcs
    return lattices
