"""The words around each candidate, and how well a language model thinks that it fits them."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from asr_fusion.fusion.words.network.arrays import offsets_of, take
from asr_fusion.fusion.words.network.hashing import hash_texts, mix
from asr_fusion.fusion.words.network.slots import NO_WORD, WordNetwork
from asr_fusion.fusion.words.voting.tally import Tally

if TYPE_CHECKING:
    from asr_fusion.language.ngram_model import NgramModel

NOTHING, START, END, UNKNOWN = hash_texts(["", "<s>", "</s>", "<unk>"])
MAX_ORDER = 3
FLOOR = -20.0
"""The log probability of a word that the language model cannot produce."""


class Context(NamedTuple):
    """Word keys: two before a slot and two after it, each `[slots]` or `[candidates]`."""

    far_left: np.ndarray
    left: np.ndarray
    right: np.ndarray
    far_right: np.ndarray

    @classmethod
    def along(cls, network: WordNetwork, tokens: np.ndarray) -> Self:
        """The context of every slot in the transcripts that choose `tokens [slots]`."""
        spoken = tokens > NO_WORD
        keys, before = network.word_keys[tokens[spoken]], offsets_of(spoken)
        first, last = (before[network.offsets[network.utterance + side]] for side in (0, 1))

        def at(places: np.ndarray, edge: np.uint64) -> np.ndarray:
            return take(keys, np.where((first <= places) & (places < last), places, -1), edge)

        left, right = before[:-1] - 1, before[1:]
        return cls(at(left - 1, START), at(left, START), at(right, END), at(right + 1, END))

    def at(self, rows: np.ndarray) -> Self:
        return type(self)(*(keys[rows] for keys in self))


@dataclass(frozen=True, eq=False)
class HashedNgrams:
    """A back-off language model, cut to trigrams, that scores whole columns of words at once."""

    table: Tally
    """The log probability and the back-off weight of each n-gram."""

    @classmethod
    def of(cls, model: "NgramModel") -> Self:
        trie = model.trie
        key_of = hash_texts(list(trie.words))
        tables = [rows for n in range(min(trie.order, MAX_ORDER)) for rows in trie.rows(n + 1)]
        keys = np.concatenate([mix(*key_of[rows.words].T) for rows in tables])
        values = np.concatenate([np.stack(rows[1:]) for rows in tables], axis=1, dtype=np.float64)
        return cls(Tally.of(keys, *np.maximum(values, FLOOR)))

    def knows(self, words: np.ndarray) -> np.ndarray:
        return self.table.places(mix(words)) >= 0

    def log_prob(self, *ngram: np.ndarray) -> np.ndarray:
        """ln P(last column | the columns before it)."""
        return self._backed_off([self._in_vocabulary(words) for words in ngram])

    def fit_in(self, words: np.ndarray, context: Context) -> np.ndarray:
        """The log probability of each word and the two after it, up to a constant for the slot.

        For the empty word, that is the probability of the two words after it alone.
        """
        a, b, c, d = (self._in_vocabulary(keys) for keys in context)
        word, goes_on = self._in_vocabulary(words), context.right != END
        without = self._backed_off([a, b, c]) + goes_on * self._backed_off([b, c, d])
        within = self._backed_off([a, b, word]) + self._backed_off([b, word, c])
        within += goes_on * self._backed_off([word, c, d])
        return np.where(words == NOTHING, without, within)

    def _in_vocabulary(self, words: np.ndarray) -> np.ndarray:
        return np.where(self.knows(words), words, UNKNOWN)

    def _backed_off(self, ngram: list[np.ndarray]) -> np.ndarray:
        result = self.table.get(mix(*ngram), np.nan)[0]
        unseen = np.isnan(result)
        if len(ngram) == 1:
            return np.where(unseen, FLOOR, result)
        ngram = [words[unseen] for words in ngram]
        result[unseen] = self.table.get(mix(*ngram[:-1]))[1] + self._backed_off(ngram[1:])
        return result


def language_prior(network: WordNetwork, model: HashedNgrams | None) -> np.ndarray:
    """`[candidates]`: each one's log probability between the words of the majority vote.

    Every word costs probability, so the empty word pays what an average word of its utterance does.
    """
    candidates = network.candidates
    if model is None:
        return np.zeros(len(candidates))
    majority = candidates.token[candidates.winners(candidates.votes)]
    context = Context.along(network, majority)
    spoken = majority != NO_WORD
    costs = spoken * model.log_prob(context.far_left, context.left, network.word_keys[majority])
    average = np.bincount(network.utterance, costs) / np.bincount(network.utterance, spoken).clip(1)
    prior = model.fit_in(network.word_keys[candidates.token], context.at(candidates.slot))
    return prior + (candidates.token == NO_WORD) * average[network.utterance[candidates.slot]]
