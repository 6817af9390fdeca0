"""The word network: aligned transcripts as a table of slots by seats."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from asr_fusion.fusion.words.network.arrays import offsets_of, owners, take, with_nones
from asr_fusion.fusion.words.network.hashing import hash_texts
from asr_fusion.transcripts.records import Word

NO_WORD = 0
"""The token of a system that says nothing in a slot. It is a candidate like any other."""
EMPTY_SEAT = -1
JOINER = "\0"
"""Ends the written form of a piece of a word that the next piece followed without a space."""


class Voice(NamedTuple):
    """A speaker as one system names them. The name holds only within the recording."""

    system: str
    recording: str
    name: str


class Alternatives(NamedTuple):
    """How each seat shares out its vote, by its system's lattice or N-best list."""

    own: np.ndarray
    """`[slots, seats]`: the posterior of the token that it votes for."""
    tokens: np.ndarray
    """`[slots, seats, k]`: the others, likeliest first, and then -1."""
    posteriors: np.ndarray


@dataclass(frozen=True, eq=False)
class Candidates:
    """The distinct tokens of every slot, end to end, each slot's in the order of its seats."""

    slot: np.ndarray
    """`[candidates]`"""
    token: np.ndarray
    """`[candidates]`"""
    seat: np.ndarray
    """`[candidates]`: the first seat that votes for each."""
    offsets: np.ndarray
    """`[slots + 1]`"""
    of_vote: np.ndarray
    """`[slots, seats]`: the candidate that each seat votes for, or -1 for an empty seat."""
    backing: np.ndarray | None = None
    """`[candidates, seats]`: each seat's posterior of each. None if there are no alternatives."""

    @classmethod
    def of(cls, tokens: np.ndarray) -> Self:
        first_seat = np.empty(tokens.shape, np.int32)
        for seat in range(tokens.shape[1]):
            first_seat[:, seat] = (tokens[:, : seat + 1] == tokens[:, seat, None]).argmax(1)
        leads = (first_seat == np.arange(tokens.shape[1])) & (tokens != EMPTY_SEAT)
        numbers = np.cumsum(leads).reshape(tokens.shape) - 1
        of_vote = np.where(tokens == EMPTY_SEAT, -1, np.take_along_axis(numbers, first_seat, 1))
        slots, seats = np.nonzero(leads)
        return cls(slots, tokens[slots, seats], seats, offsets_of(leads.sum(1)), of_vote)

    @classmethod
    def among(cls, tokens: np.ndarray, posteriors: np.ndarray) -> Self:
        """From the `WordNetwork.choices`. Those that no seat votes for come last in their slots."""
        slots, seats, choices = tokens.shape
        flat = cls.of(tokens.transpose(0, 2, 1).reshape(slots, seats * choices))
        backing = np.zeros((len(flat) + 1, seats))
        for choice in range(choices):
            chosen = flat.of_vote[:, choice * seats : (choice + 1) * seats]
            backing[chosen, np.arange(seats)] += posteriors[..., choice]
        of_vote = flat.of_vote[:, :seats]
        return cls(flat.slot, flat.token, flat.seat % seats, flat.offsets, of_vote, backing[:-1])

    def __len__(self) -> int:
        return len(self.slot)

    @cached_property
    def votes(self) -> np.ndarray:
        """`[candidates]`: the number of seats that vote for each."""
        return np.bincount(self.of_vote.ravel() + 1, minlength=len(self) + 1)[1:]

    def total(self, values: np.ndarray) -> np.ndarray:
        """`[candidates]`: the sum of `values [slots, seats]` over each one's voters."""
        return np.bincount(self.of_vote.ravel() + 1, values.ravel(), len(self) + 1)[1:]

    def backed(self, weights: np.ndarray) -> np.ndarray:
        """`[candidates]`: like `total`, but each seat shares its weight with its alternatives."""
        if self.backing is None:
            return self.total(weights)
        return (self.backing * weights[self.slot]).sum(1)

    def highest(self, values: np.ndarray) -> np.ndarray:
        """`[candidates]`: the maximum of `values [slots, seats]` over the voters, NaN aside."""
        result = np.full(len(self) + 1, np.nan)
        for votes, column in zip(self.of_vote.T, values.T, strict=True):
            result[votes] = np.fmax(result[votes], column)
        return result[:-1]

    def mean(self, values: np.ndarray) -> np.ndarray:
        """`[candidates]`: the mean of `values [slots, seats]` over the voters, NaN aside."""
        known = ~np.isnan(values)
        with np.errstate(invalid="ignore"):
            return self.total(np.where(known, values, 0)) / self.total(known)

    def share(self, amounts: np.ndarray) -> np.ndarray:
        """`[candidates]`: each of `amounts [candidates]` as a fraction of its slot's sum."""
        return amounts / np.maximum(np.bincount(self.slot, amounts)[self.slot], 1e-30)

    def slot_maximum(self, scores: np.ndarray) -> np.ndarray:
        """`[candidates]`: the highest of `scores [candidates]` in each one's slot."""
        return np.maximum.reduceat(scores, self.offsets[:-1])[self.slot]

    def softmax(self, scores: np.ndarray) -> np.ndarray:
        """`[candidates]`: probabilities within each slot, from log `scores [candidates]`."""
        return self.share(np.exp(scores - self.slot_maximum(scores)))

    def winners(self, scores: np.ndarray) -> np.ndarray:
        """`[slots]`: the candidate with the highest score.

        A tie goes to a word, as systems miss more than they invent, and then to the first seat.
        """
        scores = scores + 1e-8 * (self.token != NO_WORD)
        best = np.flatnonzero(scores >= self.slot_maximum(scores) - 1e-10)
        return best[np.diff(self.slot[best], prepend=-1) > 0]


@dataclass(frozen=True, eq=False)
class WordNetwork:
    """The aligned words of several systems, for many utterances end to end.

    Each utterance seats its own systems, in the order in which they were aligned. So a table
    with a thousand workers and seven to an utterance has seven columns.
    """

    ids: tuple[str, ...]
    systems: tuple[str, ...]
    vocabulary: tuple[str, ...]
    """The text of each token. Token 0 is the empty word."""
    seats: np.ndarray
    """`[utterances, seats]`: an index into `systems`, or -1 for an empty seat."""
    offsets: np.ndarray
    """`[utterances + 1]`: where each utterance's slots start."""
    tokens: np.ndarray
    """`[slots, seats]`: an index into `vocabulary`, or -1 for an empty seat."""
    starts: np.ndarray
    """`[slots, seats]` seconds. Here, in `ends` and in `confidences`, NaN is unknown."""
    ends: np.ndarray
    confidences: np.ndarray
    speakers: np.ndarray | None = None
    """`[slots, seats]`: an index into `voices`, or -1. None if no word has a speaker."""
    voices: tuple[Voice, ...] = ()
    forms: np.ndarray | None = None
    """`[slots, seats]`: an index into `written`. None if each token is written in one way."""
    written: tuple[str, ...] = ()
    alternatives: Alternatives | None = None
    spellings: tuple[str, ...] = ()
    """With `alternatives`: how each token is written where no seat votes for it."""

    def __len__(self) -> int:
        return len(self.tokens)

    @cached_property
    def candidates(self) -> Candidates:
        if self.alternatives is None:
            return Candidates.of(self.tokens)
        return Candidates.among(*self.choices)

    @cached_property
    def choices(self) -> tuple[np.ndarray, np.ndarray]:
        """`[slots, seats, 1 + k]` tokens and posteriors: each vote, and then its alternatives."""
        if self.alternatives is None:
            return self.tokens[..., None], 1.0 * (self.tokens != EMPTY_SEAT)[..., None]
        own, tokens, posteriors = self.alternatives
        own = own * (self.tokens != EMPTY_SEAT)
        return np.dstack([self.tokens, tokens]), np.dstack([own, posteriors])

    @property
    def offered(self) -> np.ndarray:
        """`[slots, columns]`: the `tokens`, and then any alternatives."""
        if self.alternatives is None:
            return self.tokens
        return np.hstack([self.tokens, *np.moveaxis(self.alternatives.tokens, 2, 0)])

    @cached_property
    def utterance(self) -> np.ndarray:
        """`[slots]`: the utterance that each slot belongs to."""
        return owners(self.offsets)

    @cached_property
    def voters(self) -> np.ndarray:
        """`[slots, seats]`: the system that casts each vote, or -1 for an empty seat."""
        return self.seats[self.utterance]

    @cached_property
    def word_keys(self) -> np.ndarray:
        """`[vocabulary]`: keys that, unlike tokens, mean the same in every network."""
        return hash_texts(self.vocabulary)

    @property
    def contested(self) -> np.ndarray:
        """`[slots]`: true where there is more than one candidate."""
        return np.diff(self.candidates.offsets) > 1

    @property
    def is_crowd(self) -> bool:
        """Whether the utterances have different systems."""
        return bool((self.seats >= 0).sum() < len(self.ids) * len(self.systems))

    def voters_among(self, names: tuple[str, ...]) -> np.ndarray:
        """`[slots, seats]`: each voter's place in `names`, or -1 for a stranger or no voter."""
        places = {name: place for place, name in enumerate(names)}
        known = np.array([places.get(name, -1) for name in self.systems], int)
        return take(known, self.seats, -1)[self.utterance]

    def only(self, keep: np.ndarray) -> Self:
        """The same utterances with only the slots where `keep [slots]` is true."""
        return replace(
            self,
            offsets=offsets_of(keep)[self.offsets],
            tokens=self.tokens[keep],
            starts=self.starts[keep],
            ends=self.ends[keep],
            confidences=self.confidences[keep],
            speakers=None if self.speakers is None else self.speakers[keep],
            forms=None if self.forms is None else self.forms[keep],
            alternatives=self.alternatives
            and Alternatives(*(part[keep] for part in self.alternatives)),
        )

    def slots(self, id: str) -> Iterator[dict[str, Word | None]]:
        """Who voted for what: for each slot of an utterance, every system's word or None."""
        utterance = self._places[id]
        seated = sorted((system, seat) for seat, system in enumerate(self.seats[utterance]))
        for slot in range(*self.offsets[utterance : utterance + 2]):
            yield {
                self.systems[system]: self._word(slot, seat)
                for system, seat in seated
                if system != EMPTY_SEAT
            }

    @cached_property
    def _places(self) -> dict[str, int]:
        return {id: place for place, id in enumerate(self.ids)}

    def _word(self, slot: int, seat: int) -> Word | None:
        if self.tokens[slot, seat] <= NO_WORD:
            return None
        values = np.array([part[slot, seat] for part in (self.starts, self.ends, self.confidences)])
        start, end, confidence = with_nones(values)
        text = self.vocabulary[self.tokens[slot, seat]]
        if self.forms is not None:
            text = self.written[self.forms[slot, seat]].removesuffix(JOINER)
        voice = -1 if self.speakers is None else self.speakers[slot, seat]
        return Word(text, start, end, confidence, self.voices[voice].name if voice >= 0 else None)
