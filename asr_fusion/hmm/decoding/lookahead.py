"""Language-model look-ahead at the model's full order, worked out as the search asks for it.

A path pays, as early as it can, for the likeliest word that is still in its reach. Once its history
has no n-gram for any of those words, it backs off there and then. That is exact, and lets paths
with different histories merge in the middle of a word (Nolden, Ney and Schlüter, 2011).
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from asr_fusion.hmm.decoding.compiling import index, inlined, kernel
from asr_fusion.hmm.decoding.grammar import Grammar
from asr_fusion.hmm.decoding.network import Network

# What an arc's label does in a grammar state: `paid` is a log probability that is now certain,
# `ahead` the most that the rest of the word's can be, and `state` the grammar's next.
STEP = np.dtype([("key", "i8"), ("paid", "f8"), ("ahead", "f4"), ("state", "i4")])
_MEMO_BITS = 12, 19  # the least and the most
_BLOCK = 16
_NOTHING = np.float32(-np.inf)
_LEAST = -1e4  # keeps differences of look-aheads finite


class LookAhead(NamedTuple):
    """The grammar's arcs by pronunciation, in the order of the network's leaves."""

    first: np.ndarray  # [states + 1]
    leaves: np.ndarray  # ascending within a state
    log_probs: np.ndarray
    peaks: np.ndarray  # the best of each block of `log_probs`
    first_bound: np.ndarray  # the network's scopes
    bounds: np.ndarray
    unigrams: np.ndarray  # [scopes] the look-ahead of the empty history


def build_lookahead(grammar: Grammar, network: Network) -> LookAhead:
    log_probs = np.maximum(grammar.log_probs, _LEAST, dtype=np.float32)
    by_word = csr_array((log_probs, grammar.words, grammar.first_arc.astype(np.int32)))
    by_leaf = by_word[:, network.leaf_words]
    by_leaf.sort_indices()
    first, leaves = (np.asarray(x, np.int32) for x in (by_leaf.indptr, by_leaf.indices))
    of_ranges = np.maximum.reduceat(np.append(by_leaf.data[: first[1]], _NOTHING), network.bounds)
    unigrams = np.zeros(len(network.first_bound) - 1, np.float32)
    unigrams[1:] = np.maximum.reduceat(of_ranges[::2], network.first_bound[1:-1] // 2)
    peaks = np.maximum.reduceat(by_leaf.data, np.arange(0, len(leaves), _BLOCK))
    scopes = network.first_bound, network.bounds
    return LookAhead(first, leaves, by_leaf.data, peaks, *scopes, unigrams)


def empty_memo(table: LookAhead) -> np.ndarray:
    """Room for the latest steps. No step has the key 0, as no label that is looked up is 0."""
    return np.zeros(1 << np.clip((16 * len(table.leaves)).bit_length(), *_MEMO_BITS), STEP)


@inlined
def memo_place(memo: np.ndarray, state: int, label: int) -> tuple[np.int64, np.int64]:
    """A step's key, and its place in the memo. A state's neighbouring labels lie side by side."""
    key = np.int64(state) << 32 | np.int64(label) & 0xFFFFFFFF
    return key, (label + (np.int64(state) * 0x1E3779B97F4A7C15 >> 40)) & len(memo) - 1


@kernel
def work_out(grammar: Grammar, table: LookAhead, memo: np.ndarray, state: int, label: int) -> None:
    """Puts the step for `label` in `state` into the memo."""
    if label < 0:
        log_prob, after = follow(grammar, state, ~label)
        _remember(memo, state, label, log_prob, 0.0, after)
        return
    paid, ahead, after = 0.0, table.unigrams[label], 0
    unknown, shorter = 0, state
    while shorter:
        key, place = memo_place(memo, shorter, label)
        if memo[place].key == key:
            paid, ahead, after = memo[place].paid, memo[place].ahead, memo[place].state
            break
        unknown, shorter = unknown + 1, grammar.shorter[shorter]
    if not state:
        _remember(memo, state, label, paid, ahead, after)
    # Each history builds on the next shorter one.
    for skipped in range(unknown - 1, -1, -1):
        history = state
        for _ in range(skipped):
            history = grammar.shorter[history]
        paid += grammar.backoff[history]
        best = _best_in_scope(table, history, label)
        if best > _NOTHING:
            paid, ahead, after = 0.0, max(best, np.float32(paid + ahead)), history
        _remember(memo, history, label, paid, ahead, after)


@inlined
def follow(grammar: Grammar, state: int, word: int) -> tuple[float, int]:
    """The log probability of `word` in `state`, and the state after it."""
    backoff = 0.0
    while state:
        end = grammar.first_arc[state + 1]
        arc = _first_from(grammar.words, grammar.first_arc[state], end, word)
        if arc < end and grammar.words[arc] == word:
            return backoff + grammar.log_probs[arc], int(grammar.targets[arc])
        backoff += grammar.backoff[state]
        state = int(grammar.shorter[state])
    return backoff + grammar.log_probs[word], int(grammar.targets[word])


@inlined
def _remember(
    memo: np.ndarray, state: int, label: int, paid: float, ahead: float, after: int
) -> None:
    key, place = memo_place(memo, state, label)
    step = memo[place]
    step.key, step.paid, step.ahead, step.state = key, paid, ahead, after


@inlined
def _best_in_scope(table: LookAhead, state: int, scope: int) -> np.float32:
    best, at, end = _NOTHING, np.int64(table.first[state]), np.int64(table.first[state + 1])
    for bound in range(table.first_bound[scope], table.first_bound[scope + 1], 2):
        at, past = _first_from(table.leaves, at, end, table.bounds[bound]), table.bounds[bound + 1]
        while at < end and table.leaves[index(at)] < past:
            if at % _BLOCK == 0 and at + _BLOCK <= end and table.leaves[at + _BLOCK - 1] < past:
                log_prob, at = table.peaks[index(at // _BLOCK)], at + _BLOCK
            else:
                log_prob, at = table.log_probs[index(at)], at + 1
            best = log_prob if log_prob > best else best
        if at == end:
            break
    return best


@inlined
def _first_from(values: np.ndarray, first: int, end: int, wanted: int) -> np.int64:
    """The first place in the ascending `values[first:end]` that holds `wanted` or more."""
    at, size = np.int64(first), np.int64(end - first)
    while size > 1:
        half = size >> 1
        at += half * (values[index(at + half - 1)] < wanted)
        size -= half
    return at + (size == 1 and values[index(at)] < wanted)
