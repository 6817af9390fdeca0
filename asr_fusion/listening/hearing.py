"""A recording as a model heard it. Its words are in memory, and its scores only piece by piece."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np
import torch
from torch import Tensor

from asr_fusion.audio.signals import Audio
from asr_fusion.hmm import forward_backward, viterbi
from asr_fusion.listening.models import AcousticModel
from asr_fusion.transcripts.records import Seconds

Span: TypeAlias = tuple[Seconds, Seconds]

_MOST_CELLS = 10_000_000
"""Frames x states in one search, which bounds its time and memory."""


class Piece(NamedTuple):
    start: Seconds
    audio: Audio

    @property
    def end(self) -> Seconds:
        return self.start + self.audio.duration


class Hearing:
    """`words` is the model's own reading of the `pieces`, spelled, and `spans` has their times."""

    def __init__(
        self, model: AcousticModel, pieces: Sequence[Piece], advance: Callable[[Seconds], None]
    ) -> None:
        self.model = model
        self._starts = [piece.start for piece in pieces]
        self._pieces = pieces
        self._scores = lru_cache(maxsize=4)(lambda index: model.scores(pieces[index].audio))
        self.start, self.end = pieces[0].start, pieces[-1].end
        self.words: list[str] = []
        self.spans: list[Span] = []
        for piece in pieces:
            for word in model.words(piece.audio):
                assert word.start is not None and word.end is not None
                parts = model.spell(word.text)
                self.words += parts
                self.spans += spread(parts, (piece.start + word.start, piece.start + word.end))
            advance(piece.audio.duration)

    def likelihoods(self, texts: Sequence[Sequence[str]], span: Span) -> list[float] | None:
        """The log likelihood that each text is all that is said in `span`, or `-inf`.

        None means that the model cannot tell.
        """
        scores, _ = self._frames(span)
        graphs = [graph for text in texts if (graph := self.model.graph(text))]
        if len(graphs) < len(texts):
            return None
        if len(scores) * max(graph.num_states for graph in graphs) > _MOST_CELLS:
            return None
        batch = scores.expand(len(graphs), -1, -1)
        totals = forward_backward(batch, [len(scores)] * len(graphs), graphs).log_likelihood
        return (totals * self.model.score_scale).tolist()

    def align(self, words: Sequence[str], span: Span) -> list[Span] | None:
        """When each word is said within `span`, or None if they do not fit there."""
        scores, times = self._frames(span)
        graph = self.model.graph(words, lenient=True)
        if graph is None or len(scores) * graph.num_states > _MOST_CELLS:
            return None
        best = viterbi(scores[None], [len(scores)], graph)
        if not best.score.isfinite().all():
            return None
        word_at = graph.state_word[best.states[0].numpy()]
        frames = [np.flatnonzero(word_at == index) for index in range(len(words))]
        if not all(map(len, frames)):
            return None
        return [(float(times[own[0], 0]), float(times[own[-1], 1])) for own in frames]

    def _frames(self, span: Span) -> tuple[Tensor, np.ndarray]:
        """The scores `[T, P]` within `span`, and each frame's start and end `[T, 2]`."""
        first = max(0, bisect_right(self._starts, span[0]) - 1)
        scores, times = [], []
        for index in range(first, max(first + 1, bisect_left(self._starts, span[1]))):
            piece, own = self._pieces[index], self._scores(index)
            step = piece.audio.duration / max(1, len(own))
            low, high = (min(max(round((t - piece.start) / step), 0), len(own)) for t in span)
            scores.append(own[low:high])
            times.append(piece.start + step * (np.arange(low, high)[:, None] + [0, 1]))
        return torch.cat(scores), np.concatenate(times)


Hear: TypeAlias = Callable[[Sequence[Piece]], Hearing]


def spread(words: Sequence[str], span: Span) -> list[Span]:
    """Shares `span` out among `words`, by their lengths."""
    start, end = span
    per_letter = max(0.0, end - start) / max(1, sum(map(len, words)))
    spans = []
    for word in words:
        spans.append((start, start := start + per_letter * len(word)))
    return spans
