"""The gaps before, between and after the winning words: their marks, fillers and tags."""

from collections.abc import Iterator

import numpy as np

from asr_fusion.fusion.words.network.arrays import offsets_of, owners, take
from asr_fusion.fusion.words.network.slots import EMPTY_SEAT, Candidates
from asr_fusion.fusion.words.writing.scribes import Scribes

_OTHER_WORD_BEFORE = 0.02
"""The weight of a mark that follows another word than the winner does."""


class Gaps:
    """An utterance with n words has n + 1 gaps. Arrays are `[gaps, seats]`.

    `slots [words]` are where the winning words begin, and `weights` is `[utterances, seats]`.
    """

    def __init__(self, scribes: Scribes, slots: np.ndarray, weights: np.ndarray) -> None:
        self._scribes, inputs = scribes, scribes.inputs
        network = inputs.network
        word_offsets = np.searchsorted(slots, network.offsets)
        self.utterance = owners(offsets_of(np.diff(word_offsets) + 1))
        self.before_word = np.arange(len(slots)) + network.utterance[slots]
        begin, end = (network.offsets[self.utterance + side, None] for side in (0, 1))
        edge = end.copy()
        edge[self.before_word, 0] = slots
        earlier, later = begin.copy(), end.copy()
        earlier[self.before_word + 1], later[self.before_word] = (
            edge[self.before_word],
            edge[self.before_word + 1],
        )

        here = np.arange(len(network))[:, None]
        latest = np.maximum.accumulate(np.where(inputs.rows >= 0, here, -1))
        soonest = np.minimum.accumulate(np.where(inputs.rows >= 0, here, len(network))[::-1])[::-1]
        left, right = take(latest, edge[:, 0] - 1, -1), take(soonest, edge[:, 0], len(network))
        rows = np.pad(inputs.rows, ((0, 1), (0, 0)), constant_values=-1)
        hypothesis = inputs.hypothesis[self.utterance]
        self._has_left = left >= begin
        self.left = np.where(
            self._has_left, np.take_along_axis(rows, left, 0), inputs.offsets[hypothesis] - 1
        )
        self.right = np.where(
            right < end, np.take_along_axis(rows, right, 0), inputs.offsets[hypothesis + 1]
        )
        # A seat speaks of a gap if it goes on where the result does, with a new phrase.
        self._meets = (
            (hypothesis >= 0) & (self.left < self.right) & ((right < later) | (edge == end))
        )
        self._weights = weights[self.utterance] * np.where(left >= earlier, 1, _OTHER_WORD_BEFORE)

    def marks(self) -> tuple[list[str], np.ndarray]:
        """The mark after each word, and whether all systems that write marks have just that."""
        closing, marks = self._scribes.closings
        after = self.before_word + 1
        marked = self._scribes.marked[self.utterance]
        speaks = (self._meets & self._has_left & marked)[after]
        votes = np.where(speaks, take(closing, self.left[after], 0), 0)
        weights = self._weights[after] * speaks
        candidates = Candidates.of(votes)
        support = candidates.total(weights)
        # First whether there is a mark at all, or a comma and a full stop would split their vote.
        has_mark = (2 * (weights * (votes > 0)).sum(1) > weights.sum(1))[candidates.slot]
        chosen = candidates.token[
            candidates.winners(support * ((candidates.token > 0) == has_mark))
        ]
        unanimous = ((votes == chosen[:, None]) | ~marked[after]).all(1)
        return [marks[it] for it in chosen.tolist()], unanimous

    def asides(self, share: float) -> Iterator[tuple[int, int, range]]:
        """Each gap where more than `share` of the systems have asides, with one's seat and rows."""
        inputs = self._scribes.inputs
        shown = offsets_of(inputs.column([bool(it.core) for it in inputs.phrases]))
        has = self._meets & (shown[self.right] > shown[self.left + 1])
        seated = (inputs.hypothesis != EMPTY_SEAT).sum(1)[self.utterance]
        gaps = np.flatnonzero(has.sum(1) > share * seated)
        polish = self._scribes.marked[self.utterance[gaps]] + self._weights[gaps] / 100
        for gap, seat in zip(gaps.tolist(), (has[gaps] * polish).argmax(1).tolist(), strict=True):
            yield gap, seat, range(self.left[gap, seat] + 1, self.right[gap, seat])
