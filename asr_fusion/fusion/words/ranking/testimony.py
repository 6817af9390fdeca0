"""Putting the open disputes to some evidence, and weighing what it says."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple, Self, TypeAlias

import numpy as np

from asr_fusion.fusion.words.disputes.phrases import parse_phrase
from asr_fusion.fusion.words.disputes.rivals import Wording
from asr_fusion.fusion.words.evidence import Evidence, Report
from asr_fusion.fusion.words.network.arrays import row_means, take
from asr_fusion.fusion.words.ranking.ranker import Ranker, Table
from asr_fusion.fusion.words.ranking.standing import Standing
from asr_fusion.fusion.words.ranking.verdict import Verdict
from asr_fusion.fusion.words.ranking.wording_features import Features, WordingFeatures
from asr_fusion.fusion.words.writing.drafts import Drafting
from asr_fusion.fusion.words.writing.readable import Writer
from asr_fusion.transcripts.scripts import split_unspaced

Kind: TypeAlias = Literal["audio", "language"]


class _Terms(NamedTuple):
    least_chance: float
    """A rival with less is not worth the evidence's time."""
    most_rivals: int
    weight: float
    """Of the evidence's log scores, before the trees correct it."""
    word_cost: float
    """What a word more takes off such a score, on average."""
    plain_share: float
    """Of a fixed rule, beside the trees."""


_TERMS: dict[Kind, _Terms] = {
    "audio": _Terms(least_chance=0.0, most_rivals=8, weight=0.15, word_cost=0.0, plain_share=0.4),
    "language": _Terms(
        least_chance=0.05, most_rivals=4, weight=0.05, word_cost=4.0, plain_share=0.0
    ),
}
_LARGEST_LEAD = 15.0
_CAUTION = 0.7
"""The trees met the same few speakers in many sets of systems, and are too sure of new ones."""
_PLAIN_WEIGHT = 0.6
_TWIN_TO_STRANGER = 0.04, 0.14
"""The share of the disputes in which the evidence is against its favourite system."""
_PRIOR_WORDS = 30
_DEAF, _SHARP = 0.4, 0.8
"""Evidence counts not at all if it confirms this share of the settled words, and fully at that."""


@dataclass(frozen=True, eq=False)
class Testimony:
    """Arrays are `[rivals]`, of the `verdict`, which includes the evidence's own proposals."""

    kind: Kind
    verdict: Verdict
    scores: np.ndarray
    """Against the best of the dispute. NaN for a rival that was not judged."""
    trust: np.ndarray
    """How many of the settled words around it the evidence confirms. 1 if it checks none."""

    @classmethod
    def hear(cls, kind: Kind, evidence: Evidence, verdict: Verdict, writer: Writer) -> Self:
        rivals, terms = verdict.rivals, _TERMS[kind]
        drafting = Drafting(writer, rivals, verdict.winners, verdict.chances, *terms[:2])
        reports = list(evidence.weigh(drafting.drafts))
        scores, proposals = np.full(len(rivals), np.nan), {}
        for report, stretches in zip(reports, drafting.stretches, strict=True):
            for place, finding in report.findings.items():
                stretch = stretches[place]
                offered = drafting.offered.get(stretch, [])
                scores[offered] = finding.scores[: len(offered)]
                if finding.proposal is not None:
                    wording = _wording(finding.proposal.written, rivals.stretches.inputs.is_english)
                    proposals[stretch] = wording, finding.scores[-1], finding.scores[0]
        proposals = {at: it for at, it in proposals.items() if rivals.is_new(at, it[0])}
        verdict, places = verdict.with_proposals({at: it[0] for at, it in proposals.items()})
        opened = sorted(proposals.keys() - drafting.offered.keys())
        added = [it[1] for it in proposals.values()] + [proposals[at][2] for at in opened]
        scores = np.append(scores, added)[places.argsort()]
        votes = verdict.rivals.votes
        scores[~np.isfinite(scores)] = np.nan
        scores[np.bincount(votes.slot, ~np.isnan(scores))[votes.slot] < 2] = np.nan
        scores -= votes.slot_maximum(np.nan_to_num(scores, nan=-1e30))
        utterance = verdict.rivals.stretches.utterance[verdict.rivals.stretch]
        return cls(kind, verdict, scores, _trust(reports)[utterance])

    @property
    def is_judged(self) -> np.ndarray:
        return ~np.isnan(self.scores)

    @cached_property
    def table(self) -> Table:
        """Of the judged rivals."""
        terms, rivals = _TERMS[self.kind], self.verdict.rivals
        fair = np.where(self.is_judged, self.scores + terms.word_cost * rivals.length, -1e30)
        lead = (fair - rivals.votes.slot_maximum(fair)).clip(-_LARGEST_LEAD)
        start = self.verdict.scores + terms.weight * lead
        return Table.of(self.verdict.rivals, self._features(), start).only(self.is_judged)

    def weighed(self, ranker: Ranker) -> Verdict:
        """The verdict after this evidence, which only moves chance among the judged rivals."""
        verdict, judged = self.verdict, self.is_judged
        change = np.zeros(len(judged))
        if judged.any():
            table, before = self.table, verdict.chances[judged]
            belief = ((self.trust[judged] - _DEAF) / (_SHARP - _DEAF)).clip(0, 1)
            is_written = verdict.rivals.votes.votes[judged] > 0
            learned, plain = (
                it - it[table.candidates.winners(before)][table.dispute]
                for it in (ranker.scores(table) - verdict.scores[judged], self._plain_rule[judged])
            )
            share = _TERMS[self.kind].plain_share * self._independence
            mixed = (1 - share) * _CAUTION * learned + share * plain
            moved = belief * np.where(is_written, mixed, learned)
            gained = np.bincount(table.dispute, before * np.exp(moved)) / np.bincount(
                table.dispute, before
            )
            change[judged] = moved - np.log(gained)[table.dispute]
        return verdict.plus(self.kind, change)

    @property
    def _plain_rule(self) -> np.ndarray:
        """The lead alone, which the trees undervalue on new speakers. It grows ever more slowly."""
        votes = self.verdict.rivals.votes
        scores = np.where(self.is_judged & (votes.votes > 0), self.scores, -1e30)
        return _PLAIN_WEIGHT * np.arcsinh(scores - votes.slot_maximum(scores))

    @property
    def _independence(self) -> float:
        """0 if the evidence always sides with one system, which may be the same model; up to 1."""
        rivals = self.verdict.rivals
        by_seat = take(self.scores, rivals.votes.of_vote, np.nan)
        is_judged = ~np.isnan(by_seat)
        systems = rivals.voters[is_judged]
        judged = np.bincount(systems)
        faulted = np.bincount(systems, by_seat[is_judged] < -1)[judged > 0] / judged[judged > 0]
        return float(np.interp(faulted.min(initial=1), _TWIN_TO_STRANGER, (0, 1)))

    def _features(self) -> Features:
        rivals, votes = self.verdict.rivals, self.verdict.rivals.votes
        wording = WordingFeatures(rivals, self.verdict.chances)
        yield from wording
        yield from wording.with_lead("chance", np.log(self.verdict.chances.clip(1e-9)))
        yield from wording.with_lead("plain_share", votes.share(votes.votes))
        yield from wording.with_lead("evidence", self.scores)
        lead = self.scores - self.scores[wording.other]
        more_words = rivals.length - rivals.length[wording.other]
        yield "paid_evidence_lead", lead + 4 * more_words
        yield (
            "evidence_lead_by_word",
            lead / np.maximum(rivals.length, rivals.length[wording.other]).clip(1),
        )
        yield "systems", (rivals.voters >= 0).sum(1)[votes.slot].clip(max=10)
        yield from wording.with_lead("votes", votes.votes.clip(max=10))
        yield "proposal_lead", np.where(votes.votes == 0, lead.clip(max=60), 0)
        yield "trust", self.trust.round(2)
        yield (
            "hardness",
            np.full(len(rivals), np.log2(rivals.stretches.inputs.dissent + 0.005).round()),
        )
        # A system that the evidence usually sides with is good, or else is the evidence's twin.
        standing = Standing(rivals)
        favour = standing.by_seat(
            standing.habit(np.where(self.is_judged, self.scores > -1, np.nan))
        )
        yield from wording.with_lead(
            "voters_favour", votes.highest(favour - row_means(favour)[:, None])
        )


def _wording(text: str, is_english: bool) -> Wording:
    return Wording.of([parse_phrase(word, is_english) for word in split_unspaced(text)], text)


def _trust(reports: Sequence[Report]) -> np.ndarray:
    """`[utterances]`: each one's share of confirmed words, drawn towards that of all."""
    confirmed, checked = np.array([(it.confirmed, it.checked) for it in reports], float).T
    overall = (confirmed.sum() + 1) / (checked.sum() + 1)
    return (confirmed + _PRIOR_WORDS * overall) / (checked + _PRIOR_WORDS)
