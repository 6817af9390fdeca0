"""The search's loop over frames, compiled, in memory that its caller provides.

A token is the best path so far into one network node with one grammar state. These two numbers make
up its key.
"""

from typing import NamedTuple

import numpy as np

from asr_fusion.hmm.decoding.acoustics import Acoustics, emit
from asr_fusion.hmm.decoding.compiling import index, inlined, kernel
from asr_fusion.hmm.decoding.grammar import Grammar
from asr_fusion.hmm.decoding.lookahead import LookAhead, memo_place, work_out
from asr_fusion.hmm.decoding.network import NO_JUNCTION, NO_WORD, SAME_SCOPE, Network, Transitions
from asr_fusion.hmm.decoding.trace import FULL, MERGE, NAME, write

# `score` includes the look-ahead `ahead`. `note` is the path's latest, and `history` a hash of its
# words. `word` is one that has just been named, and has no note yet.
TOKEN = np.dtype(
    [
        ("key", "i8"),
        ("score", "f8"),
        ("ahead", "f4"),
        ("note", "i4"),
        ("history", "i4"),
        ("word", "i4"),
    ]
)
_NODE = (1 << 32) - 1
_LOWEST = -1e300  # a floor that only impossible paths are under
_BINS = 256
_END_SHARE = 0.6  # of the beam, for a word's end: the next word is still to be paid for
_FEW_STATES = 20_000  # in a network so small, word ends cost too little to be pruned harder
_WIDENING = 1.02  # of a beam that `max_active` has narrowed, in each frame
_STEP = 1.0  # more than the likelier of a state's two transitions costs


class Space(NamedTuple):
    """All that is searched, but for the sound."""

    network: Network
    transitions: Transitions
    grammar: Grammar
    lookahead: LookAhead
    lm_weight: float


class Pruning(NamedTuple):
    beam: float
    lattice_beam: float  # 0 keeps the best path only
    max_active: int
    every_alignment: bool  # or only the better of two paths with the same words


class Memory(NamedTuple):
    tokens: np.ndarray  # [2 n], as each may reach a junction
    moved: np.ndarray  # [n] the tokens after a step, not yet merged
    pdfs: np.ndarray  # [n] what they emit
    table: np.ndarray  # [4 n] a hash table of tokens; n is a power of two
    notes: np.ndarray
    memo: np.ndarray


class Progress(NamedTuple):
    frame: int
    active: int  # tokens
    noted: int
    floor: float  # the least score that is worth the next frame's sound
    beam: float  # as `max_active` has narrowed it


def start_key(space: Space) -> int:
    return space.network.start | space.grammar.start << 32


@kernel
def search_until_full(
    acoustics: Acoustics, space: Space, pruning: Pruning, memory: Memory, progress: Progress
) -> tuple[Progress, bool]:
    """Searches on, and stops between two frames if the tokens (True) or notes need more room.

    After the last frame one token is left, at the utterance's end, or none.
    """
    frame, active, noted, floor, beam = progress
    tokens, moved, pdfs, table, notes, memo = memory
    stamp, is_small = np.int64(1), space.network.states < _FEW_STATES
    for slot in range(len(table)):
        table[slot] = 0
    while frame < acoustics.frames and active and stamp < 1 << 30:
        count = _move(tokens[:active], space, floor, memo, moved, pdfs)
        if count == FULL or noted + 4 * count > len(notes):
            return Progress(frame, active, noted, floor, beam), count == FULL
        best = max(emit(acoustics, frame, moved[:count], pdfs[:count]), _LOWEST)
        frame += 1
        last = frame == acoustics.frames
        floor = max(best - beam, _LOWEST)
        count = _keep_from(moved[:count], floor)
        active, noted = _merge(moved[:count], pruning, table, stamp, tokens, notes, noted)
        stamp += active
        if active > pruning.max_active:
            active, floor = _keep_best(tokens[:active], best, pruning.max_active, pdfs)
            beam = best - floor
        end_floor = floor if last or is_small else max(best - _END_SHARE * beam, floor)
        beam = min(_WIDENING * beam + _STEP, pruning.beam)
        floor = max(best - beam - _STEP, _LOWEST)

        count = _reach_junctions(tokens[:active], space, end_floor, last, moved)
        active = 0 if last else active
        ends = tokens[active:]
        count, noted = _merge(moved[:count], pruning, table, stamp, ends, notes, noted)
        stamp += count
        for end in ends[:count]:
            write(notes, noted, end.note, frame, end.key >> 32, end.score)
            end.note = noted
            noted += 1
        active += count
    return Progress(frame, active, noted, floor, beam), False


@kernel
def _move(
    tokens: np.ndarray,
    space: Space,
    floor: float,
    memo: np.ndarray,
    moved: np.ndarray,
    pdfs: np.ndarray,
) -> int:
    """Takes each token along its arcs into `moved`. Returns their count, or FULL."""
    network, transitions, grammar, lookahead, lm_weight = space
    nodes, arcs = network.nodes, network.arcs
    count = 0
    for token in tokens:
        key, ahead, note, history = token.key, token.ahead, token.note, token.history
        node, state = nodes[index(key & _NODE)], key >> 32
        first, end = index(node.first_arc), index(node.end_arc)
        if count + np.int64(end - first) >= len(moved):
            return FULL
        score, pdf = token.score + transitions.stay[node.pdf], node.pdf
        if key & _NODE >= network.states:
            key, pdf = state << 32 | network.silence, nodes[network.silence].pdf
        # Written in any case and kept by counting: a branch here would be a coin toss.
        _put(moved[index(count)], key, score, ahead, note, history, NO_WORD)
        pdfs[index(count)] = pdf
        count += score >= floor

        left = token.score + transitions.leave[node.pdf]
        for number in range(first, end):
            arc = arcs[number]
            score, new_ahead, new_state, word = left, ahead, state, NO_WORD
            if arc.label != SAME_SCOPE:
                step_key, place = memo_place(memo, state, arc.label)
                step = memo[index(place)]
                if step.key != step_key:
                    work_out(grammar, lookahead, memo, state, np.int64(arc.label))
                score += lm_weight * (step.paid + step.ahead - ahead)
                new_ahead, new_state, word = step.ahead, step.state, max(~arc.label, NO_WORD)
            key = new_state << 32 | arc.target
            _put(moved[index(count)], key, score, new_ahead, note, history, word)
            pdfs[index(count)] = arc.pdf
            count += score >= floor
    return count


@inlined
def _put(
    token: np.record, key: int, score: float, ahead: float, note: int, history: int, word: int
) -> None:
    token.key, token.score, token.ahead = key, score, ahead
    token.note, token.history, token.word = note, history, word


@kernel
def _keep_from(tokens: np.ndarray, floor: float) -> int:
    count = 0
    for i in range(len(tokens)):
        kept = tokens[i].score >= floor
        tokens[index(count)] = tokens[i]
        count += kept
    return count


@kernel
def _merge(
    moved: np.ndarray,
    pruning: Pruning,
    table: np.ndarray,
    stamp: int,
    tokens: np.ndarray,
    notes: np.ndarray,
    noted: int,
) -> tuple[int, int]:
    """Puts the best of each key into `tokens`. Returns their count, and that of the notes.

    Hash table entries below `stamp` count as empty.
    """
    last_slot, count = len(table) - 1, 0
    for new in moved:
        if new.word != NO_WORD:
            write(notes, noted, new.note, NAME, new.word, 0.0)
            new.note, new.history = noted, (new.history + new.word + 1) * 0x2545F491
            noted += 1
        # The nodes of one grammar state keep their order, so a word loop has no collisions.
        slot = (new.key + ((new.key >> 32) * 0x1E3779B97F4A7C15 >> 40)) & last_slot
        place = table[index(slot)] - stamp
        while place >= 0 and tokens[index(place)].key != new.key:
            slot = (slot + 7919) & last_slot
            place = table[index(slot)] - stamp
        if place < 0:
            table[index(slot)], tokens[index(count)] = stamp + count, new
            count += 1
            continue
        old = tokens[index(place)]
        wins, loss = new.score > old.score, abs(new.score - old.score)
        differs = new.note != old.note if pruning.every_alignment else new.history != old.history
        winner = old.note + wins * (new.note - old.note)
        write(notes, noted, winner, MERGE, old.note + new.note - winner, loss)
        is_rival = differs & (loss < pruning.lattice_beam)
        old.note = winner + is_rival * (noted - winner)
        old.score = max(old.score, new.score)
        old.history += wins * (new.history - old.history)
        noted += is_rival
    return count, noted


@kernel
def _keep_best(
    tokens: np.ndarray, best: float, limit: int, histogram: np.ndarray
) -> tuple[int, float]:
    """Histogram pruning to `limit` tokens. Returns their count and the new floor."""
    worst = best
    for token in tokens:
        worst = token.score if token.score < worst else worst
    scale = (_BINS - 1) / max(best - worst, 1e-6)
    for i in range(_BINS):
        histogram[i] = 0
    for token in tokens:
        histogram[index(np.int64((best - token.score) * scale))] += 1
    border, room = 0, limit
    while histogram[border] < room:
        room -= histogram[border]
        border += 1
    count = 0
    for i in range(len(tokens)):
        place = np.int64((best - tokens[i].score) * scale)
        room -= place == border
        tokens[index(count)] = tokens[i]
        count += (place < border) | ((place == border) & (room >= 0))
    return count, best - (border + 1) / scale


@kernel
def _reach_junctions(
    tokens: np.ndarray, space: Space, floor: float, last: bool, ends: np.ndarray
) -> int:
    """Puts a token into `ends` for each word or silence that ends, and returns their count.

    After the `last` frame they all get the same key, that of the utterance's end.
    """
    nodes, transitions = space.network.nodes, space.transitions
    count = 0
    for token in tokens:
        node, state = nodes[index(token.key & _NODE)], token.key >> 32
        key, score = state << 32 | node.junction, token.score + transitions.leave[node.pdf]
        if last and node.junction != NO_JUNCTION:
            score += transitions.final[nodes[node.junction].pdf]
            key, score = 0, score + space.lm_weight * space.grammar.final[state]
            floor = _LOWEST
        _put(ends[index(count)], key, score, 0.0, token.note, token.history, NO_WORD)
        count += (node.junction != NO_JUNCTION) & (score >= floor)
    return count
