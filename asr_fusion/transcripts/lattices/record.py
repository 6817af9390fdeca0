"""The word lattice of one utterance, as arrays."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from asr_fusion.transcripts.records import Word

NO_WORD = -1
"""On an arc of silence or noise."""


@dataclass(frozen=True)
class Scales:
    """A path scores `acoustic + lm_weight * language - insertion_penalty * len(words)`."""

    lm_weight: float = 1.0
    insertion_penalty: float = 0.0
    sharpness: float = 1.0
    """Below 1 it evens out the paths' posteriors, and above 1 it favours the best."""

    @property
    def posterior_scale(self) -> float:
        """A path's posterior is in proportion to `exp(posterior_scale * score)`."""
        return self.sharpness / max(self.lm_weight, 1.0)


@dataclass(frozen=True, eq=False)
class WordLattice:
    """Every arc lies on a path from the first node to the last. `build_lattice` makes one.

    An arc leads to a higher node, and the arcs are sorted by their targets. A lattice of one node
    holds only the empty sentence.
    """

    vocabulary: tuple[str, ...]
    times: np.ndarray
    """`[nodes]` seconds, NaN where unknown."""
    sources: np.ndarray
    """`[arcs]`, like all that follow."""
    targets: np.ndarray
    words: np.ndarray
    """An index into `vocabulary`, or `NO_WORD`."""
    acoustic: np.ndarray
    """Natural logarithms, as is `language`. Neither is scaled."""
    language: np.ndarray
    scales: Scales = Scales()

    def __len__(self) -> int:
        return len(self.words)

    @property
    def scores(self) -> np.ndarray:
        """`[arcs]`: what each adds to a path's score."""
        penalties = self.scales.insertion_penalty * (self.words != NO_WORD)
        return self.acoustic + self.scales.lm_weight * self.language - penalties

    def with_scales(self, **changes: float) -> Self:
        return replace(self, scales=replace(self.scales, **changes))

    def words_along(self, arcs: np.ndarray) -> tuple[Word, ...]:
        """The words of a path, with their times."""
        arcs = arcs[self.words[arcs] != NO_WORD]
        starts, ends = (
            [None if time != time else time for time in self.times[nodes[arcs]].tolist()]
            for nodes in (self.sources, self.targets)
        )
        texts = [self.vocabulary[word] for word in self.words[arcs].tolist()]
        return tuple(map(Word, texts, starts, ends))
