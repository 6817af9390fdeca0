"""Decision trees that tie triphone states (Young, Odell and Woodland 1994).

There is one tree for each state of a phone. Its questions ask whether the left or the right
neighbour lies in a set of phones, and the sets come from clustering the data. Where words have
variants of a phone to themselves, the variants share the phone's trees and can be asked about too.
"""

import heapq
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from typing import Self

import torch
from torch import Tensor

from asr_fusion.base.statistics import Statistics
from asr_fusion.hmm.topology import SILENCE
from asr_fusion.models.gmm.update import usable_variance

_VARIANCE_FLOOR = 0.01


@dataclass(frozen=True)
class Contexts:
    """Numbers the cells of the table `[left phone, monophone pdf, right phone]`."""

    pdf_phone: Tensor
    """`[M]`: the phone of each monophone pdf. Phone 0 is silence."""
    pdf_position: Tensor
    """`[M]`: its state in that phone."""

    @cached_property
    def shape(self) -> tuple[int, int, int]:
        phones = int(self.pdf_phone.max()) + 1
        return phones, len(self.pdf_phone), phones

    @cached_property
    def roots(self) -> Tensor:
        """`[M]`: the tree of each monophone pdf."""
        states = self.pdf_phone * (self.pdf_position.max() + 1) + self.pdf_position
        return states.unique(return_inverse=True)[1]

    def of_frames(self, pdfs: Tensor) -> Tensor:
        """The cells `[B, T]` of a monophone alignment `[B, T]`. Its padding of -1 stays -1.

        Silence is the neighbour at an utterance's edges, and has no context itself.
        """
        pdfs = pdfs.long()
        phones = self.pdf_phone.to(pdfs)[pdfs].masked_fill(pdfs < 0, SILENCE)
        begins = torch.ones_like(phones, dtype=torch.bool)
        begins[:, 1:] = (phones.diff() != 0) | (self.pdf_position.to(pdfs)[pdfs].diff() < 0)
        segment = begins.cumsum(1)
        sequence = phones.new_full((len(pdfs), pdfs.shape[1] + 2), SILENCE)
        sequence.scatter_(1, segment, phones)
        left = sequence.gather(1, segment - 1).masked_fill(phones == SILENCE, SILENCE)
        right = sequence.gather(1, segment + 1).masked_fill(phones == SILENCE, SILENCE)
        return ((left * self.shape[1] + pdfs) * self.shape[2] + right).masked_fill(pdfs < 0, -1)


@dataclass(frozen=True)
class ContextStats(Statistics):
    """`moments` `[seen cells, 1 + 2D]`: the count, the sum of x and the sum of x squared."""

    moments: Tensor

    @classmethod
    def of(cls, frames: Tensor, cells: Tensor, seen: Tensor) -> Self:
        """Of `frames` `[N, D]` in `cells` `[N]`. `seen` lists the corpus's cells, sorted."""
        stats = cls.zeros(seen, frames.shape[1])
        stats.add(frames, cells, seen)
        return stats

    @classmethod
    def zeros(cls, seen: Tensor, dim: int) -> Self:
        return cls(seen.new_zeros(len(seen), 1 + 2 * dim, dtype=torch.float64))

    def add(self, frames: Tensor, cells: Tensor, seen: Tensor) -> None:
        frames = frames.double()
        terms = torch.cat([torch.ones_like(frames[:, :1]), frames, frames * frames], dim=1)
        self.moments.index_add_(0, torch.searchsorted(seen, cells.contiguous()), terms)


def tie_states(
    contexts: Contexts, stats: ContextStats, seen: Tensor, leaves: int, min_count: float
) -> Tensor:
    """The table of tied pdfs, in the shape of `contexts`, for `Topology.with_context`.

    The split that gains most likelihood is made until there are `leaves`, or until none leaves
    `min_count` frames on both sides. Every context reaches a leaf, whether it was seen or not.
    """
    splitter = _Splitter(contexts, stats.moments.cpu(), seen.cpu(), min_count)
    order = count()
    heap: list[tuple[float, int, int, _Leaf]] = []

    def push(leaf: _Leaf) -> None:
        gain, question = splitter.best_question(leaf)
        heapq.heappush(heap, (-gain, next(order), question, leaf))

    for root in range(int(contexts.roots.max()) + 1):
        push(splitter.root(root))
    while len(heap) < leaves and heap[0][0] < 0:
        *_, question, leaf = heapq.heappop(heap)
        for child in splitter.split(leaf, question):
            push(child)

    table = torch.empty(contexts.shape, dtype=torch.long)
    for tied, (*_, leaf) in enumerate(sorted(heap, key=lambda entry: (entry[3].root, entry[1]))):
        left, pdfs, right = (torch.nonzero(mask) for mask in leaf.reach.split(contexts.shape))
        table[left[:, None], pdfs, right.T] = tied
    return table


@dataclass(frozen=True)
class _Leaf:
    root: int
    reach: Tensor
    """Which places on the table's three axes, laid end to end, lead here."""
    rows: Tensor
    """The seen cells that lead here."""
    questions: Tensor
    """`[Q, places]`: what is left of each axis if the answer is yes."""


class _Splitter:
    def __init__(self, contexts: Contexts, moments: Tensor, seen: Tensor, min_count: float) -> None:
        self._contexts, self._moments, self._min_count = contexts, moments, max(min_count, 1)
        phones, pdfs, _ = contexts.shape
        left, self._pdfs, right = torch.unravel_index(seen, contexts.shape)
        self._places = torch.stack([left, phones + self._pdfs, phones + pdfs + right])
        mean, square = _means(moments.sum(0))
        self._floor = _VARIANCE_FLOOR * usable_variance(square - mean**2, mean)
        self._by_pdf = moments.new_zeros(pdfs, moments.shape[1]).index_add_(0, self._pdfs, moments)
        sets = self._phone_sets()
        self._about_neighbours = torch.cat([self._about(0, sets), self._about(2, sets)])

    def root(self, root: int) -> _Leaf:
        is_mine = self._contexts.roots == root
        variants = _alike(self._by_pdf[is_mine], self._floor)
        sets = is_mine.new_zeros(len(variants), len(is_mine))
        sets[:, is_mine] = variants
        questions = torch.cat([self._about_neighbours, self._about(1, sets)])
        rows = torch.nonzero(is_mine[self._pdfs])[:, 0]
        return _Leaf(root, self._about(1, is_mine[None])[0], rows, questions)

    def best_question(self, leaf: _Leaf) -> tuple[float, int]:
        """The gain in log-likelihood, 0 if the leaf cannot be split, and the question's number."""
        moments = self._moments[leaf.rows]
        # A question is about one axis, so it needs only the sums for each place on the axes.
        by_place = moments.new_zeros(leaf.questions.shape[1], moments.shape[1])
        for places in self._places[:, leaf.rows]:
            by_place.index_add_(0, places, moments)
        total = moments.sum(0)
        yes = total - (~leaf.questions).double() @ by_place
        gains = _merge_loss(yes, total - yes, self._floor)
        too_small = torch.minimum(yes[:, 0], total[0] - yes[:, 0]) < self._min_count
        # Rounded, so that the order of summation cannot choose between equivalent questions.
        gain, question = gains.masked_fill(too_small, 0).round(decimals=4).max(0)
        return float(gain), int(question)

    def split(self, leaf: _Leaf, question: int) -> list[_Leaf]:
        yes = leaf.questions[question]
        no = torch.cat([axis if axis.all() else ~axis for axis in yes.split(self._contexts.shape)])
        places = self._places[:, leaf.rows]
        return [
            _Leaf(leaf.root, leaf.reach & side, leaf.rows[side[places].all(0)], leaf.questions)
            for side in (yes, no)
        ]

    def _about(self, axis: int, sets: Tensor) -> Tensor:
        """The questions whether a cell's place on `axis` lies in each of `sets`."""
        parts = [sets.new_ones(len(sets), size) for size in self._contexts.shape]
        parts[axis] = sets
        return torch.cat(parts, dim=1)

    def _phone_sets(self) -> Tensor:
        """`[Q, phones]`: phones whose beginnings, middles or ends sound alike."""
        phone, position = self._contexts.pdf_phone, self._contexts.pdf_position
        phones = self._contexts.shape[0]
        last = position.new_zeros(phones).scatter_reduce(0, phone, position, "amax")[phone]
        sets = []
        for chosen in (position == 0, position == last // 2, position == last):
            moments = self._by_pdf.new_zeros(phones, self._by_pdf.shape[1])
            moments.index_add_(0, phone[chosen], self._by_pdf[chosen])
            sets.append(_alike(moments, self._floor))
        return torch.cat(sets).unique(dim=0)


def _alike(moments: Tensor, floor: Tensor) -> Tensor:
    """Sets `[Q, rows]`: each row alone, and all that merging the nearest again and again gives."""
    moments = moments.clone()
    members = torch.eye(len(moments), dtype=torch.bool)
    done = moments[:, 0] == 0
    losses = torch.stack([_merge_loss(row, moments, floor) for row in moments])
    sets = [members.clone()]
    for _ in range(int((~done).sum()) - 2):
        candidates = losses.masked_fill(done | done[:, None], torch.inf).fill_diagonal_(torch.inf)
        kept, merged = sorted(divmod(int(candidates.argmin()), len(moments)))
        moments[kept] += moments[merged]
        members[kept] |= members[merged]
        done[merged] = True
        losses[kept] = losses[:, kept] = _merge_loss(moments[kept], moments, floor)
        sets.append(members[kept, None].clone())
    return torch.cat(sets)


def _merge_loss(first: Tensor, second: Tensor, floor: Tensor) -> Tensor:
    """The log-likelihood that is lost when two sets of frames share one Gaussian."""
    apart = _log_likelihood(first, floor) + _log_likelihood(second, floor)
    return apart - _log_likelihood(first + second, floor)


def _log_likelihood(moments: Tensor, floor: Tensor) -> Tensor:
    """Of frames under their own diagonal Gaussian, less a constant per frame."""
    variance = _variance(moments)
    floored = variance.maximum(floor)
    return -moments[..., 0] * (floored.log() + variance / floored).sum(-1) / 2


def _means(moments: Tensor) -> tuple[Tensor, ...]:
    """Of the features, and of their squares."""
    return (moments[..., 1:] / moments[..., :1].clamp_min(1e-10)).chunk(2, dim=-1)


def _variance(moments: Tensor) -> Tensor:
    mean, square = _means(moments)
    return square - mean**2
