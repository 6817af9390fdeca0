"""A lattice as its best path, and the short ways round parts of it.

The detours of an utterance combine freely, so a few dozen stand for more sentences than any
N-best list could hold.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from operator import attrgetter

import numpy as np

from asr_fusion.transcripts.lattices import NO_WORD, WordLattice, best_path
from asr_fusion.transcripts.lattices.sweeps import sweep_both_ways
from asr_fusion.transcripts.records import Word


@dataclass(frozen=True)
class Detour:
    """`words` in the place of the best path's words from `first` up to `last`."""

    first: int
    last: int
    words: tuple[Word, ...]
    loss: float
    """By how much its log posterior is below the best path's."""

    @property
    def tokens(self) -> tuple[str, ...]:
        return tuple(word.text for word in self.words)


def find_detours(lattice: WordLattice, beam: float) -> tuple[tuple[Word, ...], list[Detour]]:
    """The best path's words, and the different detours that lose at most `beam`, best first."""
    path = best_path(lattice)
    best = lattice.words_along(path)
    single = _distinct(best, list(_through_each_arc(lattice, path, beam)), trim=False)
    # Where all paths meet between two words, as in a confusion network, no one arc changes both.
    double = [
        Detour(one.first, other.last, one.words + other.words, one.loss + other.loss)
        for one, other in product(single, single)
        if one.first < one.last == other.first < other.last and one.loss + other.loss <= beam
    ]
    return best, _distinct(best, single + double, trim=True)


def best_choice(detours: Sequence[Detour], gains: Sequence[float]) -> list[int]:
    """The places of the detours with the highest sum of `gains`, from left to right.

    A word stays between any two, as each was judged with the best path on both sides.
    """
    helpful = sorted((n for n, gain in enumerate(gains) if gain > 0), key=lambda n: detours[n].last)
    # For each helpful detour: its end, and the best choice that ends with it.
    choices: list[tuple[int, float, list[int]]] = [(-1, 0.0, [])]
    for place in helpful:
        fitting = (choice for choice in choices if choice[0] < detours[place].first)
        _, total, chosen = max(fitting, key=lambda choice: choice[1])
        choices.append((detours[place].last, total + gains[place], [*chosen, place]))
    return max(choices, key=lambda choice: choice[1])[2]


def _through_each_arc(lattice: WordLattice, path: np.ndarray, beam: float) -> Iterator[Detour]:
    """The best path through an arc leaves the best of all once, and joins it again once."""
    sources, targets, nodes = lattice.sources, lattice.targets, len(lattice.times)
    scores = lattice.scales.posterior_scale * lattice.scores
    forward, backward = sweep_both_ways(sources, targets, scores, nodes)
    losses = forward[-1] - (forward[sources] + scores + backward[targets])
    worst_first = np.argsort(-losses, kind="stable")
    into, out_of = np.zeros((2, nodes), np.int64)
    # Of several assignments to one place, NumPy keeps the last.
    into[targets[worst_first]] = out_of[sources[worst_first]] = worst_first
    spoken = np.cumsum(lattice.words[path] != NO_WORD)
    words_before = {0: 0, **dict(zip(targets[path].tolist(), spoken.tolist(), strict=True))}
    is_covered = losses > beam
    is_covered[path] = True
    for arc in worst_first[::-1].tolist():
        if is_covered[arc]:
            continue
        arcs = [arc]
        while sources[arcs[0]] not in words_before:
            arcs.insert(0, into[sources[arcs[0]]])
        while targets[arcs[-1]] not in words_before:
            arcs.append(out_of[targets[arcs[-1]]])
        is_covered[arcs] = True
        first, last = words_before[sources[arcs[0]]], words_before[targets[arcs[-1]]]
        yield Detour(first, last, lattice.words_along(np.array(arcs)), float(losses[arc]))


def _distinct(best: Sequence[Word], detours: list[Detour], trim: bool) -> list[Detour]:
    """Of those that change the same words in the same way, the one that loses least."""
    found: dict[tuple[int, int, tuple[str, ...]], Detour] = {}
    for detour in sorted(detours, key=attrgetter("loss")):
        change = _trimmed(best, detour)
        if change.words or change.first < change.last:
            kept = change if trim else detour
            found.setdefault((kept.first, kept.last, kept.tokens), kept)
    return list(found.values())


def _trimmed(best: Sequence[Word], detour: Detour) -> Detour:
    """Without the words at either end that the best path has too."""
    first, last, words = detour.first, detour.last, detour.words
    while words and first < last and words[0].text == best[first].text:
        first, words = first + 1, words[1:]
    while words and first < last and words[-1].text == best[last - 1].text:
        last, words = last - 1, words[:-1]
    return Detour(first, last, words, detour.loss)
