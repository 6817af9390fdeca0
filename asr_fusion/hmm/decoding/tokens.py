"""The search's loop over frames, compiled, in memory that its caller provides.

A token is the best path so far into one network node with one language-model state. When a lattice
is wanted, tokens also stay apart by the word before, which is known as the word-pair
approximation. These three numbers make up a token's key.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import njit

from asr_fusion.hmm.decoding.grammar import Grammar
from asr_fusion.hmm.decoding.network import NO_WORD, Network

# `origin` is the lattice node where the token's word began. The rest is set as that word ends.
TOKEN = np.dtype(
    [("key", "i8"), ("score", "f8"), ("origin", "i4"), ("word", "i4"), ("log_prob", "f8")]
)
_BITS = 23  # for the node and for the language-model state; the word before has the rest
_FIELD = (1 << _BITS) - 1
_WITHOUT_WORD = (1 << 2 * _BITS) - 1
_FULL = -1

# Compiled code allocates nothing here, so it can do without numba's costly reference counts.
_OPTIONS: dict[str, Any] = {"cache": True, "nogil": True, "_nrt": False}
_kernel = njit(**_OPTIONS)
_index = np.uint64  # spares numba its check for negative indices


class Pruning(NamedTuple):
    beam: float
    lattice_beam: float  # 0 keeps the best path only
    max_active: int
    rivals: int  # about so many tokens may live on for having another word before


def start_key(network: Network, grammar: Grammar) -> int:
    return network.start | grammar.start << _BITS


@_kernel
def search_until_full(
    scores: np.ndarray,
    network: Network,
    grammar: Grammar,
    lm_weight: float,
    pruning: Pruning,
    frame: int,
    tokens: np.ndarray,
    active: int,
    edges: np.ndarray,
    recorded: int,
    pair_beam: float,
    fresh: np.ndarray,
    winners: np.ndarray,
    table: np.ndarray,
) -> tuple[int, int, int, float, bool]:
    """Searches on from `frame`, and stops between two frames if tokens or edges need more room.

    Returns the new `frame`, `active`, `recorded` and `pair_beam`, and whether the tokens are full.
    `pair_beam` shrinks while there are too many rivals, which bounds the cost in noise.
    """
    word_pairs = pruning.lattice_beam > 0
    stamp, leader = np.int64(1), np.int64(0)
    while frame < len(scores) and active and recorded + len(tokens) <= len(edges):
        count, floor = _advance(tokens, active, leader, network, scores[frame], pruning.beam, fresh)
        if count == _FULL:
            return frame, active, recorded, pair_beam, True
        if word_pairs:
            stamp = _find_winners(fresh[:count], np.int64(_WITHOUT_WORD), table, stamp, winners)
            count, rivals = _drop_far_behind(fresh[:count], winners, pair_beam)
            change = 0.85 if rivals > pruning.rivals else 1.05
            pair_beam = min(max(change * pair_beam, 0.01), pruning.lattice_beam)
        stamp = _find_winners(fresh[:count], np.int64(-1), table, stamp, winners)
        count, leader = _keep_winners(fresh[:count], winners, floor)
        if count > pruning.max_active:
            count, leader, floor = _keep_best(fresh[:count], leader, pruning.max_active, winners)

        last = frame == len(scores) - 1
        ends = fresh[count:]
        ended = _end_words(
            fresh[:count], network, grammar, lm_weight, floor, word_pairs, last, ends
        )
        if ended == _FULL:
            return frame, active, recorded, pair_beam, True
        frame += 1
        active = 0 if last else count
        for i in range(active):
            tokens[i] = fresh[i]
        ends, leaders = ends[:ended], winners[len(tokens) :]
        stamp = _find_winners(ends, np.int64(_WITHOUT_WORD), table, stamp, leaders)
        if word_pairs:
            for i in range(ended):
                # A word that is too far behind for a token of its own still gets its edge.
                if ends[leaders[i]].score - ends[i].score >= pair_beam:
                    ends[i].key = ends[leaders[i]].key
            stamp = _find_winners(ends, np.int64(-1), table, stamp, winners)
        own, reach = winners if word_pairs else leaders, pruning.lattice_beam
        active, recorded = _record(
            ends, leaders, own, frame, reach, tokens, active, edges, recorded
        )
    return frame, active, recorded, pair_beam, False


@_kernel
def _advance(
    tokens: np.ndarray,
    active: int,
    leader: int,
    network: Network,
    scores: np.ndarray,
    beam: float,
    fresh: np.ndarray,
) -> tuple[int, float]:
    """Moves each token along its arcs into `fresh`. Returns their count and the beam's floor."""
    first_arc, pdfs, weights = network.first_arc, network.pdfs, network.weights
    # The leader goes first, so that the floor is high from the start.
    floor, node = -1e300, tokens[leader].key & _FIELD
    for arc in range(first_arc[node], first_arc[node + 1]):
        floor = max(floor, tokens[leader].score + weights[arc] + scores[pdfs[arc]] - beam)
    count = 0
    for i in range(active):
        key, start, origin = tokens[i].key, tokens[i].score, tokens[i].origin
        node = key & _FIELD
        first, end = _index(first_arc[node]), _index(first_arc[node + 1])
        if count + np.int64(end - first) > len(fresh):
            return _FULL, floor
        for arc in range(first, end):
            # Written in any case and kept by counting: a branch here would be a coin toss.
            score = start + weights[arc] + scores[pdfs[arc]]
            token = fresh[_index(count)]
            token.key, token.score, token.origin = key - node + network.targets[arc], score, origin
            count += score >= floor
            floor = score - beam if score - beam > floor else floor
    return count, floor


@_kernel
def _find_winners(
    tokens: np.ndarray, mask: int, table: np.ndarray, stamp: int, winners: np.ndarray
) -> int:
    """Sets `winners[i]` to the best token whose key equals token i's under `mask`.

    Hash table entries below `stamp` count as empty. Returns the next stamp.
    """
    last_slot = len(table) - 1
    for i in range(len(tokens)):
        key = tokens[i].key & mask
        # The nodes of one history keep their order, so a word loop has no collisions.
        slot = (key + ((key >> _BITS) * 0x1E3779B97F4A7C15 >> 40)) & last_slot
        while True:
            rival = table[_index(slot)] - stamp
            rival = i if rival < 0 else rival
            if tokens[_index(rival)].key & mask == key:
                break
            slot = (slot + 7919) & last_slot
        better = tokens[i].score > tokens[_index(rival)].score
        table[_index(slot)] = stamp + rival + better * (i - rival)
        winners[i] = slot
    for i in range(len(tokens)):
        winners[i] = table[winners[i]] - stamp
    return stamp + len(tokens)


@_kernel
def _drop_far_behind(tokens: np.ndarray, winners: np.ndarray, beam: float) -> tuple[int, int]:
    """Drops the tokens that trail one with the same future by `beam` or more.

    Returns how many are left, and how many of those have another word before than their winner.
    """
    rivals = 0
    for i in range(len(tokens)):
        winner = tokens[winners[i]]
        winners[i] = winner.score - tokens[i].score < beam
        rivals += winners[i] * (winner.key != tokens[i].key)
    count = 0
    for i in range(len(tokens)):
        tokens[_index(count)] = tokens[i]
        count += winners[i]
    return count, rivals


@_kernel
def _keep_winners(tokens: np.ndarray, winners: np.ndarray, floor: float) -> tuple[int, int]:
    """Moves the winners from `floor` up to the front. Returns their count and the best of them."""
    count, leader, best = 0, 0, -np.inf
    for i in range(len(tokens)):
        score = tokens[i].score
        tokens[_index(count)] = tokens[i]
        kept = (winners[i] == i) & (score >= floor)
        if kept & (score > best):
            leader, best = count, score
        count += kept
    return count, leader


@_kernel
def _keep_best(
    tokens: np.ndarray, leader: int, limit: int, histogram: np.ndarray
) -> tuple[int, int, float]:
    """Histogram pruning to `limit` tokens. Returns their count, the best and the new floor."""
    bins = 1024
    tokens[0].key, tokens[leader].key = tokens[leader].key, tokens[0].key
    tokens[0].score, tokens[leader].score = tokens[leader].score, tokens[0].score
    tokens[0].origin, tokens[leader].origin = tokens[leader].origin, tokens[0].origin
    best, width = tokens[0].score, 1e-9
    for token in tokens:
        width = max(width, (best - token.score) / (bins - 1))
    for i in range(bins):
        histogram[i] = 0
    for token in tokens:
        histogram[int((best - token.score) / width)] += 1
    border, room = 0, limit
    while histogram[border] < room:
        room -= histogram[border]
        border += 1
    count = 0
    for i in range(len(tokens)):
        place = int((best - tokens[i].score) / width)
        room -= place == border
        tokens[count] = tokens[i]
        count += place < border or (place == border and room >= 0)
    return count, 0, best - (border + 1) * width


@_kernel
def _end_words(
    tokens: np.ndarray,
    network: Network,
    grammar: Grammar,
    lm_weight: float,
    floor: float,
    word_pairs: bool,
    last: bool,
    ends: np.ndarray,
) -> int:
    """Puts a token at a junction into `ends` for each word that ends, and returns their count.

    After the `last` frame they all get the same key, that of the utterance's end.
    """
    count = 0
    for token in tokens:
        node = token.key & _FIELD
        for end in range(_index(network.first_end[node]), _index(network.first_end[node + 1])):
            word, junction = network.end_words[end], network.end_junctions[end]
            state, before = token.key >> _BITS & _FIELD, token.key >> 2 * _BITS
            score = token.score + network.end_weights[end]
            log_prob = 0.0
            if word != NO_WORD:
                log_prob, state = _follow(grammar, state, word)
                before = word + 1 if word_pairs else 0
            key = junction | state << _BITS | before << 2 * _BITS
            if last:
                score += network.final[junction]
                log_prob += grammar.final[state]
                key, floor = 0, -1e300
            score += lm_weight * log_prob
            if count == len(ends):
                return _FULL
            new = ends[_index(count)]
            new.key, new.score, new.origin, new.word = key, score, token.origin, word
            new.log_prob = log_prob
            count += score >= floor
    return count


@njit(forceinline=True, **_OPTIONS)
def _follow(grammar: Grammar, state: int, word: int) -> tuple[float, int]:
    """The log probability of `word` in `state`, and the state after it."""
    backoff = 0.0
    while state:
        low, high = grammar.first_arc[state], grammar.first_arc[state + 1]
        while low < high:
            middle = (low + high) >> 1
            if grammar.words[middle] == word:
                return backoff + grammar.log_probs[middle], int(grammar.targets[middle])
            low, high = (middle + 1, high) if grammar.words[middle] < word else (low, middle)
        backoff += grammar.backoff[state]
        state = int(grammar.shorter[state])
    return backoff + grammar.log_probs[word], int(grammar.targets[word])


@_kernel
def _record(
    ends: np.ndarray,
    leaders: np.ndarray,
    winners: np.ndarray,
    frame: int,
    lattice_beam: float,
    tokens: np.ndarray,
    active: int,
    edges: np.ndarray,
    recorded: int,
) -> tuple[int, int]:
    """Adds the word ends to `edges` and their winners to `tokens`. Returns both new counts.

    An end's leader is the best with the same future, and its winner also has the same word.
    """
    # Leaders go first, then the other winners, so that each edge finds its nodes in place.
    for turn in range(3 if lattice_beam else 1):
        for i in range(len(ends)):
            end, leader, winner = ends[i], ends[leaders[i]], ends[winners[i]]
            if turn != int(leaders[i] != i) + int(winners[i] != i):
                continue
            if turn and leader.score - end.score >= lattice_beam:
                continue
            edge = edges[recorded]
            edge.source, edge.word, edge.frame, edge.score = end.origin, end.word, frame, end.score
            if turn < 2:
                end.origin = recorded
                tokens[active] = end
                active += 1
            edge.target, edge.leader, edge.log_prob = winner.origin, leader.origin, end.log_prob
            recorded += 1
    return active, recorded
