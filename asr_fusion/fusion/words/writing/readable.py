"""From the winning readings to text with case, marks and numbers, as the winners wrote them."""

from itertools import pairwise
from typing import Literal, TypeAlias

import numpy as np

from asr_fusion.fusion.words.disputes.phrases import ends_sentence
from asr_fusion.fusion.words.disputes.rivals import Rivals
from asr_fusion.fusion.words.disputes.stretches import Stretches
from asr_fusion.fusion.words.network.arrays import offsets_of, owners, take
from asr_fusion.fusion.words.network.hashing import hash_texts
from asr_fusion.fusion.words.network.slots import EMPTY_SEAT, NO_WORD, Candidates
from asr_fusion.fusion.words.writing.gaps import Gaps
from asr_fusion.fusion.words.writing.lines import ASIDE, Line, Written, capitalized, rewritten
from asr_fusion.fusion.words.writing.scribes import Scribes
from asr_fusion.fusion.words.writing.tidying import drop_stranded_marks, drop_stutters, fit_proposal
from asr_fusion.fusion.words.writing.winners import transcripts_of
from asr_fusion.language.english.knowledge import COMMON, english
from asr_fusion.transcripts.records import WordColumns, columns_of

Style: TypeAlias = Literal["verbatim", "clean"]

_ASIDE_SHARE: dict[Style | None, float] = {"verbatim": 0.1, None: 0.5, "clean": 1.0}
"""A filler or a tag is kept if more than this share of the systems have one."""
_BARE = 0.01
"""The weight that a system without case has in how a word is written."""
_DIGITS = 2.1
"""The weight of digits for a number that takes several words to say."""


class Writer:
    """`trust [systems]` settles the ties between ways to write the same reading."""

    def __init__(self, stretches: Stretches, trust: np.ndarray) -> None:
        self._stretches, self._inputs = stretches, stretches.inputs
        self._scribes = Scribes(self._inputs)
        rank = trust.argsort(kind="stable").argsort() / len(trust)
        self._weights = take(1 + rank / 10, self._inputs.network.seats, 0)
        lower = hash_texts(it.core.lower() for it in self._inputs.phrases)
        self._spelling = lower[self._inputs.phrase] * ~self._inputs.is_aside

    def lines(
        self, rivals: Rivals, winners: np.ndarray, style: Style | None = None, fillers: bool = True
    ) -> list[Line]:
        """One for each utterance, with the rivals `winners [disputes]`."""
        inputs, stretches = self._inputs, self._stretches
        supporters = rivals.supporters(winners)
        is_proposed = ~supporters.any(1)
        # A proposal takes its time, case and marks from the wordiest reading that it replaces.
        sizes = stretches.total_of_rows(1 * ~inputs.is_aside)[is_proposed]
        supporters[is_proposed] = np.arange(sizes.shape[1]) == sizes.argmax(1)[:, None]
        seats = self._donors(supporters)
        first, last = (it[np.arange(len(seats)), seats] for it in (stretches.first, stretches.last))
        offsets = offsets_of((last - first + 1) * (first >= 0))
        stretch = owners(offsets)
        rows = first[stretch] + np.arange(len(stretch)) - offsets[stretch]
        rows, stretch = rows[~inputs.is_aside[rows]], stretch[~inputs.is_aside[rows]]

        slots = inputs.slot_spans[0][rows]
        gaps = Gaps(self._scribes, slots, self._weights)
        words, certain = self._words(rows, stretch, seats, gaps)
        edges = np.searchsorted(slots, inputs.network.offsets).tolist()
        asides = self._asides(gaps, words, edges, _ASIDE_SHARE[style if fillers else "clean"])
        initial = np.array([True, *(ends_sentence(it.closing) for it in words)])
        initial[edges] = True
        for (utterance, place), phrases in asides.items():
            if place < edges[utterance + 1]:
                initial[place] = ends_sentence(phrases[-1].closing)
        self._choose_case(words, rows, slots, initial[:-1])

        lines = [words[a:b] for a, b in pairwise(edges)]
        for line, (a, b) in zip(lines, pairwise(edges), strict=True):
            drop_stranded_marks(line, certain[a:b])
        for (utterance, place), phrases in reversed(asides.items()):
            lines[utterance][place - edges[utterance] : place - edges[utterance]] = phrases
        proposed = zip(rivals.disputed.tolist(), winners.tolist(), strict=True)
        for place, text in ((it, rivals.wordings[winner].proposed) for it, winner in proposed):
            if text is not None:
                utterance = stretches.utterance[place]
                lines[utterance] = self.with_reading(lines[utterance], place, text)
        return [drop_stutters(it) for it in lines] if style == "clean" else lines

    def with_reading(self, line: Line, stretch: int, text: str) -> Line:
        """`line` with the bare words `text` for those of `stretch`."""
        cased = [self._usual(word) for word in text.lower().split()]
        return fit_proposal(line, stretch, cased, self._inputs.is_english)

    def in_place(self, rivals: Rivals, rival: int, own: Line, before: Written | None) -> Line:
        """A rival's words as they would stand in the place of the winner's `own`."""
        stretch, proposed = int(rivals.stretch[rival]), rivals.wordings[rival].proposed
        if proposed is None:
            words = self._as_written(rivals, rival)
        else:
            text = " ".join(map(self._usual, proposed.lower().split()))
            words = rewritten(
                own or [Written("", "", "", (), stretch)], text, self._inputs.is_english
            )
        if words and own:
            words[0].opening, words[-1].closing = own[0].opening, own[-1].closing
        if words and self._scribes.cased.any() and (not before or ends_sentence(before.closing)):
            words[0].core = capitalized(words[0].core)
        return words

    def _as_written(self, rivals: Rivals, rival: int) -> Line:
        """By the most polished of its systems, and as if inside a sentence."""
        stretch, votes, scribes = int(rivals.stretch[rival]), rivals.votes, self._scribes
        utterance = self._stretches.utterance[stretch]
        has = votes.of_vote[votes.slot[rival]] == rival
        seat = (has * (1 + scribes.cased[utterance] + scribes.marked[utterance])).argmax()
        first, last = self._stretches.first[stretch, seat], self._stretches.last[stretch, seat]
        rows = [it for it in range(max(first, 0), last + 1) if not self._inputs.is_aside[it]]
        words = [self._written(row, stretch) for row in rows]
        if not scribes.cased[utterance, seat]:
            for word in words:
                word.core = self._usual(word.core.lower())
        elif words and scribes.initial[first]:
            words[0].core = self._inside_sentence(words[0].core)
        return words

    def _donors(self, supporters: np.ndarray) -> np.ndarray:
        """`[stretches]`: a seat that spells the winner in the most favoured way."""
        stretches, phrases = self._stretches, self._inputs.phrases
        spelling = (stretches.total_of_rows(self._spelling) >> np.uint64(1)).astype(np.int64)
        candidates = Candidates.of(np.where(supporters, spelling, EMPTY_SEAT))
        numbers = [len(it.meaning) > 1 and any(map(str.isdigit, it.core)) for it in phrases]
        has_digits = stretches.total_of_rows(1 * self._inputs.column(numbers)) > 0
        weights = (self._weights * np.where(self._scribes.cased, 1, _BARE))[stretches.utterance]
        weights = weights * np.where(has_digits, _DIGITS, 1)
        winners = candidates.winners(candidates.total(weights))
        return (weights * (candidates.of_vote == winners[:, None])).argmax(1)

    def _words(
        self, rows: np.ndarray, stretch: np.ndarray, seats: np.ndarray, gaps: Gaps
    ) -> tuple[Line, list[bool]]:
        """The phrases of `rows` with voted marks, times and speakers, and whose marks all share."""
        inputs, network = self._inputs, self._inputs.network
        tokens = network.tokens[np.arange(len(network)), seats[self._stretches.of_slot]]
        voted = transcripts_of(network, tokens, np.zeros(len(network)))
        columns = WordColumns.joined(map(columns_of, voted.values()))
        before = offsets_of(tokens != NO_WORD)
        first, last = (before[side[rows]].tolist() for side in inputs.slot_spans)
        speakers = columns.speakers or [None] * len(columns.texts)
        closings, certain = gaps.marks()
        slots = inputs.slot_spans[0][rows]
        peers = inputs.rows[slots]
        numbers = {"": 0}
        opening = inputs.column(
            [numbers.setdefault(it.opening, len(numbers)) for it in inputs.phrases]
        )
        votes = np.where(
            take(inputs.slot_spans[0], peers, -1) == slots[:, None], take(opening, peers, 0), 0
        )
        weights = (self._weights * self._scribes.marked + 1e-6)[network.utterance[slots]] * (
            peers >= 0
        )
        candidates = Candidates.of(votes)
        chosen = candidates.token[candidates.winners(candidates.total(weights))]
        certain &= ((votes == chosen[:, None]) | (weights < 1)).all(1)
        openings = np.array(list(numbers), object)[chosen]
        phrases = map(inputs.phrases.__getitem__, inputs.phrase[rows].tolist())
        parts = zip(phrases, openings, closings, stretch.tolist(), first, last, strict=True)
        words = [
            Written(
                left,
                it.core,
                right,
                it.spoken,
                place,
                columns.starts[a],
                columns.ends[b],
                speakers[a],
                touches=it.touches,
            )
            for it, left, right, place, a, b in parts
        ]
        return words, certain.tolist()

    def _asides(
        self, gaps: Gaps, words: Line, edges: list[int], share: float
    ) -> dict[tuple[int, int], Line]:
        """The fillers and tags to keep, by utterance and by the word that they come before."""
        found = {}
        for gap, seat, rows in gaps.asides(share):
            utterance = int(gaps.utterance[gap])
            place = gap - utterance
            before = words[place - 1] if place > edges[utterance] else None
            after = words[place] if place < edges[utterance + 1] else None
            phrases = [it for it in (self._written(row, ASIDE) for row in rows) if it.core]
            for phrase in phrases:
                _put_between(phrase, before, after)
            if (
                before
                and self._scribes.marked[utterance, seat]
                and not self._scribes.initial[rows[0]]
            ):
                before.closing = self._inputs.phrases[self._inputs.phrase[rows[0] - 1]].closing
            elif before and self._scribes.marked[utterance, seat]:
                before.closing = before.closing or "."
            elif before and not after:
                before.closing, phrases[-1].closing = "", before.closing
            if self._scribes.cased.any() and (not before or ends_sentence(before.closing)):
                phrases[0].core = capitalized(phrases[0].core)
            found[utterance, place] = phrases
        return found

    def _choose_case(
        self, words: Line, rows: np.ndarray, slots: np.ndarray, initial: np.ndarray
    ) -> None:
        """By the vote of those that have the word, and that also do or do not begin a sentence."""
        inputs, scribes = self._inputs, self._scribes
        peers, utterance = inputs.rows[slots], inputs.network.utterance[slots]
        same = (take(self._spelling, peers, 0) == self._spelling[rows, None]) & scribes.cased[
            utterance
        ]
        in_step = take(scribes.initial, peers, False) == initial[:, None]
        numbers: dict[str, int] = {}
        core = inputs.column([numbers.setdefault(it.core, len(numbers)) for it in inputs.phrases])
        candidates = Candidates.of(take(core, peers, 0))
        support = candidates.total(self._weights[utterance] * same * np.where(in_step, 1, _BARE))
        winners = candidates.winners(support)
        cores, any_case = list(numbers), scribes.cased.any()
        chosen = zip(candidates.token[winners].tolist(), support[winners].tolist(), strict=True)
        for word, (number, weight), begins in zip(words, chosen, initial.tolist(), strict=True):
            if weight >= 1:
                word.core = cores[number]
                continue
            word.core = (
                self._inside_sentence(cores[number]) if weight else self._usual(word.core.lower())
            )
            if begins and any_case:
                word.core = capitalized(word.core)

    def _usual(self, lower: str) -> str:
        is_i = (
            self._inputs.is_english and lower.partition("'")[0] == "i" and self._scribes.cased.any()
        )
        return capitalized(lower) if is_i else self._scribes.usual_case.get(lower, lower)

    def _inside_sentence(self, core: str) -> str:
        """A word that was seen only with a capital keeps it, if it may well be a name."""
        lower = core.lower()
        is_rare = self._inputs.is_english and english().frequency(lower) < COMMON
        if core != capitalized(lower) or (is_rare and lower not in self._scribes.usual_case):
            return core
        return self._usual(lower)

    def _written(self, row: int, stretch: int) -> Written:
        inputs = self._inputs
        phrase, core = inputs.phrases[inputs.phrase[row]], self._scribes.core(row)
        start, end = (
            None if np.isnan(it[row]) else float(it[row]) for it in (inputs.starts, inputs.ends)
        )
        return Written(phrase.opening, core, phrase.closing, phrase.spoken, stretch, start, end)


def _put_between(aside: Written, before: Written | None, after: Written | None) -> None:
    """One system's clock may not agree with the voted times around it."""
    if neighbour := (
        after if before is None or (after and ends_sentence(before.closing)) else before
    ):
        aside.speaker = neighbour.speaker
    if aside.start is not None:
        if before and before.start is not None:
            aside.start = max(aside.start, before.start)
        if after and after.start is not None:
            aside.start = min(aside.start, after.start)
        aside.end = max(aside.end or 0.0, aside.start)
