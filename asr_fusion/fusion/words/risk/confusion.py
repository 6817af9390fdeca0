"""The confusion network that minimum Bayes risk decoding leaves behind."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from asr_fusion.fusion.words.network.arrays import owners, with_nones
from asr_fusion.transcripts.lattices import NO_WORD, WordLattice, build_lattice
from asr_fusion.transcripts.records import Word


@dataclass(frozen=True, eq=False)
class ConfusionNetwork:
    """The slots of one utterance. Their entries lie end to end, each slot's winner first."""

    offsets: np.ndarray
    """`[slots + 1]`"""
    texts: tuple[str, ...]
    """`[entries]`, like the arrays that follow. The empty text stands for no word."""
    posteriors: np.ndarray
    starts: np.ndarray
    """Seconds, or NaN."""
    ends: np.ndarray
    risk: float
    """The word errors that the lattices expect of the winners."""

    def slots(self) -> list[list[Word]]:
        """Each slot's words, from likely to unlikely, with their posteriors as confidences."""
        times = with_nones(self.starts.round(3)), with_nones(self.ends.round(3))
        words = list(map(Word, self.texts, *times, self.posteriors.tolist()))
        return [words[first:last] for first, last in pairwise(self.offsets.tolist())]

    @cached_property
    def spoken(self) -> np.ndarray:
        """The slots that a word wins."""
        return np.flatnonzero([bool(self.texts[entry]) for entry in self.offsets[:-1].tolist()])

    def words(self, confidences: np.ndarray | None = None) -> tuple[Word, ...]:
        """The winners, with times that do not overlap. Their posteriors are the default."""
        entries = self.offsets[self.spoken]
        starts, ends = self.starts[entries], self.ends[entries]
        overlaps = np.flatnonzero(ends[:-1] > starts[1:])
        ends[overlaps] = starts[overlaps + 1] = (ends[overlaps] + starts[overlaps + 1]) / 2
        times = np.column_stack([starts, ends]).ravel()
        times = np.where(np.isnan(times), np.nan, np.fmax.accumulate(times)).round(3)
        confidences = self.posteriors[entries] if confidences is None else confidences
        texts = [self.texts[entry] for entry in entries.tolist()]
        columns = with_nones(times[::2]), with_nones(times[1::2]), confidences.round(4).tolist()
        return tuple(map(Word, texts, *columns))

    def to_lattice(self) -> WordLattice:
        """A node between each two slots. The log posteriors are the acoustic scores."""
        slot = owners(self.offsets)
        times = np.full(len(self.offsets), np.nan)
        times[self.spoken + 1] = self.ends[self.offsets[self.spoken]]
        times[self.spoken] = self.starts[self.offsets[self.spoken]]
        if not np.isnan(times).all():
            times = np.nan_to_num(np.fmax.accumulate(times))
        numbers = {"": NO_WORD}
        words = [numbers.setdefault(text, len(numbers) - 1) for text in self.texts]
        scores = np.log(self.posteriors)
        return build_lattice(list(numbers)[1:], times, slot, slot + 1, words, scores, 0 * scores)
