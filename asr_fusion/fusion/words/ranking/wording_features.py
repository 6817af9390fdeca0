"""What speaks for a rival, whoever said it: the language, its sound, and the rest of the input."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache, cached_property
from itertools import pairwise

import numpy as np
from jellyfish import metaphone
from rapidfuzz.distance import Indel, Levenshtein
from rapidfuzz.process import cpdist

from asr_fusion.fusion.words.disputes.rivals import Rivals, Wording
from asr_fusion.fusion.words.network.arrays import offsets_of
from asr_fusion.language.english.knowledge import UNKNOWN, english

Features = Iterator[tuple[str, np.ndarray]]
"""Named columns with one value for each rival. NaN is unknown."""

_REACH = 4
_LONGEST_COMPARED = 200
_DISCOURSE = frozenset(
    [
        "you",
        "know",
        "i",
        "mean",
        "like",
        "so",
        "well",
        "and",
        "but",
        "yeah",
        "yes",
        "okay",
        "oh",
        "right",
        "now",
    ]
)


class WordingFeatures:
    """The rivals between the words of the reading that `chances [rivals]` favours."""

    def __init__(self, rivals: Rivals, chances: np.ndarray) -> None:
        self.rivals, self.chances = rivals, chances
        self.other = rivals.strongest_other(chances)
        self._is_english = rivals.stretches.inputs.is_english
        self._words, self._offsets = _draft(rivals, rivals.votes.winners(chances))
        self._spoken = [it.spoken for it in rivals.wordings]

    def with_lead(self, name: str, values: np.ndarray) -> Features:
        """`values`, and how far each is above that of the strongest other rival."""
        yield name, values
        yield f"{name}_lead", values - values[self.other]

    def __iter__(self) -> Features:
        yield from self.with_lead("words", self.rivals.length)
        yield from self._language()
        yield from self._likeness()
        yield from self._disfluency()
        yield from self._recurrence()

    @cached_property
    def fit(self) -> np.ndarray:
        """`[rivals]`: the trigram's log probability of each and of the two words after it."""
        if not self._is_english:
            return np.full(len(self.rivals), np.nan)
        log_prob, scores = english().log_prob, []
        for said, (left, right) in zip(self._spoken, self._contexts, strict=True):
            before = ("<s>", *left)[-2:]
            scores.append(log_prob((*before, *said, *(*right, "</s>")[:2]), len(before)))
        return np.array(scores)

    @cached_property
    def rarity(self) -> np.ndarray:
        """`[rivals, 3]`: the sum and the lowest of the log frequencies, and the unknown words."""
        if not self._is_english:
            return np.full((len(self.rivals), 3), np.nan)
        return np.array(list(map(cache(_rarity), self._spoken))).reshape(-1, 3)

    @cached_property
    def _contexts(self) -> list[tuple[tuple[str, ...], tuple[str, ...]]]:
        """For each rival, the few words before and after it in its utterance."""
        stretches, disputed = self.rivals.stretches, self.rivals.disputed
        utterance = stretches.utterance[disputed]
        begin, end = (
            self._offsets[stretches.utterance_offsets[utterance + side]] for side in (0, 1)
        )
        first, last = self._offsets[disputed], self._offsets[disputed + 1]
        edges = np.maximum(begin, first - _REACH), first, last, np.minimum(end, last + _REACH)
        words = self._words
        found = [(words[a:b], words[c:d]) for a, b, c, d in np.column_stack(edges).tolist()]
        return [found[dispute] for dispute in self.rivals.votes.slot.tolist()]

    def _language(self) -> Features:
        fit, (frequency, rarest, unknown) = self.fit, self.rarity.T
        yield "fit_lead", fit - fit[self.other]
        yield "fit_below_best", fit - self.rivals.votes.slot_maximum(fit)
        for name, values in ("context", fit - frequency), ("paid", fit + 5 * self.rivals.length):
            yield f"{name}_fit_lead", values - values[self.other]
        yield from self.with_lead("rarest", rarest)
        yield from self.with_lead("unknown", unknown)
        yield "at_start", np.array([len(left) for left, _ in self._contexts]).clip(max=2)
        yield "at_end", np.array([len(right) for _, right in self._contexts]).clip(max=2)

    def _likeness(self) -> Features:
        letters = np.array(["".join(it)[:_LONGEST_COMPARED] for it in self._spoken], object)
        sounds = np.array(list(map(cache(metaphone), letters)), object)
        yield from self.with_lead("letters", np.array(list(map(len, letters))))
        yield (
            "spelled_alike",
            cpdist(letters, letters[self.other], scorer=Indel.normalized_similarity),
        )
        yield "phones_apart", cpdist(sounds, sounds[self.other], scorer=Levenshtein.distance)
        # A reading that the others nearly say is likely what they all heard.
        own, others = _pairs(self.rivals)
        tokens = [it.key.split()[:_LONGEST_COMPARED] for it in self.rivals.wordings]
        apart = cpdist(
            [tokens[it] for it in own], [tokens[it] for it in others], scorer=Levenshtein.distance
        )
        yield from self.with_lead("risk", np.bincount(own, apart * self.chances[others]))
        for name, texts in ("letter", letters), ("phone", sounds):
            alike = cpdist(texts[own], texts[others], scorer=Levenshtein.normalized_similarity)
            yield from self.with_lead(
                f"{name}_centre", np.bincount(own, alike * self.chances[others])
            )
        keys = [it.key for it in self.rivals.wordings]
        yield from self.with_lead(
            "number", 1 * np.array([any(map(str.isdigit, it)) for it in keys])
        )
        yield from self.with_lead("apostrophe", np.array([it.count("'") for it in letters]))
        usual_script = 2 * sum(map(str.isascii, self._words)) > len(self._words)
        yield from self.with_lead(
            "script", 1 * np.array([it.isascii() != usual_script for it in letters])
        )

    def _disfluency(self) -> Features:
        pairs = list(zip(self._spoken, self._contexts, strict=True))
        yield from self.with_lead("repeats", self.repeats)
        echoes = [
            sum(word in left or word in right for word in said) for said, (left, right) in pairs
        ]
        yield from self.with_lead("echoes", np.array(echoes))
        fragments = [
            sum(b != a and b.startswith(a) for a, b in pairwise((*said, *right[:1])))
            for said, (_, right) in pairs
        ]
        yield from self.with_lead("fragments", np.array(fragments))
        markers = [sum(map(_DISCOURSE.__contains__, said)) for said in self._spoken]
        yield from self.with_lead("markers", np.array(markers))

    @cached_property
    def repeats(self) -> np.ndarray:
        """`[rivals]`: how many words in and around each are said twice in a row."""
        pairs = zip(self._spoken, self._contexts, strict=True)
        return np.array(
            [_repeats((*left[-3:], *said, *right[:3])) for said, (left, right) in pairs]
        )

    def _recurrence(self) -> Features:
        """How the words fare elsewhere: a name that is clear once is likely again."""
        words, pairs = Counter(self._words), Counter(pairwise(self._words))
        is_draft = np.zeros(len(self.rivals), bool)
        is_draft[self.rivals.votes.winners(self.chances)] = True
        rows = []
        for said, (left, right), own in zip(
            self._spoken, self._contexts, is_draft.tolist(), strict=True
        ):
            seen = [pairs.get(pair, 0) - own for pair in pairwise((*left[-1:], *said, *right[:1]))]
            rarest = min([words.get(word, 0) - own for word in said], default=np.nan)
            rows.append((rarest, min(seen, default=np.nan), max(seen, default=np.nan)))
        for name, counts in zip(("word", "rare_pair", "pair"), np.array(rows).T, strict=True):
            yield from self.with_lead(f"{name}_seen", np.log1p(counts.clip(0, 20)))


def _draft(rivals: Rivals, winners: np.ndarray) -> tuple[tuple[str, ...], np.ndarray]:
    """The spoken words with these winners, and where each stretch's start."""
    stretches = rivals.stretches
    between = stretches.inputs.between
    spans = zip(stretches.first[:, 0].tolist(), stretches.last[:, 0].tolist(), strict=True)
    said = [
        between(a, b)[0].spoken if a == b >= 0 else Wording.of(between(a, b)).spoken
        for a, b in spans
    ]
    for stretch, winner in zip(rivals.disputed.tolist(), winners.tolist(), strict=True):
        said[stretch] = rivals.wordings[winner].spoken
    words = tuple(word for part in said for word in part)
    return words, offsets_of(np.array(list(map(len, said)), int))


def _pairs(rivals: Rivals) -> tuple[np.ndarray, np.ndarray]:
    """Every two rivals of one dispute, in both orders."""
    votes = rivals.votes
    sizes = np.diff(votes.offsets)[votes.slot]
    own = np.repeat(np.arange(len(rivals)), sizes)
    others = votes.offsets[votes.slot[own]] + np.arange(len(own)) - offsets_of(sizes)[own]
    return own[own != others], others[own != others]


def _rarity(words: Sequence[str]) -> tuple[float, float, int]:
    frequencies = list(map(english().frequency, words))
    return sum(frequencies), min(frequencies, default=0.0), frequencies.count(UNKNOWN)


def _repeats(words: tuple[str, ...]) -> int:
    if len(set(words)) == len(words):
        return 0
    return sum(
        size * (words[at : at + size] == words[at + size : at + 2 * size])
        for size in (1, 2, 3)
        for at in range(len(words) - 2 * size + 1)
    )
