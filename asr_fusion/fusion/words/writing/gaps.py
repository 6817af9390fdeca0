"""The gaps before, between and after the winning words: their marks, fillers and tags."""

from collections.abc import Iterator

import numpy as np

from asr_fusion.fusion.words.disputes.phrases import ends_sentence
from asr_fusion.fusion.words.network.arrays import offsets_of, owners, take
from asr_fusion.fusion.words.network.slots import EMPTY_SEAT, Candidates
from asr_fusion.fusion.words.writing.lines import ASIDE, Line, Written
from asr_fusion.fusion.words.writing.scribes import Scribes

_OTHER_WORD_BEFORE = 0.02
"""The weight of a mark that follows another word than the winner does."""


class Gaps:
    """Around the words that begin in `slots`. An utterance with n words has n + 1 gaps."""

    def __init__(self, scribes: Scribes, slots: np.ndarray) -> None:
        self._scribes, self._slots, inputs = scribes, slots, scribes.inputs
        network = inputs.network
        self.word_offsets = np.searchsorted(slots, network.offsets)
        """`[utterances + 1]`"""
        self._utterance = owners(offsets_of(np.diff(self.word_offsets) + 1))
        self._after_word = after = np.arange(len(slots)) + network.utterance[slots] + 1

        # For each gap, in slots: its utterance, and where the words before and after it begin.
        begin, end = (network.offsets[self._utterance + side] for side in (0, 1))
        previous, following, next_but_one = begin.copy(), end.copy(), end.copy()
        previous[after] = following[after - 1] = slots
        next_but_one[after - 1] = following[after]

        # For each gap and seat, the slots and rows of its own words on both sides.
        left, right = _nearest_votes(inputs.rows >= 0, following)
        rows = np.pad(inputs.rows, ((0, 1), (0, 0)), constant_values=-1)
        hypothesis = inputs.hypothesis[self._utterance]
        self._has_left, has_right = left >= begin[:, None], right < end[:, None]
        first_row, last_row = inputs.offsets[hypothesis], inputs.offsets[hypothesis + 1]
        self._left = np.where(self._has_left, np.take_along_axis(rows, left, 0), first_row - 1)
        self._right = np.where(has_right, np.take_along_axis(rows, right, 0), last_row)

        # A seat speaks of a gap if it goes on where the result does, with a new phrase.
        goes_on = (right < next_but_one[:, None]) | (following == end)[:, None]
        self._meets = (hypothesis != EMPTY_SEAT) & (self._left < self._right) & goes_on
        is_near = np.where(left >= previous[:, None], 1, _OTHER_WORD_BEFORE)
        self._weights = scribes.weights[self._utterance] * is_near

    def closings(self) -> tuple[list[str], np.ndarray]:
        """The mark after each word, and whether all systems that write marks have just that."""
        closing, marks = self._scribes.closings
        gaps = self._after_word
        marked = self._scribes.marked[self._utterance[gaps]]
        speaks = (self._meets & self._has_left)[gaps] & marked
        votes = np.where(speaks, take(closing, self._left[gaps], 0), 0)
        return _vote(votes, self._weights[gaps] * speaks, marks, marked)

    def openings(self) -> tuple[list[str], np.ndarray]:
        """The same for the mark before each word."""
        scribes, inputs, slots = self._scribes, self._scribes.inputs, self._slots
        opening, marks = scribes.numbered("opening")
        peers, utterance = inputs.rows[slots], inputs.network.utterance[slots]
        begins_here = take(inputs.slot_spans[0], peers, -1) == slots[:, None]
        votes = np.where(begins_here, take(opening, peers, 0), 0)
        weights = (scribes.weights * scribes.marked + 1e-6)[utterance] * (peers >= 0)
        return _vote(votes, weights, marks, weights >= 1)

    def asides(self, words: Line, share: float) -> Iterator[tuple[int, int, Line]]:
        """The fillers and tags that more than `share` of the systems have in a gap.

        Each comes with its utterance and the place of the word after it. The mark before it is set.
        """
        scribes, inputs = self._scribes, self._scribes.inputs
        shown = offsets_of(inputs.column([bool(it.core) for it in inputs.phrases]))
        has = self._meets & (shown[self._right] > shown[self._left + 1])
        seated = (inputs.hypothesis != EMPTY_SEAT).sum(1)[self._utterance]
        gaps = np.flatnonzero(has.sum(1) > share * seated)
        polish = scribes.marked[self._utterance[gaps]] + self._weights[gaps] / 100
        for gap, seat in zip(gaps.tolist(), (has[gaps] * polish).argmax(1).tolist(), strict=True):
            utterance = int(self._utterance[gap])
            place, (first, last) = gap - utterance, self.word_offsets[utterance : utterance + 2]
            before = words[place - 1] if place > first else None
            after = words[place] if place < last else None
            rows = range(self._left[gap, seat] + 1, self._right[gap, seat])
            phrases = [it for it in (scribes.written(row, ASIDE) for row in rows) if it.core]
            if before and scribes.marked[utterance, seat]:
                own = scribes.written(rows[0] - 1, ASIDE).closing
                before.closing = (before.closing or ".") if scribes.initial[rows[0]] else own
            elif before and not after:
                before.closing, phrases[-1].closing = "", before.closing
            for phrase in phrases:
                _put_between(phrase, before, after)
            yield utterance, place, phrases


def _nearest_votes(speaks: np.ndarray, slots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`[len(slots), seats]` twice: each seat's last slot with a word before these, and its next."""
    here, size = np.arange(len(speaks))[:, None], len(speaks)
    latest = np.maximum.accumulate(np.where(speaks, here, -1))
    soonest = np.minimum.accumulate(np.where(speaks, here, size)[::-1])[::-1]
    return take(latest, slots - 1, -1), take(soonest, slots, size)


def _vote(
    votes: np.ndarray, weights: np.ndarray, marks: list[str], counts: np.ndarray
) -> tuple[list[str], np.ndarray]:
    """First whether there is a mark at all, or a comma and a full stop would split their vote."""
    candidates = Candidates.of(votes)
    has_mark = 2 * (weights * (votes > 0)).sum(1) > weights.sum(1)
    support = candidates.total(weights) * ((candidates.token > 0) == has_mark[candidates.slot])
    chosen = candidates.token[candidates.winners(support)]
    return [marks[it] for it in chosen.tolist()], ((votes == chosen[:, None]) | ~counts).all(1)


def _put_between(aside: Written, before: Written | None, after: Written | None) -> None:
    """An aside takes a neighbour's speaker, and its own clock may not agree with theirs."""
    opens = before is None or ends_sentence(before.closing)
    if neighbour := (after or before) if opens else before:
        aside.speaker = neighbour.speaker
    if aside.start is not None:
        if before and before.start is not None:
            aside.start = max(aside.start, before.start)
        if after and after.start is not None:
            aside.start = min(aside.start, after.start)
        aside.end = max(aside.end or 0.0, aside.start)
