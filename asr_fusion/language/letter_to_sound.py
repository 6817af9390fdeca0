"""Pronouncing new words by an n-gram model of graphones: a joint-sequence model."""

import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
from numba import njit
from rapidfuzz.distance import Levenshtein

from asr_fusion.base.fingerprints import seeded_generator
from asr_fusion.language.arpa import END, START
from asr_fusion.language.graphones import align_entries
from asr_fusion.language.lexicon import Pronunciation, is_tag
from asr_fusion.language.ngram_model import NgramModel
from asr_fusion.language.trie import NgramTrie, Nodes
from asr_fusion.language.trie_search import backed_off, first_at_least, suffix_links
from asr_fusion.transcripts.limits import paused_garbage_collection

Entries = Mapping[str, Sequence[Pronunciation]]

_ORDER = 7
_BEAM = 10.0
_MAX_PATHS = 24
_MAX_HELD_OUT = 5000


@dataclass(frozen=True)
class LetterToSound:
    """A word of `graphones` is a letter and its units, such as "x K S". It reads right to left."""

    graphones: NgramTrie

    @classmethod
    def train(cls, entries: Entries) -> Self:
        with paused_garbage_collection():
            aligned = align_entries(
                [
                    (_letters(word), units[::-1])
                    for word, variants in entries.items()
                    if not is_tag(word)
                    for units in variants
                ]
            )
            names = {own: " ".join((own[0], *own[1])) for own in set().union(*aligned)}
            model = NgramModel.estimate(([names[g] for g in entry] for entry in aligned), _ORDER)
        return cls(model.trie.in_single_precision())

    @classmethod
    def load(cls, path: Path) -> Self:
        return cls(NgramTrie.load(path))

    def save(self, path: Path) -> None:
        self.graphones.save(path)

    def pronounce(self, word: str) -> Pronunciation:
        """The likeliest units. Unknown letters are silent, and a tag such as `<noise>` has none."""
        spans = [self._spans[letter] for letter in _letters(word) if letter in self._spans]
        if not spans or is_tag(word):
            return ()
        trie = self.graphones
        start, end = trie.numbers[START], trie.numbers[END]
        paths = _best_paths(trie.nodes, self._links, np.array(spans), start, end)
        spoken = ([unit for n in path for unit in trie.words[n].split()[1:]] for path in paths)
        return tuple(next(filter(None, spoken), [])[::-1])

    @cached_property
    def _spans(self) -> dict[str, tuple[int, int]]:
        """The first graphone of each letter, and the one after its last."""
        spans: dict[str, tuple[int, int]] = {}
        for number, graphone in enumerate(self.graphones.words):
            if len(letter := graphone.split()[0]) == 1 and letter != "<":
                spans[letter] = spans.get(letter, (number,))[0], number + 1
        return spans

    @cached_property
    def _links(self) -> np.ndarray:
        return suffix_links(self.graphones.nodes)


class Accuracy(NamedTuple):
    """Of guesses against the nearest of each word's pronunciations."""

    words: int
    wrong_words: int
    units: int
    unit_errors: int

    def __str__(self) -> str:
        return (
            f"{1 - self.wrong_words / self.words:.1%} of {self.words:,} held-out words right, "
            f"with {self.unit_errors / self.units:.1%} errors in their units"
        )


def held_out_accuracy(entries: Entries) -> Accuracy:
    """On a random twentieth of the words, of a model that is trained on the others."""
    words = sorted(word for word in entries if not is_tag(word))
    drawn = seeded_generator("letter-to-sound").permutation(len(words))
    held_out = {words[place] for place in drawn[: min(len(words) // 20, _MAX_HELD_OUT)]}
    # A word in another letter case is the same word.
    hidden = {_letters(word) for word in held_out}
    model = LetterToSound.train({w: entries[w] for w in words if _letters(w) not in hidden})
    wrong_words = units = unit_errors = 0
    for word in held_out:
        guess = model.pronounce(word)
        errors, size = min((Levenshtein.distance(guess, own), len(own)) for own in entries[word])
        wrong_words += bool(errors)
        units += size
        unit_errors += errors
    return Accuracy(len(held_out), wrong_words, units, unit_errors)


def _letters(word: str) -> str:
    """Last to first. Accents and the parts of a Hangul syllable are letters of their own."""
    return "".join(unicodedata.normalize("NFD", word.lower()).split())[::-1]


@njit(cache=True)
def _best_paths(
    nodes: Nodes, links: np.ndarray, spans: np.ndarray, start: int, end: int
) -> np.ndarray:
    """`[paths, letters]`, best first: a beam search that picks a graphone of each span."""
    histories, scores = np.full(1, 1 + start), np.zeros(1)
    paths = np.zeros((1, len(spans)), np.int64)
    for letter in range(len(spans)):
        low, high = spans[letter]
        totals, targets = _extended(nodes, links, histories, scores, low, high)
        chosen = np.zeros(_MAX_PATHS, np.int64)
        scores = np.zeros(_MAX_PATHS)
        count, floor = 0, totals.max() - _BEAM
        while count < _MAX_PATHS and totals.max() > floor:
            chosen[count] = best = totals.argmax()
            scores[count] = totals[best]
            # Other paths into the same history can never overtake this one.
            for other in range(len(totals)):
                if targets[other] == targets[best]:
                    totals[other] = -np.inf
            count += 1
        chosen, scores = chosen[:count], scores[:count]
        histories, paths = targets[chosen], paths[chosen // (high - low)]
        for path in range(count):
            paths[path, letter] = low + chosen[path] % (high - low)
    for path, history in enumerate(histories):
        scores[path] += backed_off(nodes, links, history, end)
    ranking = np.zeros(len(scores), np.int64)
    for rank in range(len(scores)):
        ranking[rank] = scores.argmax()
        scores[ranking[rank]] = -np.inf
    return paths[ranking]


@njit(cache=True)
def _extended(
    nodes: Nodes, links: np.ndarray, histories: np.ndarray, scores: np.ndarray, low: int, high: int
) -> tuple[np.ndarray, np.ndarray]:
    """The score and the new history of each path with each graphone from `low` to `high`, flat."""
    totals = np.zeros(len(histories) * (high - low))
    targets = np.full(len(totals), -1)
    for path, history in enumerate(histories):
        score = scores[path]
        while history >= 0:
            for node in range(first_at_least(nodes, history, low), nodes.first_child[history + 1]):
                if nodes.last_words[node] >= high:
                    break
                place = path * (high - low) + nodes.last_words[node] - low
                if targets[place] < 0:
                    totals[place] = score + nodes.log_probs[node]
                    targets[place] = node if node < len(nodes.backoffs) else links[node]
            score += nodes.backoffs[history]
            history = links[history] if history else -1
    return totals, targets
