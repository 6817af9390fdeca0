"""What the votes themselves say about each candidate: the first half of `learned`'s features."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from asr_fusion.fusion.words.network.arrays import take
from asr_fusion.fusion.words.network.hashing import mix
from asr_fusion.fusion.words.network.slots import EMPTY_SEAT, NO_WORD, WordNetwork
from asr_fusion.fusion.words.voting.context import Context
from asr_fusion.fusion.words.voting.reliability import accuracies, log_odds
from asr_fusion.fusion.words.voting.tally import Tally

Features = Iterator[np.ndarray]
"""Columns, each with one value for every candidate of a contested slot. NaN is unknown."""


class Ballots:
    """The contested slots of a network, seen in the light of a first, weighted vote.

    `accuracy [slots, seats]` is how often each voter was right in training.
    """

    def __init__(self, network: WordNetwork, accuracy: np.ndarray, crowd: bool) -> None:
        self.network, self.crowd = network, crowd
        self.slots = np.flatnonzero(network.contested)
        self.contest = network.only(network.contested)
        self.candidates = self.contest.candidates
        self.slot = self.slots[self.candidates.slot]
        self.word = network.word_keys[self.candidates.token]
        self.seated = network.tokens != EMPTY_SEAT

        self.trust = [log_odds(accuracy)]
        self.first_vote = self._weighted_vote(self.trust[0])
        if crowd:
            # Most workers have little or no history, so agreement has to show who is good.
            for _ in range(2):
                agreement = log_odds(accuracies(network, self.agrees))[network.voters]
                self.first_vote = self._weighted_vote(agreement)
            self.trust.append(agreement)
        self.weights = self.trust[-1][self.slots].clip(0.1)
        self.share = self.candidates.share(self.candidates.backed(self.weights))

    @property
    def agrees(self) -> np.ndarray:
        """`[slots, seats]`: true for a vote that matches the first vote's winner."""
        return self.network.tokens == self.first_vote[:, None]

    @cached_property
    def rival(self) -> np.ndarray:
        """`[candidates]`: the strongest other candidate of the same slot."""
        best = self.candidates.winners(self.share)
        is_best = np.zeros(len(self.candidates), bool)
        is_best[best] = True
        second = self.candidates.winners(np.where(is_best, -1, self.share))
        return np.where(is_best, second[self.candidates.slot], best[self.candidates.slot])

    @cached_property
    def context(self) -> Context:
        """The first vote's words around each candidate."""
        return Context.along(self.network, self.first_vote).at(self.slot)

    @cached_property
    def own_context(self) -> Context:
        """The words that each candidate's first voter has around it."""
        by_seat = np.array([Context.along(self.network, seat) for seat in self.network.tokens.T])
        return Context(*by_seat[self.candidates.seat, :, self.slot].T)

    def with_lead(self, values: np.ndarray) -> Features:
        """`values`, and how far each is above its rival's."""
        yield values
        yield values - values[self.rival]

    def features(self, panel: tuple[str, ...]) -> Features:
        """`panel` names the systems that get columns of their own."""
        yield from self._votes()
        yield from self._panel(panel)
        yield from self._neighbours()
        yield from self._spelling()
        yield from self._recurrence()
        yield from self._timing()
        yield from self._backing(panel)

    def _weighted_vote(self, trust: np.ndarray) -> np.ndarray:
        candidates = self.network.candidates
        return candidates.token[candidates.winners(candidates.backed(trust.clip(0.1)))]

    def _votes(self) -> Features:
        candidates = self.candidates
        yield from self.with_lead(self.share)
        yield from self.with_lead(candidates.votes)
        yield np.diff(candidates.offsets)[candidates.slot]
        yield candidates.token == NO_WORD
        silent_share = (self.contest.tokens == NO_WORD).sum(1) / self.seated[self.slots].sum(1)
        yield silent_share[candidates.slot]
        for trust in (*self.trust, self._agreement_within(None), self._agreement_within(4)):
            yield from self.with_lead(candidates.mean(trust[self.slots]))
            yield from self.with_lead(candidates.highest(trust[self.slots]))
            yield candidates.share(candidates.total(np.exp(trust[self.slots])))
        yield from self.with_lead(candidates.mean(self.contest.confidences))
        yield from self.with_lead(candidates.highest(self.contest.confidences))

    def _agreement_within(self, reach: int | None) -> np.ndarray:
        """`[slots, seats]`: the log odds that a seat agrees nearby, or in its whole utterance."""
        network, here = self.network, np.arange(len(self.network))
        first, last = network.offsets[network.utterance], network.offsets[network.utterance + 1]
        if reach is not None:
            first, last = np.maximum(first, here - reach), np.minimum(last, here + reach + 1)
        running = np.pad(self.agrees.cumsum(0), ((1, 0), (0, 0)))
        hits = running[last] - running[first] - self.agrees
        # Rounded, or its exact value would tell the trees which recording they are in.
        return log_odds((hits + 1.5) / (last - first + 1)[:, None]).round(1)

    def _panel(self, panel: tuple[str, ...]) -> Features:
        candidates, voters = self.candidates, self.contest.voters_among(panel)
        for system in range(len(panel)):
            seat = (voters == system).argmax(1)[candidates.slot]
            voted = candidates.of_vote[candidates.slot, seat] == np.arange(len(candidates))
            silent = self.contest.tokens[candidates.slot, seat] == NO_WORD
            yield np.where(voted, 2, silent)
            confidence = self.contest.confidences[candidates.slot, seat]
            yield np.where(voted, confidence, -confidence)

    def _backing(self, panel: tuple[str, ...]) -> Features:
        """Only where there are alternatives."""
        candidates, voters = self.candidates, self.contest.voters_among(panel)
        if (backing := candidates.backing) is None:
            return
        yield from self.with_lead(backing.max(1))
        yield from self.with_lead((np.log(backing + 0.01) * self.seated[self.slot]).sum(1))
        for system in range(len(panel)):
            yield from self.with_lead((backing * (voters == system)[candidates.slot]).sum(1))

    def _neighbours(self) -> Features:
        network, candidates = self.network, self.candidates
        agrees, silent = self.agrees, network.tokens == NO_WORD
        unity = agrees.sum(1) / self.seated.sum(1)
        utterance = network.utterance[self.slots]
        first, last = network.offsets[utterance], network.offsets[utterance + 1]
        for step in (-2, -1, 1, 2):
            near = self.slots + step
            near = np.where((first <= near) & (near < last), near, -1)
            yield take(unity, near, np.nan)[candidates.slot]
            yield candidates.mean(take(agrees * 1.0, near, np.nan))
            if abs(step) == 1:
                yield from self.with_lead(candidates.mean(take(silent * 1.0, near, np.nan)))
                yield take(1.0 * (self.first_vote == NO_WORD), near, np.nan)[candidates.slot]
                yield candidates.mean(take(network.confidences, near, np.nan))
        yield (self.slots - first).clip(max=5)[candidates.slot]
        yield (last - self.slots).clip(max=5)[candidates.slot]
        for context in (self.context, self.own_context):
            repeats = (self.word == context.left) | (self.word == context.right)
            far_repeats = (self.word == context.far_left) | (self.word == context.far_right)
            yield from self.with_lead(2.0 * repeats + far_repeats)

    def _spelling(self) -> Features:
        from rapidfuzz.distance import Indel, Postfix, Prefix
        from rapidfuzz.process import cpdist

        candidates = self.candidates
        words = np.array(self.network.vocabulary, object)[candidates.token]
        yield from self.with_lead(np.array([len(word) for word in words]))
        yield from self.with_lead(self.shape)
        for metric in (Indel, Prefix, Postfix):
            yield cpdist(words, words[self.rival], scorer=metric.normalized_similarity)
        # A word that many others nearly spell is likely what they all heard.
        others = candidates.of_vote[candidates.slot]
        rows, seats = np.nonzero((others >= 0) & (others != np.arange(len(words))[:, None]))
        likeness = cpdist(
            words[rows], words[others[rows, seats]], scorer=Indel.normalized_similarity
        )
        near_votes = np.bincount(rows, likeness, len(words))
        yield near_votes / np.bincount(rows, minlength=len(words)).clip(1)
        yield from self.with_lead(near_votes + candidates.votes)

    @cached_property
    def shape(self) -> np.ndarray:
        """`[candidates]`: 0 no word, 1 letters, 2 with marks, 3 with digits, 4 only digits."""
        return np.array(list(map(_shape, self.network.vocabulary)))[self.candidates.token]

    def _recurrence(self) -> Features:
        """How the word fares elsewhere in the input: a name that is clear once is likely again."""
        network, everywhere = self.network, self.network.candidates
        scope = np.zeros_like(network.utterance) if self.crowd else network.utterance
        words, shares = network.word_keys[everywhere.token], everywhere.share(everywhere.votes)
        own = network.contested[everywhere.slot]
        around = Context.along(network, self.first_vote).at(everywhere.slot)
        for extra in ((), (around.left,), (around.right,)):
            keys = mix(scope[everywhere.slot], words, *extra)
            mass, slots = Tally.of(keys, shares, np.ones(len(keys))).get(keys[own])
            mass, slots = (mass - shares[own]).clip(0), slots - 1
            yield from self.with_lead(np.log1p(mass).round(1))
            yield ((mass + 0.5) / (slots + 1)).round(1)

    def _timing(self) -> Features:
        network, candidates = self.network, self.candidates
        yield from self.with_lead(candidates.mean(self.contest.ends - self.contest.starts))
        # A long silence in which a system heard nothing suggests a word that it missed.
        previous_end = _last_known_before(network.ends, network.utterance)
        next_start = _last_known_before(network.starts[::-1], network.utterance[::-1])[::-1]
        yield from self.with_lead(candidates.mean((next_start - previous_end)[self.slots]))


def _last_known_before(times: np.ndarray, utterance: np.ndarray) -> np.ndarray:
    """`[slots, seats]`: each seat's latest time in an earlier slot of the utterance, or NaN."""
    known = np.where(np.isnan(times), 0, np.arange(len(times))[:, None])
    latest = np.maximum.accumulate(known)[:-1]
    earlier = np.take_along_axis(times, latest, 0)
    earlier[utterance[latest] != utterance[1:, None]] = np.nan
    return np.pad(earlier, ((1, 0), (0, 0)), constant_values=np.nan)


def _shape(word: str) -> int:
    if any(map(str.isdigit, word)):
        return 4 if word.isdigit() else 3
    return 1 if word.isalpha() else 2 if word else 0
