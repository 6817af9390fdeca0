"""The time-synchronous beam search: its buffers grow as needed, and dead notes are collected."""

import numpy as np

from asr_fusion.hmm.decoding.acoustics import Acoustics
from asr_fusion.hmm.decoding.grammar import Grammar
from asr_fusion.hmm.decoding.lattice import EDGE
from asr_fusion.hmm.decoding.tokens import (
    TOKEN,
    Memory,
    Progress,
    Pruning,
    Space,
    search_until_full,
    start_key,
)
from asr_fusion.hmm.decoding.trace import FULL, NOTE, WAY, collect, unfold

MAX_EDGES = 2_000_000
_WAYS_PER_EDGE = 8
_FIRST_TOKENS = 2048
_NOTES_PER_TOKEN = 8


def search(acoustics: Acoustics, space: Space, pruning: Pruning, memo: np.ndarray) -> np.ndarray:
    """The edges of one utterance's lattice, or none if no path survives."""
    memory = _memory(_FIRST_TOKENS, np.zeros(1, TOKEN), np.zeros(1, NOTE), memo)
    memory.tokens["key"][0], memory.notes["detail"][0] = start_key(space), space.grammar.start
    progress = Progress(0, 1, 1, -1e300, pruning.beam)
    while progress.frame < acoustics.frames and progress.active:
        progress, tokens_full = search_until_full(acoustics, space, pruning, memory, progress)
        tokens = memory.tokens[: progress.active]
        notes, _ = _collected(memory.notes[: progress.noted], tokens, pruning.lattice_beam)
        progress = progress._replace(noted=len(notes))
        if len(notes) > MAX_EDGES:
            pruning = pruning._replace(lattice_beam=_narrowed(pruning.lattice_beam))
        size = len(memory.moved) * (2 if tokens_full else 1)
        if tokens_full or len(memory.notes) < 2 * len(notes) + 4 * size:
            memory = _memory(size, tokens, notes, memory.memo)
    if not (progress.frame and progress.active):
        return np.zeros(0, EDGE)
    return _edges(notes, tokens, pruning.lattice_beam, space.grammar)


def _memory(size: int, tokens: np.ndarray, notes: np.ndarray, memo: np.ndarray) -> Memory:
    """Room for `size` moved tokens, which starts with `tokens` and `notes`."""
    memory = Memory(
        tokens=np.empty(2 * size, TOKEN),
        moved=np.empty(size, TOKEN),
        pdfs=np.empty(size, np.uint32),
        table=np.empty(4 * size, np.int32),
        notes=np.empty(3 * len(notes) + _NOTES_PER_TOKEN * size, NOTE),
        memo=memo,
    )
    memory.tokens[: len(tokens)], memory.notes[: len(notes)] = tokens, notes
    return memory


def _collected(notes: np.ndarray, tokens: np.ndarray, beam: float) -> tuple[np.ndarray, np.ndarray]:
    """The notes that `tokens` still need, moved to the front, and their slack."""
    slack = np.full(len(notes), np.inf)
    count = collect(notes, tokens, beam, slack, np.empty(len(notes), np.int32))
    return notes[:count], slack[:count]


def _edges(notes: np.ndarray, end: np.ndarray, beam: float, grammar: Grammar) -> np.ndarray:
    """The lattice of the paths within `beam`, or within less if that has too many edges."""
    size = 2 * len(notes)
    while True:
        notes, slack = _collected(notes, end, beam)
        edges, ways = np.zeros(size, EDGE), np.empty(_WAYS_PER_EDGE * size, WAY)
        count = unfold(notes, slack, beam, grammar, np.empty(len(notes) + 1, np.int64), ways, edges)
        if count != FULL:
            return edges[:count].copy()
        if size < MAX_EDGES:
            size = min(4 * size, MAX_EDGES)
        else:
            beam = _narrowed(beam)


def _narrowed(beam: float) -> float:
    """Halving is no help against an infinite beam or exact ties, so it ends at 0."""
    return beam / 2 if 2 < beam < np.inf else 0.0
