"""Alignment under any costs, of texts that may hold alternatives. Ties fall as in sclite.

Each text is a graph with one arc per word. Cell (i, j) is the cost of the best alignment that ends
with reference arc i and hypothesis arc j. Long texts keep only a checkpoint of rows per block, and
compute each block again while tracing back, so memory grows with length to the power 1.5.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import product
from math import isqrt
from typing import Self, TypeAlias

import numpy as np
from numba import njit
from rapidfuzz.distance import Levenshtein

from asr_fusion.base.errors import InputError
from asr_fusion.transcripts.markup import CLOSE, NOTHING, OPEN, OR

_Rows: TypeAlias = dict[int, np.ndarray]

# Costs are float32 and passing an `@` is not quite free, since both decide sclite's ties.
_NOTHING_COST = 0.001
_NOTHING_ID = -1
_CELLS_PER_BLOCK = 1 << 21


@dataclass(frozen=True)
class _Graph:
    """Arcs in topological order. Arc 0 is the start. `positions` index the text's tokens."""

    positions: list[int]
    words: list[int]
    before: list[list[int]]
    last: list[int]

    @classmethod
    def parse(cls, tokens: Sequence[str], alternations: bool, ids: dict[str, int]) -> Self:
        positions, words, ends = [-1], [_NOTHING_ID], [0]
        before: list[list[int]] = [[]]
        open_groups: list[tuple[list[int], list[int]]] = []
        for position, token in enumerate(tokens):
            if alternations and token == OPEN:
                open_groups.append((ends, []))
            elif open_groups and token in (OR, CLOSE):
                entries, exits = open_groups[-1]
                exits += [arc for arc in ends if arc not in exits]
                ends = entries if token == OR else open_groups.pop()[1]
            elif alternations and token == CLOSE:
                raise InputError("a '}' closes no alternation. Write them as { a / b / @ }")
            else:
                is_nothing = alternations and token == NOTHING
                words.append(_NOTHING_ID if is_nothing else ids.setdefault(token, len(ids)))
                positions.append(position)
                before.append(ends)
                ends = [len(words) - 1]
        if open_groups:
            raise InputError("a '{' is never closed. Write alternations as { a / b / @ }")
        return cls(positions, words, before, ends)


def cheapest_path(
    reference: Sequence[str],
    hypothesis: Sequence[str],
    substitution: float,
    gap: float,
    alternations: bool,
) -> list[tuple[int | None, int | None]]:
    """The aligned positions in the two texts, with None opposite a gap."""
    ids: dict[str, int] = {}
    rows = _Graph.parse(reference, alternations, ids)
    columns = _Graph.parse(hypothesis, alternations, ids)
    band = (-len(reference), len(hypothesis))
    if not alternations:
        # The unit-cost alignment bounds the cost, and so the gaps that a cheapest path can hold.
        edits = Levenshtein.editops(reference, hypothesis)
        gaps = int(sum(substitution / gap if edit.tag == "replace" else 1 for edit in edits)) + 1
        surplus = len(hypothesis) - len(reference)
        band = ((surplus - gaps) // 2, (surplus + gaps) // 2 + 1)
    return _Table(rows, columns, substitution, gap, band).trace()


class _Table:
    """The costs of the cells whose `j - i` lies within `band`. All others are infinite."""

    def __init__(
        self, rows: _Graph, columns: _Graph, substitution: float, gap: float, band: tuple[int, int]
    ) -> None:
        self.rows, self.columns, self.band = rows, columns, band
        self.substitution = np.float32(substitution)
        self.row_gaps, self.column_gaps = (
            np.where(np.array(graph.words) == _NOTHING_ID, _NOTHING_COST, gap).astype(np.float32)
            for graph in (rows, columns)
        )
        self.column_words = np.array(columns.words)
        # Unsigned indices spare the kernel its checks for negative ones.
        self.column_offsets = np.cumsum([0, *map(len, columns.before)], dtype=np.uint64)
        self.column_before = np.array([arc for arcs in columns.before for arc in arcs], np.uint64)
        self.block = max(isqrt(len(rows.words)), _CELLS_PER_BLOCK // len(columns.words))

    def trace(self) -> list[tuple[int | None, int | None]]:
        checkpoints, costs = self._forward()
        block = len(checkpoints) - 1
        i, j = _cheapest(costs, self.rows.last, self.columns.last)
        path = []
        while i or j:
            if i // self.block < block:
                block = i // self.block
                costs = self._fill(checkpoints[block], block, width=j + 1)
            before_i, before_j = self._step_back(costs, i, j)
            pair = (_position(self.rows, i, before_i), _position(self.columns, j, before_j))
            if pair != (None, None):
                path.append(pair)
            i, j = before_i, before_j
        return path[::-1]

    def _forward(self) -> tuple[list[_Rows], _Rows]:
        """The earlier rows that each block needs, and the rows of the last block."""
        last_use = {arc: i for i, arcs in enumerate(self.rows.before) for arc in arcs}
        checkpoints: list[_Rows] = []
        costs: _Rows = {}
        for block, first in enumerate(range(0, len(self.rows.words), self.block)):
            costs = {
                i: row for i, row in costs.items() if i in self.rows.last or last_use[i] >= first
            }
            checkpoints.append(costs)
            costs = self._fill(costs, block, len(self.columns.words))
        return checkpoints, costs

    def _fill(self, checkpoint: _Rows, block: int, width: int) -> _Rows:
        costs = {i: row[:width] for i, row in checkpoint.items()}
        for i in range(block * self.block, min((block + 1) * self.block, len(self.rows.words))):
            rows = [costs[arc] for arc in self.rows.before[i]]
            above = reduce(np.minimum, rows) if rows else np.full(width, np.inf, np.float32)
            costs[i] = _next_row(
                above,
                i,
                *self.band,
                self.rows.words[i],
                self.row_gaps[i],
                self.substitution,
                self.column_words,
                self.column_gaps,
                self.column_offsets,
                self.column_before,
            )
        return costs

    def _step_back(self, costs: _Rows, i: int, j: int) -> tuple[int, int]:
        """The cell from which (i, j) was reached: by preference a match, then an insertion."""
        up, left = self.rows.before[i], self.columns.before[j]
        word, other = self.rows.words[i], self.columns.words[j]
        if i and j and _NOTHING_ID not in (word, other):
            a, b = _cheapest(costs, up, left)
            if (costs[a][b] if word == other else costs[a][b] + self.substitution) == costs[i][j]:
                return a, b
        if j:
            a, b = _cheapest(costs, [i], left)
            if costs[a][b] + self.column_gaps[j] == costs[i][j]:
                return a, b
        return _cheapest(costs, up, [j])


def _cheapest(costs: _Rows, rows: list[int], columns: list[int]) -> tuple[int, int]:
    return min(product(rows, columns), key=lambda cell: costs[cell[0]][cell[1]])


def _position(graph: _Graph, arc: int, previous: int) -> int | None:
    return None if arc == previous or graph.words[arc] == _NOTHING_ID else graph.positions[arc]


@njit(cache=True)
def _next_row(
    above: np.ndarray,
    i: int,
    lowest: int,
    highest: int,
    word: int,
    gap: np.float32,
    substitution: np.float32,
    words: np.ndarray,
    gaps: np.ndarray,
    offsets: np.ndarray,
    before: np.ndarray,
) -> np.ndarray:
    row = np.full_like(above, np.inf)
    row[0] = above[0] + gap if i else 0
    for j in range(max(1, i + lowest), min(len(row), i + highest + 1)):
        best = above[j] + gap
        for index in range(offsets[j], offsets[j + 1]):
            arc = before[index]
            best = min(best, row[arc] + gaps[j])
            if word != _NOTHING_ID and words[j] != _NOTHING_ID:
                best = min(best, above[arc] if word == words[j] else above[arc] + substitution)
        row[j] = best
    return row
