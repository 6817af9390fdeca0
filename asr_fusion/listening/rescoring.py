"""Rescoring lattices with a neural language model, detour by detour."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from asr_fusion.language.ngram_model import END, START, NgramModel
from asr_fusion.listening.detours import Detour, best_choice, find_detours
from asr_fusion.listening.language import context_start
from asr_fusion.pretrained.language_model import CausalModel
from asr_fusion.scoring import count_errors
from asr_fusion.transcripts.lattices import WordLattice
from asr_fusion.transcripts.records import Word
from asr_fusion.transcripts.scripts import join_words

_AFTER = 3
"""So many words after a detour are scored with it."""
_BEAM = 7.0
_LEAST_LOG_PROB = -25.0
_ENGLISH_I = re.compile(r"(?<!\S)i(?=$|\s|'(m|d|ll|ve)\b)")
_FIRST_STEP, _LAST_STEP = 0.2, 0.05
_STEP_SIZES = np.array([1.0, 1.0, 4.0])


class RescoringWeights(NamedTuple):
    """Of what a detour adds, on the scale of the lattice's log posteriors."""

    neural: float = 0.5
    ngram: float = -0.3
    """Negative, as the lattice's scores hold the n-gram already."""
    word: float = 0.5


@dataclass(frozen=True, eq=False)
class Judged:
    """One utterance's detours, and what the language models say of them."""

    best: tuple[Word, ...]
    detours: Sequence[Detour]
    changes: np.ndarray
    """`[detours, 3]`: what each adds to the quantities of `RescoringWeights`."""

    def words(self, weights: RescoringWeights) -> list[Word]:
        """The best words. Each one's confidence is its share against the readings without it."""
        gains, words = self._gains(weights), []
        for taken, gain in self._best_route(gains):
            near = [
                (it.tokens, other)
                for it, other in zip(self.detours, gains, strict=True)
                if it.first < taken.last and taken.first < it.last
            ]
            near.append((tuple(word.text for word in self.best[taken.first : taken.last]), 0.0))
            for word in taken.words:
                against = [other for tokens, other in near if word.text not in tokens]
                confidence = math.exp(gain - np.logaddexp.reduce([gain, *against]))
                words.append(replace(word, confidence=round(confidence, 4)))
        return words

    def tokens(self, weights: RescoringWeights) -> list[str]:
        """The texts of `words`, without the cost of the confidences."""
        return [
            text for taken, _ in self._best_route(self._gains(weights)) for text in taken.tokens
        ]

    def _gains(self, weights: RescoringWeights) -> list[float]:
        return (self.changes @ np.array(weights) - [it.loss for it in self.detours]).tolist()

    def _best_route(self, gains: Sequence[float]) -> Iterator[tuple[Detour, float]]:
        """The chosen detours with their gains, and each word between them as one that gains 0."""

        def kept(first: int, last: int) -> Iterator[tuple[Detour, float]]:
            return ((Detour(at, at + 1, (self.best[at],), 0.0), 0.0) for at in range(first, last))

        done = 0
        for place in best_choice(self.detours, gains):
            yield from kept(done, self.detours[place].first)
            yield self.detours[place], gains[place]
            done = self.detours[place].last
        yield from kept(done, len(self.best))


def judge(
    lattices: Sequence[WordLattice],
    model: CausalModel,
    ngrams: NgramModel,
    rivals_per_word: float,
    advance: Callable[[float], None] = lambda _: None,
) -> Iterator[Judged]:
    """Put each lattice's likeliest detours to both models. `advance` counts the lattices."""
    found = []
    for lattice in lattices:
        best, detours = find_detours(lattice, _BEAM)
        found.append((best, detours[: math.ceil(rivals_per_word * (len(best) + 1))]))
    # In the order of their places, neighbours share the most.
    found = [(best, sorted(own, key=lambda it: it.first)) for best, own in found]
    groups = [_texts(best, detour) for best, own in found for detour in own]
    scores = model.compare(groups)
    for best, own in found:
        changes = np.zeros((len(own), 3))
        for row, detour in zip(changes, own, strict=True):
            kept, changed = next(scores)
            more_words = len(detour.words) - (detour.last - detour.first)
            row[:] = changed - kept, _ngram_change(ngrams, best, detour), more_words
        advance(1)
        yield Judged(best, own, changes)


def tune_rescoring(
    judged: Sequence[Judged], references: Sequence[Sequence[str]]
) -> RescoringWeights:
    """Walk from the default weights, one at a time and in ever smaller steps, to fewer errors."""

    def errors(weights: np.ndarray) -> int:
        found = (it.tokens(RescoringWeights(*weights)) for it in judged)
        return sum(count_errors(*pair).errors for pair in zip(references, found, strict=True))

    # All weights at zero leave the best path as it is.
    weights = min(np.array(RescoringWeights()), np.zeros(3), key=errors)
    fewest, step = errors(weights), _FIRST_STEP
    while step >= _LAST_STEP:
        tried = [weights + sign * step * way for way in np.diag(_STEP_SIZES) for sign in (1, -1)]
        count, place = min((errors(it), place) for place, it in enumerate(tried))
        if count < fewest:
            fewest, weights = count, tried[place]
        else:
            step /= 2
    return RescoringWeights(*weights.round(3).tolist())


def _readings(
    best: Sequence[Word], detour: Detour, start: int, after: int
) -> Iterator[tuple[list[str], bool]]:
    """The words from `start` without and with the detour, and whether they reach the end."""
    texts = [word.text for word in best]
    before, following = texts[start : detour.first], texts[detour.last : detour.last + after]
    for middle in (texts[detour.first : detour.last], detour.tokens):
        yield [*before, *middle, *following], len(following) < after


def _texts(best: Sequence[Word], detour: Detour) -> list[str]:
    """Written as a model that was trained on prose expects."""
    texts = []
    for words, ends in _readings(best, detour, context_start(detour.first), _AFTER):
        text = _ENGLISH_I.sub("I", join_words(words).lower())
        texts.append(text[:1].upper() + text[1:] + "." * ends)
    return texts


def _ngram_change(ngrams: NgramModel, best: Sequence[Word], detour: Detour) -> float:
    start = max(0, detour.first - ngrams.order + 1)
    totals = []
    for words, ends in _readings(best, detour, start, ngrams.order - 1):
        words = [*[START] * (start == 0), *words, *[END] * ends]
        places = range(detour.first - start + (start == 0), len(words))
        totals.append(
            sum(max(ngrams.log_prob(words[at], words[:at]), _LEAST_LOG_PROB) for at in places)
        )
    return totals[1] - totals[0]
