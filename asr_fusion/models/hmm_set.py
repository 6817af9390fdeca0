"""The HMMs of a recogniser without their emissions: all that its graphs are made from."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Self

from asr_fusion.hmm import GraphCompiler, Topology
from asr_fusion.language.lexicon import Lexicon


@dataclass(frozen=True)
class HmmSet:
    topology: Topology
    lexicon: Lexicon

    @cached_property
    def compiler(self) -> GraphCompiler:
        return GraphCompiler(self.topology, self.lexicon)

    def with_topology(self, topology: Topology) -> Self:
        return replace(self, topology=topology)

    def shares_pdfs_with(self, other: "HmmSet") -> bool:
        """Whether pdf i means the same in both, so that their scores can be fused."""
        mine, theirs = self.topology, other.topology
        if (mine.units, mine.unit_states) != (theirs.units, theirs.unit_states):
            return False
        if (mine.unit_class is None) != (theirs.unit_class is None):
            return False
        if mine.context is None or theirs.context is None:
            return mine.context is theirs.context
        return mine.context.equal(theirs.context)

    def save(self, folder: Path) -> None:
        self.topology.save(folder / "topology.safetensors")
        self.lexicon.write(folder / "lexicon.txt")

    @classmethod
    def load(cls, folder: Path) -> Self:
        return cls(
            Topology.load(folder / "topology.safetensors"), Lexicon.read(folder / "lexicon.txt")
        )
