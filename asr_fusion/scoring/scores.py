"""Scoring a whole system."""

from collections import Counter
from dataclasses import dataclass

from asr_fusion.scoring.alignment import Pair, align, count_pairs
from asr_fusion.scoring.counts import ErrorCounts
from asr_fusion.transcripts import Transcripts
from asr_fusion.transcripts.matching import match_references


@dataclass(frozen=True)
class Score:
    total: ErrorCounts
    utterances: dict[str, ErrorCounts]
    speakers: dict[str, ErrorCounts]
    alignments: dict[str, list[Pair]]

    def confusions(self) -> Counter[Pair]:
        return Counter(
            pair for pairs in self.alignments.values() for pair in pairs if pair[0] != pair[1]
        )


def score(references: Transcripts, hypotheses: Transcripts) -> Score:
    references, hypotheses = match_references(references, hypotheses)
    alignments = {
        id: align(item.tokens, hypotheses[id].tokens if id in hypotheses else [])
        for id, item in references.items()
    }
    utterances = {id: count_pairs(pairs) for id, pairs in alignments.items()}
    speakers: dict[str, ErrorCounts] = {}
    for id, item in references.items():
        if item.speaker is not None:
            speakers[item.speaker] = speakers.get(item.speaker, ErrorCounts()) + utterances[id]
    return Score(sum(utterances.values(), ErrorCounts()), utterances, speakers, alignments)
