"""What the systems' lattices and N-best lists say of each stretch's readings."""

from collections import Counter
from collections.abc import Iterator
from functools import cache

import numpy as np

from asr_fusion.fusion.words.disputes.phrases import parse_phrase
from asr_fusion.fusion.words.disputes.rivals import Rivals, Wording
from asr_fusion.fusion.words.network.alternatives import Lattices, add_alternatives
from asr_fusion.fusion.words.network.arrays import offsets_of
from asr_fusion.fusion.words.network.slots import EMPTY_SEAT, NO_WORD
from asr_fusion.transcripts.scripts import split_unspaced

_LEAST_SHARE = 0.05
"""Of all the systems' posterior, for a reading that none of them wrote."""
_TOGETHER = 0.6
"""Alternatives in one stretch whose posteriors are this alike are taken for one reading."""


class SecondThoughts:
    """A reading is as likely to a system as the least likely of its tokens."""

    def __init__(self, rivals: Rivals, lattices: Lattices) -> None:
        stretches, inputs = rivals.stretches, rivals.stretches.inputs
        self._stretches, self._is_english = stretches, inputs.is_english
        self._written: dict[tuple[str, ...], str] = {}
        self._network = add_alternatives(inputs.network, lattices, cache(self._meaning))
        self._offsets = self._stretch_offsets(rivals)
        self._proposed: dict[int, np.ndarray] = {}
        self.proposals = dict(self._proposals(rivals))
        """For some stretches, the likeliest reading that no system wrote."""

    def shares(self, rivals: Rivals) -> np.ndarray:
        """`[rivals]`: the systems' mean posterior of each. The rivals include the `proposals`."""
        votes, shares = rivals.votes, np.zeros(len(rivals))
        for rival, stretch in enumerate(rivals.stretch.tolist()):
            tokens = self._network.tokens[self._slots(stretch), votes.seat[rival]]
            reading = tokens if votes.votes[rival] else self._proposed[stretch]
            chances = self._chances(stretch, reading)
            # A system with other tokens may still mean the same, as in "1 0" and "ten".
            for seat in np.flatnonzero(votes.of_vote[votes.slot[rival]] == rival):
                own = self._network.tokens[self._slots(stretch), seat]
                chances[seat] = self._chances(stretch, own)[seat]
            shares[rival] = chances.sum() / (self._stretches.voters[stretch] != EMPTY_SEAT).sum()
        return shares

    def _meaning(self, word: str) -> list[str]:
        phrases = [parse_phrase(piece, self._is_english) for piece in split_unspaced(word)]
        for phrase in phrases:
            self._written.setdefault(phrase.meaning, phrase.core)
        return [token for phrase in phrases for token in phrase.meaning]

    def _stretch_offsets(self, rivals: Rivals) -> np.ndarray:
        """Where each stretch starts among the new slots. A new one joins a dispute if it can."""
        network, stretches = self._network, self._stretches
        is_old = np.count_nonzero(network.tokens > NO_WORD, axis=1) > 0
        padded = np.concatenate([[-1], stretches.of_slot, [-1]])
        passed = offsets_of(is_old)
        before, after = padded[passed[1:]], padded[passed[:-1] + 1]
        utterances = np.append(stretches.utterance, -1)
        has_before, has_after = (utterances[it] == network.utterance for it in (before, after))
        leans_on = np.isin(after, rivals.disputed) & ~np.isin(before, rivals.disputed)
        stretch = np.where(has_after & (leans_on | ~has_before), after, before)
        # Where every system wrote nothing at all, there is no stretch to join.
        self._network = network.only(has_before | has_after)
        return np.searchsorted(stretch[has_before | has_after], np.arange(len(stretches) + 1))

    def _slots(self, stretch: int) -> slice:
        return slice(*self._offsets[stretch : stretch + 2])

    def _chances(self, stretch: int, reading: np.ndarray) -> np.ndarray:
        """`[seats]`: each one's posterior of the tokens `reading [the stretch's slots]`."""
        tokens, posteriors = (it[self._slots(stretch)] for it in self._network.choices)
        return (posteriors * (tokens == reading[:, None, None])).sum(2).min(0)

    def _proposals(self, rivals: Rivals) -> Iterator[tuple[int, Wording]]:
        tokens, posteriors = self._network.choices
        doubtful = np.flatnonzero((posteriors[..., 1] > 0).any(1))
        for stretch in np.unique(np.searchsorted(self._offsets, doubtful, "right") - 1).tolist():
            slots = self._slots(stretch)
            readings = Counter[tuple[int, ...]]()
            for seat in np.flatnonzero(posteriors[slots, :, 1].max(0)):
                for reading in _variants(tokens[slots, seat], posteriors[slots, seat]):
                    readings[tuple(reading.tolist())] = self._chances(stretch, reading).sum()
            seats = (self._stretches.voters[stretch] != EMPTY_SEAT).sum()
            for best, total in readings.most_common():
                if total < _LEAST_SHARE * seats:
                    break
                if rivals.is_new(stretch, wording := self._wording(best)):
                    self._proposed[stretch] = np.array(best)
                    yield stretch, wording
                    break

    def _wording(self, tokens: tuple[int, ...]) -> Wording:
        meaning = tuple(self._network.vocabulary[token] for token in tokens if token != NO_WORD)
        text = self._written.get(meaning) if meaning else ""
        texts = [text] if text else [self._written.get((it,), it) for it in meaning]
        phrases = [parse_phrase(it, self._is_english) for it in texts]
        return Wording.of(phrases, " ".join(texts))


def _variants(tokens: np.ndarray, posteriors: np.ndarray) -> Iterator[np.ndarray]:
    """Readings near a seat's own, from its `[slots, choices]`: one for each of its alternatives."""
    for slot, choice in zip(*np.nonzero(posteriors[:, 1:]), strict=True):
        level = posteriors[slot, 1 + choice]
        likeness = np.minimum(posteriors[:, 1:], level) / np.maximum(posteriors[:, 1:], level)
        chosen = np.where(likeness.max(1) >= _TOGETHER, 1 + likeness.argmax(1), 0)
        chosen[slot] = 1 + choice
        yield tokens[np.arange(len(tokens)), chosen]
