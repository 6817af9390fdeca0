"""A text laid against a recording: where each of its stretches lies, and what is said there."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import Self

from rapidfuzz.distance import Levenshtein

from asr_fusion.fusion.words.evidence import Stretch
from asr_fusion.listening.anchors import Anchor, find_anchors
from asr_fusion.listening.hearing import Hearing, Span, spread
from asr_fusion.pretrained.alphabet import UNKNOWN
from asr_fusion.transcripts.records import Seconds

_FARTHEST = 20
"""The most words between a stretch and its anchor."""
_LONGEST_WINDOW: Seconds = 90.0
_LONGEST_ALIGNMENT: Seconds = 600.0
_NEAR = 3
"""A second anchor joins the context if it is within so many words of the first."""
_IMPOSSIBLE = 200.0
"""How far behind the best a reading lies that is too long for the time that there is."""

# Unrelated English texts share about a tenth of their words and a quarter of their letters.
_LEAST_WORDS, _LEAST_LETTERS, _FEW_WORDS = 0.3, 0.5, 12


class Placement:
    """`texts` holds the spelled words of each stretch."""

    def __init__(self, texts: Sequence[Sequence[str]], hearing: Hearing) -> None:
        self.texts, self.hearing = texts, hearing
        self.words = [word for text in texts for word in text]
        self.offsets = [0, *accumulate(map(len, texts))]
        ends = Anchor(-1, -1), Anchor(len(self.words), len(hearing.words))
        # The recording's two ends count as anchors.
        self.anchors = [ends[0], *find_anchors(self.words, hearing.words), ends[1]]
        self._anchored = [anchor.written for anchor in self.anchors]

    @classmethod
    def of(cls, stretches: Sequence[Stretch], hearing: Hearing) -> Self:
        """The placement of the first readings."""
        return cls([hearing.model.spell(s.readings[0].spoken) for s in stretches], hearing)

    @property
    def fits(self) -> bool:
        """Whether the model heard this text at all. In a few words, near spellings count too."""
        known = [word for word in self.words if UNKNOWN not in word]
        if not self.words:
            return len(self.hearing.words) <= _NEAR
        anchored = sum(len(self.words[index]) for index in self._anchored[1:-1])
        if anchored >= _LEAST_WORDS * sum(map(len, known)):
            return True
        letters = "".join(known), "".join(self.hearing.words)
        return (
            len(known) <= _FEW_WORDS
            and Levenshtein.normalized_similarity(*letters) >= _LEAST_LETTERS
        )

    def scores(self, place: int, rivals: Sequence[Sequence[str]]) -> list[float] | None:
        """The log likelihood of each rival in the stretch's place, less the best one's.

        A rival that the model cannot write draws with the best that it can. None means that the
        stretch could not be found in the sound.
        """
        first, last = self.offsets[place : place + 2]
        left = self._context(bisect_left(self._anchored, first) - 1, -1)
        right = self._context(bisect_left(self._anchored, last), 1)
        span = self._span(left, right)
        unexplained = right.heard - left.heard - (right.written - left.written - (last - first))
        if (
            max(first - left.written, right.written - last) > _FARTHEST
            or unexplained > 2 * max(map(len, rivals)) + _FARTHEST
            or span[1] - span[0] > _LONGEST_WINDOW
        ):
            return None
        before = self.words[max(0, left.written) : first]
        after = self.words[last : right.written + 1]
        known = [tuple(rival) for rival in rivals if UNKNOWN not in "".join(rival)]
        texts = [(*before, *rival, *after) for rival in known]
        totals = self.hearing.likelihoods(texts, span) if texts else None
        if not totals or not math.isfinite(best := max(totals)):
            return None
        behind = {r: max(t - best, -_IMPOSSIBLE) for r, t in zip(known, totals, strict=True)}
        return [behind.get(tuple(rival), 0.0) for rival in rivals]

    def times(self) -> list[Span]:
        """When each stretch is said. An empty one has no length, and follows the word before."""
        spans: list[Span] = []
        for left, right in pairwise(self.anchors):
            if right.written - left.written > 1:
                spans += self._times_between(left, right)
            if right is not self.anchors[-1]:
                spans.append(self.hearing.spans[right.heard])
        times = []
        for first, last in pairwise(self.offsets):
            if first < last:
                times.append((spans[first][0], spans[last - 1][1]))
            else:
                at = spans[first - 1][1] if first else spans[0][0] if spans else self.hearing.start
                times.append((at, at))
        return times

    def _times_between(self, left: Anchor, right: Anchor) -> list[Span]:
        """By forced alignment. Words that are not in the sound share the time that there is."""
        words, heard = self.words[left.written + 1 : right.written], self.hearing.spans
        start = heard[left.heard][1] if left.heard >= 0 else self.hearing.start
        end = heard[right.heard][0] if right.heard < len(heard) else self.hearing.end
        if end - start <= _LONGEST_ALIGNMENT and (spans := self.hearing.align(words, (start, end))):
            return spans
        if right.heard - left.heard > 1:
            start, end = heard[left.heard + 1][0], heard[right.heard - 1][1]
        return spread(words, (start, end))

    def _context(self, nearest: int, step: int) -> Anchor:
        """Two anchors are safer than one, which may be the wrong one of "that that"."""
        anchor = self.anchors[nearest]
        if not 0 <= nearest + step < len(self.anchors):
            return anchor
        further = self.anchors[nearest + step]
        distance = max(abs(a - b) for a, b in zip(anchor, further, strict=True))
        return further if distance <= _NEAR else anchor

    def _span(self, left: Anchor, right: Anchor) -> Span:
        """From the start of one anchor to the end of the other."""
        heard = self.hearing.spans
        return (
            heard[left.heard][0] if left.heard >= 0 else self.hearing.start,
            heard[right.heard][1] if right.heard < len(heard) else self.hearing.end,
        )
