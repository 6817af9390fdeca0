"""N-best lists as lattices that branch only where their sentences differ."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from rapidfuzz.distance import Levenshtein

from asr_fusion.transcripts.alternatives import Choice
from asr_fusion.transcripts.lattices.building import build_lattice
from asr_fusion.transcripts.lattices.record import NO_WORD, WordLattice

_LEAST_CHANCE = 1e-5


def lattice_of_lists(lists: Iterable[Sequence[Choice]]) -> WordLattice:
    """The lists of consecutive passages, each with its best first, end to end.

    Each stretch keeps the posteriors of its readings, but stretches become independent. So the
    lattice of an hour's ten sentences is hardly larger than one of them.
    """
    numbers: dict[str, int] = {}
    arcs: list[tuple[int, int, int, float]] = []
    node = last = 0
    for readings in (readings for choices in lists for readings in _stretches(choices)):
        start, last = last, node + 1 + sum(max(len(words) - 1, 0) for words in readings)
        for words, chance in readings.items():
            inner = range(node + 1, node + len(words))
            spelled = [numbers.setdefault(word, len(numbers)) for word in words] or [NO_WORD]
            chances = [chance, *[1.0] * len(inner)]
            arcs += zip([start, *inner], [*inner, last], spelled, chances, strict=True)
            node += len(inner)
        node = last
    sources, targets, spelled, shares = np.array(arcs).reshape(-1, 4).T
    times = np.full(last + 1, np.nan)
    return build_lattice(
        tuple(numbers), times, sources, targets, spelled, np.log(shares), 0 * shares
    )


def _stretches(choices: Sequence[Choice]) -> Iterator[dict[tuple[str, ...], float]]:
    """The readings of each, with their posteriors. They are parted by words that all share."""
    best, chances = choices[0].words, _chances(choices)
    likely = [(it.words, p) for it, p in zip(choices, chances, strict=True) if p >= _LEAST_CHANCE]
    places = np.full((len(likely), len(best)), -1)  # of the best's words in each sentence
    for own, (words, _) in zip(places, likely, strict=True):
        for block in Levenshtein.opcodes(best, words).as_matching_blocks():
            own[block.a : block.a + block.size] = range(block.b, block.b + block.size)
    shared = places[:, (places >= 0).all(0)].T.tolist()
    firsts = [0] * len(likely)
    for lasts in [*shared, [len(words) for words, _ in likely]]:
        readings: dict[tuple[str, ...], float] = {}
        for (words, chance), first, last in zip(likely, firsts, lasts, strict=True):
            reading = tuple(words[first:last])
            readings[reading] = readings.get(reading, 0.0) + chance
        if any(readings):
            yield readings
        if word := likely[0][0][lasts[0] : lasts[0] + 1]:
            yield {tuple(word): 1.0}
        firsts = [last + 1 for last in lasts]


def _chances(choices: Sequence[Choice]) -> list[float]:
    """By the scores. Unless all have one, in proportion to one over the square of the rank."""
    scores = np.array([choice.score for choice in choices], float)
    if np.isnan(scores).any():
        scores = -2 * np.log(np.arange(1, len(choices) + 1))
    weights = np.exp(scores - scores.max())
    return (weights / weights.sum()).tolist()
