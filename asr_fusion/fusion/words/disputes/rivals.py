"""The rival readings of each stretch on which the systems disagree."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from asr_fusion.fusion.words.disputes.phrases import Phrase
from asr_fusion.fusion.words.disputes.stretches import Stretches
from asr_fusion.fusion.words.network.arrays import offsets_of, owners, take
from asr_fusion.fusion.words.network.hashing import mix
from asr_fusion.fusion.words.network.slots import EMPTY_SEAT, NO_WORD, Candidates
from asr_fusion.language.english.numbers import has_number, with_digits


class Wording(NamedTuple):
    key: str
    """The meaning as words. Systems with the same key have the same reading."""
    spoken: tuple[str, ...]
    proposed: str | None = None
    """Its written form, if no system has this reading."""

    @classmethod
    def of(cls, phrases: Sequence[Phrase], proposed: str | None = None) -> Self:
        if len(phrases) == 1:
            return cls(key_of(phrases[0].meaning), phrases[0].spoken, proposed)
        meaning = tuple(token for phrase in phrases for token in phrase.meaning)
        return cls(key_of(meaning), tuple(word for it in phrases for word in it.spoken), proposed)


@lru_cache(maxsize=1 << 16)
def key_of(meaning: tuple[str, ...]) -> str:
    return with_digits(meaning) if has_number(meaning) else " ".join(meaning)


@dataclass(frozen=True, eq=False)
class Rivals:
    """A dispute is to its rivals what a slot is to its candidates, and is voted on in that way."""

    stretches: Stretches
    disputed: np.ndarray
    """`[disputes]`: the stretch of each, in order."""
    votes: Candidates
    wordings: list[Wording]
    """One for each rival."""

    @classmethod
    def of(cls, stretches: Stretches) -> Self:
        inputs = stretches.inputs
        contested = np.flatnonzero(stretches.total(1 * inputs.network.contested))
        forms = Candidates.of(_forms(stretches)[contested])
        at = contested[forms.slot], forms.seat
        spans = zip(stretches.first[at].tolist(), stretches.last[at].tolist(), strict=True)
        wordings = [Wording.of(inputs.between(*span)) for span in spans]
        numbers = {"": NO_WORD}
        keys = np.array([numbers.setdefault(it.key, len(numbers)) for it in wordings], int)
        tokens = take(keys, forms.of_vote, EMPTY_SEAT)
        differ = np.diff(Candidates.of(tokens).offsets) > 1
        votes = Candidates.of(tokens[differ])
        leads = forms.of_vote[differ][votes.slot, votes.seat]
        return cls(stretches, contested[differ], votes, [wordings[it] for it in leads.tolist()])

    def __len__(self) -> int:
        return len(self.wordings)

    @cached_property
    def stretch(self) -> np.ndarray:
        """`[rivals]`"""
        return self.disputed[self.votes.slot]

    @cached_property
    def voters(self) -> np.ndarray:
        """`[disputes, seats]`: the system in each seat, or -1."""
        return self.stretches.voters[self.disputed]

    @cached_property
    def length(self) -> np.ndarray:
        """`[rivals]`: the number of spoken words."""
        return np.array([len(it.spoken) for it in self.wordings], int)

    @cached_property
    def family(self) -> np.ndarray:
        """`[rivals]`: the first rival that differs only in spaces, as "email" and "e-mail" do."""
        found: dict[tuple[int, str], int] = {}
        pairs = zip(self.votes.slot.tolist(), self.wordings, strict=True)
        keys = [(dispute, it.key.replace(" ", "")) for dispute, it in pairs]
        return np.array([found.setdefault(key, rival) for rival, key in enumerate(keys)], int)

    def with_family(self, amounts: np.ndarray) -> np.ndarray:
        """`[rivals]`: the sum of `amounts [rivals]` over each one's family."""
        return np.bincount(self.family, amounts, len(self))[self.family]

    def mean_over_slots(self, values: np.ndarray) -> np.ndarray:
        """`[rivals]`: the mean of `values [slots, seats]` over each one's stretch and voters."""
        means = self.stretches.total(values) / np.diff(self.stretches.offsets)[:, None]
        return self.votes.mean(means[self.disputed])

    def winners(self, chances: np.ndarray) -> np.ndarray:
        """`[disputes]`: the likeliest rival of the likeliest family."""
        return self.votes.winners(self.with_family(chances) + 1e-3 * chances)

    def strongest_other(self, scores: np.ndarray) -> np.ndarray:
        """`[rivals]`: the best rival of the same dispute but for each one itself."""
        best = self.votes.winners(scores)
        is_best = np.zeros(len(self), bool)
        is_best[best] = True
        second = self.votes.winners(np.where(is_best, -np.inf, scores))
        return np.where(is_best, second[self.votes.slot], best[self.votes.slot])

    def supporters(self, winners: np.ndarray) -> np.ndarray:
        """`[stretches, seats]`: true for the seats that have the winning reading."""
        result = self.stretches.voters != EMPTY_SEAT
        result[self.disputed] = self.votes.of_vote == winners[:, None]
        return result

    def ranked(self, winners: np.ndarray, chances: np.ndarray) -> Iterator[tuple[int, list[int]]]:
        """Each disputed stretch with its rivals: the winner, then from likely to unlikely."""
        merit = chances.copy()
        merit[winners] = np.inf
        order = np.lexsort((-merit, self.votes.slot)).tolist()
        for stretch, (first, last) in zip(
            self.disputed.tolist(), pairwise(self.votes.offsets.tolist()), strict=True
        ):
            yield stretch, order[first:last]

    def is_new(self, stretch: int, wording: Wording) -> bool:
        first, last = np.searchsorted(self.stretch, [stretch, stretch + 1])
        known = self.wordings[first:last] or [self.settled_wording(stretch)]
        return all(it.key != wording.key for it in known)

    def settled_wording(self, stretch: int) -> Wording:
        first, last = self.stretches.first[stretch, 0], self.stretches.last[stretch, 0]
        return Wording.of(self.stretches.inputs.between(first, last))

    def with_proposals(self, proposals: Mapping[int, Wording]) -> tuple[Self, np.ndarray]:
        """The rivals and one more for some stretches, and each one's place in this order:

        the old rivals, the proposals, and the settled readings that these now dispute.
        """
        opened = np.setdiff1d(np.array(list(proposals), int), self.disputed)
        wordings = [*self.wordings, *proposals.values(), *map(self.settled_wording, opened)]
        stretch = np.concatenate([self.stretch, np.array(list(proposals), int), opened])
        order = stretch.argsort(kind="stable")
        places = order.argsort()
        disputed, sizes = np.unique(stretch, return_counts=True)
        unanimous = np.arange(len(stretch) - len(opened), len(stretch))[:, None]
        unanimous = np.where(self.stretches.voters[opened] == EMPTY_SEAT, -1, unanimous)
        of_vote = np.concatenate([self.votes.of_vote, unanimous])
        of_vote = take(places, of_vote[np.append(self.disputed, opened).argsort()], -1)
        offsets = offsets_of(sizes)
        wordings = [wordings[it] for it in order.tolist()]
        speaks = np.array([bool(it.key) for it in wordings], int)
        seat = (of_vote[owners(offsets)] == np.arange(len(order))[:, None]).argmax(1)
        votes = Candidates(owners(offsets), speaks, seat, offsets, of_vote)
        return type(self)(self.stretches, disputed, votes, wordings), places


def _forms(stretches: Stretches) -> np.ndarray:
    """`[stretches, seats]`: numbers that are equal where two seats have the same tokens."""
    tokens = stretches.inputs.network.tokens
    speaks = tokens > NO_WORD
    running = speaks.cumsum(0)
    rank = running - (running - speaks)[stretches.offsets[:-1]][stretches.of_slot]
    hashes = stretches.total(mix(tokens, rank) * speaks) >> np.uint64(1)
    return np.where(stretches.voters == EMPTY_SEAT, EMPTY_SEAT, hashes.astype(np.int64))
