"""Letting each system share its vote among the readings in its lattice or N-best list."""

import numpy as np

from asr_fusion.fusion.words.disputes.second_thoughts import SecondThoughts
from asr_fusion.fusion.words.network.alternatives import Lattices
from asr_fusion.fusion.words.ranking.verdict import ALTERNATIVES, UNHEARD_OF, Verdict

_POWER = 2.0
"""A rival's chance grows with this power of its share of the vote."""
_FLOOR = 0.02


def hedged(verdict: Verdict, lattices: Lattices) -> Verdict:
    """`verdict` with the lattices' likeliest new readings, and the shares that they imply."""
    thoughts = SecondThoughts(verdict.rivals, lattices)
    if thoughts.proposals:
        verdict, _ = verdict.with_proposals(thoughts.proposals)
    if not len(verdict.rivals):
        return verdict
    votes = verdict.rivals.votes
    is_written = votes.votes > 0
    before = np.where(is_written, votes.share(votes.votes), 1.0)
    change = _POWER * np.log((thoughts.shares(verdict.rivals) + _FLOOR) / (before + _FLOOR))
    return verdict.plus(ALTERNATIVES, change - UNHEARD_OF * ~is_written)
