"""How likely each rival is, as the votes and then each kind of evidence have their say."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from asr_fusion.fusion.words.disputes.rivals import Rivals, Wording
from asr_fusion.fusion.words.ranking.ranker import Table
from asr_fusion.fusion.words.ranking.standing import Standing
from asr_fusion.fusion.words.ranking.vote_features import vote_features
from asr_fusion.fusion.words.ranking.wording_features import WordingFeatures

VOTES, ALTERNATIVES = "votes", "alternatives"
VOTE_WEIGHT = 3.0
"""The trees correct this multiple of a rival's share of the vote."""
UNHEARD_OF = -5.0
"""The log chance of a reading that no system has, before any evidence."""


@dataclass(frozen=True, eq=False)
class Verdict:
    rivals: Rivals
    parts: Mapping[str, np.ndarray]
    """`[rivals]` each: what `VOTES`, and each step after it, adds to the log chances."""

    @classmethod
    def of(cls, rivals: Rivals, scores: np.ndarray) -> Self:
        return cls(rivals, {VOTES: np.log(rivals.votes.softmax(scores).clip(1e-9))})

    @cached_property
    def scores(self) -> np.ndarray:
        return np.sum([*self.parts.values()], 0)

    @cached_property
    def chances(self) -> np.ndarray:
        return self.rivals.votes.softmax(self.scores)

    @cached_property
    def winners(self) -> np.ndarray:
        """`[disputes]`"""
        return self.rivals.winners(self.chances)

    def plus(self, name: str, scores: np.ndarray) -> Self:
        return replace(self, parts={**self.parts, name: scores})

    def with_proposals(self, proposals: Mapping[int, Wording]) -> tuple[Self, np.ndarray]:
        """See `Rivals.with_proposals`."""
        rivals, places = self.rivals.with_proposals(proposals)
        parts = {name: np.zeros(len(rivals)) for name in self.parts}
        for name, part in self.parts.items():
            parts[name][places[: len(part)]] = part
        parts[VOTES][places[len(self.rivals) :][: len(proposals)]] = UNHEARD_OF
        return type(self)(rivals, parts), places


def vote_table(standing: Standing) -> Table:
    """All that the transcripts alone say of each rival."""
    rivals = standing.rivals
    share = standing.share(standing.weights)
    wording = WordingFeatures(rivals, share)
    features = iter([*wording, *vote_features(standing, wording)])
    return Table.of(rivals, features, VOTE_WEIGHT * rivals.with_family(share))
