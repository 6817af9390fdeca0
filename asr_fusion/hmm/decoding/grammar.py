"""A back-off n-gram model as a deterministic automaton that compiled code can walk."""

import logging
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from asr_fusion.base.errors import InputError
from asr_fusion.language.arpa import END, START, Ngram
from asr_fusion.language.lexicon import Lexicon
from asr_fusion.language.ngram_model import NgramModel

MAX_WORDS = 65_000
MAX_NGRAMS = 5_000_000

logger = logging.getLogger(__name__)


class Grammar(NamedTuple):
    """A state is a history that some n-gram continues. State 0, the empty one, has every word.

    A word that a state has no arc for is looked up in its `shorter` state, at a cost of `backoff`.
    """

    start: int
    first_arc: np.ndarray  # [states + 1]
    words: np.ndarray  # [arcs], ascending within a state
    targets: np.ndarray  # [arcs]
    log_probs: np.ndarray  # [arcs]
    shorter: np.ndarray  # [states]
    backoff: np.ndarray  # [states]
    final: np.ndarray  # [states] ln P(</s> | state)


def shared_vocabulary(lexicon: Lexicon, model: NgramModel) -> tuple[str, ...]:
    """The words that can be recognised: those of both the lexicon and the model, sorted."""
    if len(model.ngrams) > MAX_NGRAMS:
        raise InputError(
            f"the language model has {len(model.ngrams):,} n-grams, past the decoder's limit of "
            f"{MAX_NGRAMS:,}: prune it"
        )
    words = sorted(model.vocabulary & lexicon.pronunciations.keys())
    if not words:
        raise InputError(
            "the lexicon and the language model share no word: check that both use the same case"
        )
    if len(words) > MAX_WORDS:
        raise InputError(
            f"the vocabulary has {len(words):,} words, past the decoder's limit of {MAX_WORDS:,}: "
            "keep the most frequent ones in the lexicon"
        )
    if 2 * len(words) < min(len(model.vocabulary), len(lexicon.pronunciations)):
        logger.warning(
            "only %d words are in both the lexicon and the language model; "
            "no other word can be recognised",
            len(words),
        )
    return tuple(words)


def build_grammar(model: NgramModel, vocabulary: Sequence[str]) -> Grammar:
    """The automaton that gives each sentence over `vocabulary` exactly `model`'s probability."""
    numbers = {word: number for number, word in enumerate(vocabulary)}
    usable = [
        ngram
        for ngram in model.ngrams
        if all(
            word in numbers for word in ngram[ngram[0] == START : len(ngram) - (ngram[-1] == END)]
        )
    ]
    # Pruned models may lack an n-gram's prefix, so all prefixes are taken from the n-grams.
    histories = dict.fromkeys([(), *(ngram[:end] for ngram in usable for end in range(len(ngram)))])
    states = {history: state for state, history in enumerate(histories)}

    def settle(history: Ngram) -> tuple[int, float]:
        """The longest state that ends `history`, and the back-off weights on the way to it."""
        history, weight = history[max(0, len(history) - model.order + 1) :], 0.0
        while history not in states:
            weight += model.ngrams.get(history, (0.0, 0.0))[1]
            history = history[1:]
        return states[history], weight

    def arc(ngram: Ngram) -> tuple[int, int, int, float]:
        target, weight = settle(ngram)
        log_prob = model.log_prob(ngram[-1], ngram[:-1])
        return states[ngram[:-1]], numbers[ngram[-1]], target, log_prob + weight

    spoken = (ngram for ngram in {*usable, *states} if ngram and ngram[-1] in numbers)
    arcs = np.fromiter(map(arc, spoken), np.dtype((np.float64, 4)))
    sources, words, targets, log_probs = arcs[np.lexsort((arcs[:, 1], arcs[:, 0]))].T
    shorter, skipped = np.array([settle(history[1:]) for history in states]).T
    backoff = skipped + [model.ngrams.get(history, (0.0, 0.0))[1] for history in states]
    has_end = (END,) in model.ngrams
    final = np.array([model.log_prob(END, history) if has_end else 0.0 for history in states])
    start, start_weight = settle((START,))
    return Grammar(
        start=start,
        first_arc=np.searchsorted(sources, np.arange(len(states) + 1)),
        words=words.astype(np.int32),
        targets=targets.astype(np.int32),
        log_probs=log_probs.copy(),
        shorter=shorter.astype(np.int32),
        backoff=backoff,
        final=final + start_weight,
    )
