"""How good and how large lattices are."""

from collections.abc import Iterable, Sequence

import numpy as np

from asr_fusion.transcripts.lattices.record import NO_WORD, WordLattice


def oracle_errors(lattice: WordLattice, reference: Sequence[str]) -> int:
    """The word errors of the path that is nearest to `reference`."""
    from asr_fusion.transcripts.lattices.kernels import fewest_errors

    numbers = {word: number for number, word in enumerate(lattice.vocabulary)}
    wanted = np.array([numbers.get(word, len(numbers)) for word in reference], np.int32)
    errors = np.full((len(lattice.times), len(wanted) + 1), 1 << 30, np.int32)
    errors[0] = np.arange(len(wanted) + 1)
    fewest_errors(lattice.sources, lattice.targets, lattice.words, wanted, errors)
    return int(errors[-1, -1])


def density(lattices: Iterable[WordLattice], reference_words: int) -> float:
    """The arcs with a word, for each word that was spoken."""
    arcs = sum(int(np.count_nonzero(lattice.words != NO_WORD)) for lattice in lattices)
    return arcs / max(reference_words, 1)
