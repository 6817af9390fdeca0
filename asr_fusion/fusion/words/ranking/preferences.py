"""What users expect beyond the fewest errors: majority rule, their terms, and their style."""

import numpy as np

from asr_fusion.fusion.words.network.arrays import take
from asr_fusion.fusion.words.network.slots import EMPTY_SEAT
from asr_fusion.fusion.words.ranking.verdict import VOTES, Verdict
from asr_fusion.fusion.words.ranking.wording_features import WordingFeatures
from asr_fusion.fusion.words.writing.lines import Line, by_stretch
from asr_fusion.fusion.words.writing.readable import Writer
from asr_fusion.fusion.words.writing.spellings import Terms

_CLOSE_CALL = 0.34
"""A term that is no further behind in its share of the votes gets `_SURE`, another `_SLIGHT`."""
_SURE, _SLIGHT = 8.0, 1.0
_FAILED = 4.0
_MAJORITY = 7.0
_SHORT = 150
"""In slots."""
_TELLING = 0.6
"""In nats."""
_SOME = 0.2
_REACH = 3


def favour_majority(verdict: Verdict) -> Verdict:
    """In a few sentences no system shows its habits, and the votes count for more.

    That is for want of better knowledge, so it fades in a dispute that evidence has moved.
    """
    rivals, votes = verdict.rivals, verdict.rivals.votes
    network = rivals.stretches.inputs.network
    slots = network.candidates
    by_word = rivals.mean_over_slots(take(slots.share(slots.votes), slots.of_vote, np.nan))
    share = rivals.with_family(votes.share(votes.votes)) + np.nan_to_num(by_word)
    evidence = verdict.scores - verdict.parts[VOTES]
    moved = votes.slot_maximum(evidence) + votes.slot_maximum(-evidence)
    fading = len(network) / _SHORT + (moved / _TELLING) ** 2
    return verdict.plus("majority", _MAJORITY * np.exp(-fading) * share)


def favour_speech(verdict: Verdict) -> Verdict:
    """A system with no word for a whole utterance has more likely failed than heard silence."""
    rivals, votes = verdict.rivals, verdict.rivals.votes
    stretches = rivals.stretches
    speaks = np.zeros(stretches.inputs.hypothesis.shape, bool)
    np.logical_or.at(speaks, stretches.utterance, stretches.first >= 0)
    failed = ~speaks[stretches.utterance[rivals.disputed]] & (rivals.voters != EMPTY_SEAT)
    only_failed = (votes.total(1.0 * failed) == votes.votes) & (votes.votes > 0)
    return verdict.plus("speech", -_FAILED * (only_failed & (votes.share(votes.votes) <= 0.5)))


def favour_terms(verdict: Verdict, terms: Terms, writer: Writer) -> Verdict:
    rivals, votes = verdict.rivals, verdict.rivals.votes
    lines = writer.lines(rivals, verdict.winners, fillers=False)
    draft: dict[int, Line] = {
        stretch: words for line in lines for stretch, words in by_stretch(line)
    }
    utterance = rivals.stretches.utterance

    def around(stretch: int, steps: range) -> Line:
        near = (it for it in steps if it in draft and utterance[it] == utterance[stretch])
        return [word for it in near for word in draft[it]]

    uses = np.zeros(len(rivals))
    for stretch, ranked in rivals.ranked(verdict.winners, verdict.chances):
        left = around(stretch, range(stretch - _REACH, stretch))
        right = around(stretch, range(stretch + 1, stretch + _REACH + 1))
        for rival in ranked:
            words = writer.in_place(
                rivals, rival, draft.get(stretch, []), left[-1] if left else None
            )
            uses[rival] = terms.touch([*left, *words, *right], len(left), len(left) + len(words))
    share = votes.share(votes.votes)
    is_close = votes.slot_maximum(share) - share <= _CLOSE_CALL
    return verdict.plus("terms", uses * np.where(is_close, _SURE, _SLIGHT))


def favour_repeats(verdict: Verdict) -> Verdict:
    """Recognisers tidy up stutters far more often than they invent them."""
    if not len(verdict.rivals):
        return verdict
    votes = verdict.rivals.votes
    repeats = WordingFeatures(verdict.rivals, verdict.chances).repeats
    has_more = repeats + votes.slot_maximum(-repeats) > 0
    return verdict.plus("style", _SURE * (has_more & (votes.share(votes.votes) > _SOME)))
