"""What the search notes of its paths, and how that becomes a lattice.

A note points to the one before it on its path. It marks a word's name, a boundary between words,
or a merge: there a second path, which was `value` behind, had the same future and was given up.
"""

import numpy as np
from numba import njit

from asr_fusion.hmm.decoding.compiling import index, inlined, kernel
from asr_fusion.hmm.decoding.grammar import Grammar
from asr_fusion.hmm.decoding.lookahead import follow
from asr_fusion.hmm.decoding.network import NO_WORD

# kind             detail                 value
# NAME             the word
# MERGE            the other path's note  what that path loses
# a frame, from 0  the grammar's state    the best score up to this boundary
NOTE = np.dtype([("before", "i4"), ("kind", "i4"), ("detail", "i4"), ("value", "f8")])
NAME, MERGE = -1, -2
# One way to a note from a boundary: `key` holds that boundary's node and the word since then.
WAY = np.dtype([("key", "i8"), ("loss", "f8")])
FULL = -1


@inlined
def write(notes: np.ndarray, at: int, before: int, kind: int, detail: int, value: float) -> None:
    note = notes[index(at)]
    note.before, note.kind, note.detail, note.value = before, kind, detail, value


@kernel
def collect(
    notes: np.ndarray, tokens: np.ndarray, beam: float, slack: np.ndarray, numbers: np.ndarray
) -> int:
    """Drops the notes that lie on no good path to a token, and returns how many are left.

    A note's `slack`, infinite at first, is the least that a path to a token loses by passing it.
    """
    for token in tokens:
        slack[token.note] = 0.0
    for i in range(len(slack) - 1, 0, -1):
        if slack[i] < np.inf:
            note = notes[i]
            slack[note.before] = min(slack[note.before], slack[i])
            if note.kind == MERGE and slack[i] + note.value < beam:
                slack[note.detail] = min(slack[note.detail], slack[i] + note.value)
    count, numbers[0] = 1, 0
    for i in range(1, len(slack)):
        if slack[i] < np.inf:
            note = notes[i]
            if note.kind == MERGE and slack[i] + note.value >= beam:
                numbers[i] = numbers[note.before]
                continue
            detail = numbers[note.detail] if note.kind == MERGE else note.detail
            write(notes, count, numbers[note.before], note.kind, detail, note.value)
            numbers[i], slack[count] = count, slack[i]
            count += 1
    for token in tokens:
        token.note = numbers[token.note]
    return count


@njit(cache=True, nogil=True)
def unfold(
    notes: np.ndarray,
    slack: np.ndarray,
    beam: float,
    grammar: Grammar,
    first_way: np.ndarray,
    ways: np.ndarray,
    edges: np.ndarray,
) -> int:
    """Writes an edge for each way between two boundaries. Returns their count, or FULL.

    The last note is the utterance's end. A note's ways are in the order of their keys.
    """
    ways[0].key, ways[0].loss, first_way[0], first_way[1] = 0, 0.0, 0, 1
    edges[0].state, count = notes[0].detail, 1
    for i in range(1, len(notes)):
        note, at = notes[i], first_way[i]
        own = ways[first_way[note.before] : first_way[note.before + 1]]
        other = ways[:0]
        if note.kind == MERGE:
            other = ways[first_way[note.detail] : first_way[note.detail + 1]]
        if at + len(own) + len(other) > len(ways) or count + len(own) > len(edges):
            return FULL
        if note.kind < 0:
            word = note.detail if note.kind == NAME else NO_WORD
            at += _join(own, other, note.value, word + 1, beam - slack[i], ways[at:])
        else:
            best = 0
            while own[best].loss:
                best += 1
            ways[at].key, ways[at].loss, node = count << 32, 0.0, count
            at += 1
            for turn in range(len(own)):
                way = own[(best + turn) % len(own)]
                if not turn or slack[i] + way.loss < beam:
                    edge = edges[count]
                    edge.source, edge.word = way.key >> 32, (way.key & 0xFFFFFFFF) - 1
                    edge.target, edge.frame, edge.score = node, note.kind, note.value - way.loss
                    log_prob, edge.state = 0.0, edges[edge.source].state
                    if edge.word != NO_WORD:
                        log_prob, edge.state = follow(grammar, edge.state, edge.word)
                    if i == len(notes) - 1:
                        log_prob += grammar.final[edge.state]
                    edge.log_prob = log_prob
                    count += 1
        first_way[i + 1] = at
    return count


@inlined
def _join(
    own: np.ndarray, other: np.ndarray, behind: float, named: int, beam: float, joined: np.ndarray
) -> int:
    """The better of each way in `own` and `other`, if it is the best or within `beam`."""
    i = j = count = 0
    while i < len(own) or j < len(other):
        takes_own = j == len(other) or (i < len(own) and own[i].key <= other[j].key)
        key, loss = (own[i].key, own[i].loss) if takes_own else (other[j].key, np.inf)
        i += takes_own
        if j < len(other) and other[j].key == key:
            loss = min(loss, other[j].loss + behind)
            j += 1
        joined[count].key, joined[count].loss = key + named, loss
        count += loss < beam or loss == 0
    return count
