"""Viterbi with a beam, which asks a model only for the pdfs that its live paths can reach."""

import math
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np
import torch
from torch import Tensor

from asr_fusion.hmm.algorithms import BestPath
from asr_fusion.hmm.graph import Graph

ScoreWindow: TypeAlias = Callable[[slice, Tensor], Tensor]
"""From a run of n frames and each utterance's pdfs `[B, K]` to their log scores `[B, n, K]`."""

# A longer window reaches more pdfs, and a shorter one calls the model more often.
_WINDOW = 24
_WIDENINGS = (1, 4, 16)


def windows_of(scores: Tensor) -> ScoreWindow:
    """For a model that gives all its `scores` `[B, T, P]` at once."""
    return lambda frames, pdfs: scores[:, frames].take_along_dim(pdfs[:, None, :], dim=2)


def beam_viterbi(
    score: ScoreWindow, lengths: Tensor, graphs: Sequence[Graph], beam: float, frames: int
) -> BestPath:
    """As `viterbi` on `frames` padded frames, among paths that stay within `beam` of the best.

    Time and memory grow with the frames alone, whatever the size of the graphs. An utterance none
    of whose paths ends is tried again with wider beams. The search itself runs on the CPU.
    """
    from asr_fusion.hmm.kernels.beam import BeamSearch  # numba is slow to load

    totals = np.full(len(graphs), -np.inf)
    states, pdfs = np.full((2, len(graphs), frames), -1, np.int64)
    pending = {row: length for row, length in enumerate(lengths.tolist()) if length}
    for widening in _WIDENINGS:
        searches = {row: BeamSearch(graphs[row].arrays, beam * widening) for row in pending}
        for first in range(0, max(pending.values(), default=0), _WINDOW):
            steps = {row: min(_WINDOW, end - first) for row, end in pending.items() if end > first}
            needed = {row: searches[row].reachable_pdfs(count) for row, count in steps.items()}
            columns = np.zeros((len(graphs), max(1, *map(len, needed.values()))), np.int64)
            for row, own in needed.items():
                columns[row, : len(own)] = own
            window = slice(first, first + max(steps.values()))
            scores = score(window, torch.from_numpy(columns).to(lengths.device))
            values = scores.detach().float().cpu().contiguous().numpy()
            for row, count in steps.items():
                searches[row].advance(values[row, :count])
        for row, search in searches.items():
            totals[row], path = search.best_path()
            if math.isfinite(totals[row]):
                states[row, : len(path)] = path
                pdfs[row, : len(path)] = graphs[row].arrays.pdfs[path]
                del pending[row]
    return BestPath(*(torch.from_numpy(x).to(lengths.device) for x in (totals, states, pdfs)))
