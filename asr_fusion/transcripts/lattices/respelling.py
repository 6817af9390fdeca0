"""Writing a lattice's words in another way, as a normaliser does."""

from collections.abc import Sequence

import numpy as np

from asr_fusion.transcripts.lattices.building import build_lattice
from asr_fusion.transcripts.lattices.record import NO_WORD, WordLattice


def respelled(lattice: WordLattice, spellings: Sequence[Sequence[str]]) -> WordLattice:
    """Each word of the vocabulary as its `spellings`: none, one or several words.

    The paths keep their posteriors, though not their scores or times.
    """
    numbers: dict[str, int] = {}
    rows = [[numbers.setdefault(word, len(numbers)) for word in it] for it in [*spellings, ()]]
    lengths = np.array([max(len(row), 1) for row in rows])
    spelled = np.array([word for row in rows for word in row or [NO_WORD]])

    sizes = lengths[lattice.words]
    arc = np.repeat(np.arange(len(lattice)), sizes)
    step = np.arange(len(arc)) - (np.cumsum(sizes) - sizes)[arc]
    inner = len(lattice.times) + np.arange(len(arc))  # the node after a step that is not the last
    scores = np.where(step == 0, lattice.scales.posterior_scale * lattice.scores[arc], 0.0)
    return build_lattice(
        tuple(numbers),
        np.full(len(lattice.times) + len(arc), np.nan),
        np.where(step == 0, lattice.sources[arc], inner - 1),
        np.where(step == sizes[arc] - 1, lattice.targets[arc], inner),
        spelled[(np.cumsum(lengths) - lengths)[lattice.words][arc] + step],
        scores,
        np.zeros(len(arc)),
        end=len(lattice.times) - 1,
    )
