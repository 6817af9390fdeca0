"""The analysis of which systems complement each other (Burget 2004, chapter 3)."""

from collections.abc import Mapping
from typing import Any

from pydantic import PositiveInt

from asr_fusion.base.errors import InputError
from asr_fusion.experiment.engine.stage import register
from asr_fusion.experiment.stages.kinds.analysis import Analysis
from asr_fusion.fusion.words import select_systems
from asr_fusion.transcripts import Transcripts


@register("complementarity")
class ComplementarityAnalysis(Analysis):
    """The LBWER and DWER matrices, and each set measure against the real WER of ROVER."""

    sizes: tuple[int, ...] = (3,)
    """The sizes of the subsets. One above the number of systems stands for the whole set."""
    subsets: PositiveInt = 200
    """The most subsets of each size to combine, spread over the ranking, besides the best three."""

    def check(self) -> None:
        if len(self.of) < 2 or min(self.sizes, default=0) < 2:
            raise InputError("complementarity needs two or more systems, and `sizes` from 2 up")

    def analyse(
        self, references: Transcripts, hypotheses: Mapping[str, Transcripts]
    ) -> dict[str, Any]:
        sizes = [min(size, len(hypotheses)) for size in self.sizes]
        return select_systems(references, hypotheses, sizes, survey=self.subsets).to_dict()
