"""A back-off n-gram model as a deterministic automaton that compiled code can walk."""

import logging
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numba import int64, njit

from asr_fusion.base.errors import InputError
from asr_fusion.language.arpa import END, START
from asr_fusion.language.lexicon import Lexicon
from asr_fusion.language.ngram_model import NgramModel
from asr_fusion.language.trie import Nodes
from asr_fusion.language.trie_search import backed_off, suffix_links

MAX_WORDS = 250_000
MAX_NGRAMS = 150_000_000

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
    trie = model.trie
    numbers = np.full(len(trie.words), -1, np.int32)
    numbers[[trie.numbers[word] for word in vocabulary]] = np.arange(len(vocabulary))
    start, end = (trie.numbers.get(marker, -1) for marker in (START, END))
    is_state, is_arc = _reachable(trie.nodes, numbers, start, end)
    states = np.where(is_state, np.cumsum(is_state, dtype=np.int32) - 1, -1)
    num_states, num_arcs = np.count_nonzero(is_state), np.count_nonzero(is_arc)
    grammar = Grammar(
        start=0,
        first_arc=np.zeros(num_states + 1, np.int64),
        words=np.empty(num_arcs, np.int32),
        targets=np.empty(num_arcs, np.int32),
        log_probs=np.empty(num_arcs),
        shorter=np.empty(num_states, np.int32),
        backoff=np.empty(num_states),
        final=np.zeros(num_states),
    )
    links = suffix_links(trie.nodes)
    _fill(grammar, trie.nodes, links, states, is_arc, numbers, end if (END,) in trie else -1)
    first, weight = _settle(trie.nodes, links, states, 1 + start)
    grammar = grammar._replace(start=first, final=grammar.final + weight)
    return grammar if list(vocabulary) == sorted(vocabulary) else _with_sorted_arcs(grammar)


@njit(cache=True)
def _reachable(
    nodes: Nodes, numbers: np.ndarray, start: int, end: int
) -> tuple[np.ndarray, np.ndarray]:
    """Which inner nodes are states, and which nodes are arcs, given the words with a number."""
    inner = len(nodes.backoffs)
    is_history = np.zeros(inner, np.bool_)
    is_history[0] = True
    for parent in range(inner):
        if is_history[parent]:
            for node in range(nodes.first_child[parent], min(nodes.first_child[parent + 1], inner)):
                word = nodes.last_words[node]
                is_history[node] = numbers[word] >= 0 or (parent == 0 and word == start)
    is_state, is_arc = np.zeros(inner, np.bool_), np.zeros(len(nodes.last_words), np.bool_)
    is_state[0] = True
    for parent in range(inner - 1, -1, -1):
        if is_history[parent]:
            for node in range(nodes.first_child[parent], nodes.first_child[parent + 1]):
                word = nodes.last_words[node]
                # A pruned model may lack an n-gram, and have longer ones that start with it.
                if not np.isnan(nodes.log_probs[node]) or (node < inner and is_state[node]):
                    is_arc[node] = numbers[word] >= 0
                    is_state[parent] |= is_arc[node] or word == end
    return is_state, is_arc


@njit(cache=True)
def _settle(nodes: Nodes, links: np.ndarray, states: np.ndarray, node: int) -> tuple[int, float]:
    """The longest state that ends the n-gram `node`, and the back-off weights on the way to it."""
    if node >= len(states):
        node = links[node]
    weight = 0.0
    while states[node] < 0:
        weight += nodes.backoffs[node]
        node = links[node]
    return states[node], weight


@njit(cache=True)
def _fill(
    grammar: Grammar,
    nodes: Nodes,
    links: np.ndarray,
    states: np.ndarray,
    is_arc: np.ndarray,
    numbers: np.ndarray,
    end: int,
) -> None:
    arc = 0
    for history in range(len(states)):
        state = states[history]
        if state < 0:
            continue
        for node in range(nodes.first_child[history], nodes.first_child[history + 1]):
            if is_arc[node]:
                word, log_prob = int64(nodes.last_words[node]), nodes.log_probs[node]
                if np.isnan(log_prob):
                    log_prob = backed_off(nodes, links, history, word)
                grammar.targets[arc], weight = _settle(nodes, links, states, int(node))
                grammar.words[arc], grammar.log_probs[arc] = numbers[word], log_prob + weight
                arc += 1
        grammar.first_arc[state + 1] = arc
        grammar.shorter[state], skipped = _settle(nodes, links, states, int64(links[history]))
        grammar.backoff[state] = skipped + nodes.backoffs[history]
        if end >= 0:
            grammar.final[state] = backed_off(nodes, links, history, end)


def _with_sorted_arcs(grammar: Grammar) -> Grammar:
    sources = np.repeat(np.arange(len(grammar.final)), np.diff(grammar.first_arc))
    order = np.lexsort((grammar.words, sources))
    return grammar._replace(
        words=grammar.words[order],
        targets=grammar.targets[order],
        log_probs=grammar.log_probs[order],
    )
