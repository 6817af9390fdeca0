"""Word lattices: all that a recogniser thought possible, with scores."""

from asr_fusion.transcripts.lattices.building import build_lattice, lattice_of_sentences
from asr_fusion.transcripts.lattices.paths import (
    Sentence,
    arc_posteriors,
    best_path,
    best_sentences,
    pruned,
)
from asr_fusion.transcripts.lattices.quality import density, oracle_errors
from asr_fusion.transcripts.lattices.record import NO_WORD, Scales, WordLattice
from asr_fusion.transcripts.lattices.storage import load_lattices, save_lattices

__all__ = [
    "NO_WORD",
    "Scales",
    "Sentence",
    "WordLattice",
    "arc_posteriors",
    "best_path",
    "best_sentences",
    "build_lattice",
    "density",
    "lattice_of_sentences",
    "load_lattices",
    "oracle_errors",
    "pruned",
    "save_lattices",
]
