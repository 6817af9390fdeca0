"""The best readable transcript from several: align, find disputes, weigh evidence, write."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from asr_fusion.base.progress import progress_bar
from asr_fusion.fusion.words.combining import combine
from asr_fusion.fusion.words.disputes.inputs import Inputs
from asr_fusion.fusion.words.disputes.rivals import Rivals
from asr_fusion.fusion.words.disputes.stretches import Stretches
from asr_fusion.fusion.words.doubts import Doubt
from asr_fusion.fusion.words.evidence import Clock, Evidence
from asr_fusion.fusion.words.network.participation import Systems, lattices_in
from asr_fusion.fusion.words.ranking.confidence import signs_of_trust, voted_words
from asr_fusion.fusion.words.ranking.preferences import (
    favour_majority,
    favour_repeats,
    favour_speech,
    favour_terms,
)
from asr_fusion.fusion.words.ranking.shipped import Rankers, shipped_rankers
from asr_fusion.fusion.words.ranking.standing import Standing
from asr_fusion.fusion.words.ranking.tailoring import tailored
from asr_fusion.fusion.words.ranking.testimony import Kind, Testimony
from asr_fusion.fusion.words.ranking.verdict import Verdict, vote_table
from asr_fusion.fusion.words.voting.calibration import calibrated
from asr_fusion.fusion.words.voting.combiner import Combiner
from asr_fusion.fusion.words.writing.drafts import set_times
from asr_fusion.fusion.words.writing.lines import ASIDE, Line, columns_of_line
from asr_fusion.fusion.words.writing.marking import doubts_in
from asr_fusion.fusion.words.writing.readable import Style, Writer
from asr_fusion.fusion.words.writing.spellings import Terms, unify_names
from asr_fusion.fusion.words.writing.winners import with_origins
from asr_fusion.transcripts.records import Transcript, from_columns

_ASIDE_CONFIDENCE = 0.5
"""Whether a filler belongs in a transcript is a matter of style, which nothing here can tell."""


@dataclass(frozen=True, eq=False)
class Fuser:
    """What `fuse` may draw on besides the transcripts."""

    evidence: Mapping[Kind, Evidence] = field(default_factory=dict)
    clock: Clock | None = None
    """Times the words of utterances that have no times."""
    combiner: Combiner | None = None
    terms: Sequence[str] = ()
    style: Style | None = None
    rankers: Rankers = field(default_factory=shipped_rankers)

    def weigh(self, systems: Systems) -> tuple[Verdict, Writer]:
        """Each rival's chance by the votes and the evidence, and the writer of the winners."""
        with progress_bar("Finding and ranking disputes", 3) as advance:
            inputs = Inputs.align(systems)
            advance(1)
            standing = Standing(Rivals.of(Stretches.of(inputs)))
            rivals = standing.rivals
            table = vote_table(standing) if len(rivals) else None
            advance(1)
            verdict = Verdict.of(rivals, self.rankers.votes.scores(table) if table else np.empty(0))
        if lattices := lattices_in(systems):
            from asr_fusion.fusion.words.ranking.hedging import hedged

            verdict = hedged(verdict, lattices)
        writer = Writer(rivals.stretches, standing.agreement)
        # The audio first, so that the language model also judges what the audio proposes.
        for kind in sorted(self.evidence):
            testimony = Testimony.hear(kind, self.evidence[kind], verdict, writer)
            verdict = testimony.weighed(getattr(self.rankers, kind))
        return verdict, writer

    def fuse(self, systems: Systems) -> "Fused":
        verdict, writer = self.weigh(systems)
        if self.combiner and len(verdict.rivals):
            combined = combine(systems, self.combiner, tolerant=True)
            verdict = tailored(verdict, combined, self.combiner.fusing_weights)
        else:
            verdict = favour_speech(favour_majority(verdict))
        inputs = verdict.rivals.stretches.inputs
        terms = Terms(self.terms, inputs.is_english)
        if self.style == "verbatim":
            verdict = favour_repeats(verdict)
        if terms:
            verdict = favour_terms(verdict, terms, writer)

        lines = writer.lines(verdict.rivals, verdict.winners, self.style)
        if words := voted_words(lines):
            confidences = calibrated(signs_of_trust(verdict, words), self.rankers.calibration)
            for word, confidence in zip(words, confidences.round(4).tolist(), strict=True):
                word.confidence = confidence
        for aside in (word for line in lines for word in line if word.stretch == ASIDE):
            aside.confidence = _ASIDE_CONFIDENCE
        unify_names(lines, verdict.rivals)
        lines = list(map(terms.mend, lines)) if terms else lines
        if self.clock:
            set_times(lines, inputs, self.clock)
        return Fused(systems, lines, verdict, writer)


@dataclass(frozen=True, eq=False)
class Fused:
    systems: Systems
    lines: list[Line]
    verdict: Verdict
    writer: Writer

    @cached_property
    def transcripts(self) -> dict[str, Transcript]:
        return self._written(join_characters=True)

    @cached_property
    def for_review(self) -> dict[str, Transcript]:
        """What the `doubts` refer to. In a script without spaces, each character is a word."""
        return self._written(join_characters=False)

    @cached_property
    def doubts(self) -> dict[str, list[Doubt]]:
        verdict = self.verdict
        found = doubts_in(self.lines, self.writer, verdict.rivals, verdict.winners, verdict.chances)
        return dict(zip(self._ids, found, strict=True))

    def _written(self, join_characters: bool) -> dict[str, Transcript]:
        words = (columns_of_line(line, join_characters) for line in self.lines)
        found = {id: from_columns(id, it) for id, it in zip(self._ids, words, strict=True)}
        return with_origins(found, self.systems)

    @property
    def _ids(self) -> tuple[str, ...]:
        return self.verdict.rivals.stretches.inputs.network.ids
