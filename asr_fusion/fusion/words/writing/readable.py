"""From the winning readings to text with case, marks and numbers, as the winners wrote them."""

from itertools import pairwise
from typing import Literal, TypeAlias

import numpy as np

from asr_fusion.fusion.words.disputes.phrases import Phrase, ends_sentence
from asr_fusion.fusion.words.disputes.rivals import Rivals
from asr_fusion.fusion.words.disputes.stretches import Stretches
from asr_fusion.fusion.words.network.arrays import offsets_of, owners
from asr_fusion.fusion.words.network.slots import EMPTY_SEAT, NO_WORD, Candidates
from asr_fusion.fusion.words.writing.casing import Casing
from asr_fusion.fusion.words.writing.gaps import Gaps
from asr_fusion.fusion.words.writing.lines import Line, Written, rewritten
from asr_fusion.fusion.words.writing.scribes import BARE, Scribes
from asr_fusion.fusion.words.writing.tidying import drop_stranded_marks, drop_stutters, fit_proposal
from asr_fusion.fusion.words.writing.winners import transcripts_of
from asr_fusion.transcripts.records import WordColumns, columns_of

Style: TypeAlias = Literal["verbatim", "clean"]

_ASIDE_SHARE: dict[Style | None, float] = {"verbatim": 0.1, None: 0.5, "clean": 1.0}
"""A filler or a tag is kept if more than this share of the systems have one."""
_DIGITS = 2.1
"""The weight of digits for a number that takes several words to say."""


class Writer:
    """`trust [systems]` settles the ties between ways to write the same reading."""

    def __init__(self, stretches: Stretches, trust: np.ndarray) -> None:
        self._stretches, self._inputs = stretches, stretches.inputs
        self._scribes = Scribes(self._inputs, trust)
        self._casing = Casing(self._scribes)

    def lines(
        self, rivals: Rivals, winners: np.ndarray, style: Style | None = None, fillers: bool = True
    ) -> list[Line]:
        """One for each utterance, with the rivals `winners [disputes]`."""
        seats = self._donors(rivals.supporters(winners))
        rows, words = self._words(seats)
        lines = self._dressed(rows, words, _ASIDE_SHARE[style if fillers else "clean"])
        for stretch, winner in zip(rivals.disputed.tolist(), winners.tolist(), strict=True):
            if (proposed := rivals.wordings[winner].proposed) is not None:
                at, text = self._stretches.utterance[stretch], self._cased(proposed)
                lines[at] = fit_proposal(lines[at], stretch, text, self._inputs.is_english)
        return [drop_stutters(it) for it in lines] if style == "clean" else lines

    def in_place(self, rivals: Rivals, rival: int, own: Line, before: Written | None) -> Line:
        """A rival's words as they would stand in the place of the winner's `own`."""
        proposed = rivals.wordings[rival].proposed
        if proposed is None:
            words = self._as_written(rivals, rival)
        else:
            like = own or [Written("", "", "", (), int(rivals.stretch[rival]))]
            words = rewritten(like, self._cased(proposed), self._inputs.is_english)
        if words and own:
            words[0].opening, words[-1].closing = own[0].opening, own[-1].closing
        if words and (not before or ends_sentence(before.closing)):
            words[0].core = self._casing.at_start(words[0].core)
        return words

    def _donors(self, supporters: np.ndarray) -> np.ndarray:
        """`[stretches]`: a seat that spells the winner in the most favoured way."""
        stretches, inputs, scribes = self._stretches, self._inputs, self._scribes
        # A proposal takes its time, case and marks from the wordiest reading that it replaces.
        is_proposed = ~supporters.any(1)
        sizes = stretches.total_of_rows(1 * ~inputs.is_aside)[is_proposed]
        supporters[is_proposed] = np.arange(sizes.shape[1]) == sizes.argmax(1)[:, None]

        spelling = (stretches.total_of_rows(scribes.spelling) >> np.uint64(1)).astype(np.int64)
        candidates = Candidates.of(np.where(supporters, spelling, EMPTY_SEAT))
        merit = stretches.total_of_rows(1.0 * inputs.column(list(map(_merit, inputs.phrases))))
        weights = (scribes.weights * np.where(scribes.cased, 1, BARE))[stretches.utterance]
        weights = weights * _DIGITS ** merit.clip(-1, 1)
        winners = candidates.winners(candidates.total(weights))
        return (weights * (candidates.of_vote == winners[:, None])).argmax(1)

    def _words(self, seats: np.ndarray) -> tuple[np.ndarray, Line]:
        """The rows of `seats [stretches]`, and their bare phrases with voted times and speakers."""
        stretches, inputs, network = self._stretches, self._inputs, self._inputs.network
        first, last = (it[np.arange(len(seats)), seats] for it in (stretches.first, stretches.last))
        offsets = offsets_of((last - first + 1) * (first >= 0))
        stretch = owners(offsets)
        rows = first[stretch] + np.arange(len(stretch)) - offsets[stretch]
        rows, stretch = rows[~inputs.is_aside[rows]], stretch[~inputs.is_aside[rows]]

        tokens = network.tokens[np.arange(len(network)), seats[stretches.of_slot]]
        by_token = transcripts_of(network, tokens, np.zeros(len(network)))
        voted = WordColumns.joined(map(columns_of, by_token.values()))
        speakers = voted.speakers or [None] * len(voted.texts)
        begins, ends = (
            offsets_of(tokens != NO_WORD)[it[rows]].tolist() for it in inputs.slot_spans
        )
        phrases = map(inputs.phrases.__getitem__, inputs.phrase[rows].tolist())
        words = []
        for it, place, a, b in zip(phrases, stretch.tolist(), begins, ends, strict=True):
            when = voted.starts[a], voted.ends[b]
            words.append(
                Written("", it.core, "", it.spoken, place, *when, speakers[a], None, it.touches)
            )
        return rows, words

    def _dressed(self, rows: np.ndarray, words: Line, aside_share: float) -> list[Line]:
        """The words of each utterance with their marks, asides and capitals."""
        gaps = Gaps(self._scribes, self._inputs.slot_spans[0][rows])
        (openings, sure_opening), (closings, sure_closing) = gaps.openings(), gaps.closings()
        for word, opening, closing in zip(words, openings, closings, strict=True):
            word.opening, word.closing = opening, closing
        edges, asides = gaps.word_offsets.tolist(), list(gaps.asides(words, aside_share))

        initial = np.array([True, *(ends_sentence(it.closing) for it in words)])
        initial[edges] = True
        for utterance, place, phrases in asides:
            if place == edges[utterance] or ends_sentence(words[place - 1].closing):
                phrases[0].core = self._casing.at_start(phrases[0].core)
            if place < edges[utterance + 1]:
                initial[place] = ends_sentence(phrases[-1].closing)
        self._casing.choose(words, rows, initial[:-1])

        lines, certain = [words[a:b] for a, b in pairwise(edges)], sure_opening & sure_closing
        for line, first in zip(lines, edges, strict=False):
            drop_stranded_marks(line, certain[first : first + len(line)])
        for utterance, place, phrases in reversed(asides):
            at = place - edges[utterance]
            lines[utterance][at:at] = phrases
        return lines

    def _as_written(self, rivals: Rivals, rival: int) -> Line:
        """By the most polished of its systems, and as if inside a sentence."""
        stretch, votes, scribes = int(rivals.stretch[rival]), rivals.votes, self._scribes
        utterance = self._stretches.utterance[stretch]
        has = votes.of_vote[votes.slot[rival]] == rival
        seat = (has * (1 + scribes.cased[utterance] + scribes.marked[utterance])).argmax()
        first, last = self._stretches.first[stretch, seat], self._stretches.last[stretch, seat]
        rows = [it for it in range(max(first, 0), last + 1) if not self._inputs.is_aside[it]]
        words = [scribes.written(row, stretch) for row in rows]
        if not scribes.cased[utterance, seat]:
            for word in words:
                word.core = self._casing.usual(word.core)
        elif words and scribes.initial[first]:
            words[0].core = self._casing.inside_sentence(words[0].core)
        return words

    def _cased(self, text: str) -> str:
        return " ".join(map(self._casing.usual, text.split()))


def _merit(phrase: Phrase) -> int:
    """1 for digits that save words, and -1 for such as "17000000", which nobody can read."""
    if "00000" in phrase.core:
        return -1
    return len(phrase.meaning) > 1 and any(map(str.isdigit, phrase.core))
