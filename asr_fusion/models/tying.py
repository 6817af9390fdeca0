"""Decision trees that tie triphone states (Young, Odell and Woodland 1994).

There is one tree for each monophone pdf. Its questions ask whether the left or the right
neighbour lies in a set of units, and the sets come from clustering the data.
"""

import heapq
from dataclasses import dataclass
from itertools import count
from typing import Self

import torch
from torch import Tensor

from asr_fusion.hmm.topology import SILENCE
from asr_fusion.models.gmm_update import MIN_VARIANCE
from asr_fusion.statistics import Statistics

_VARIANCE_FLOOR = 0.01


def frame_contexts(pdfs: Tensor, pdf_unit: Tensor, pdf_position: Tensor) -> Tensor:
    """Each frame's place `[B, T]` in the flattened table `[left unit, pdf, right unit]`.

    `pdfs` `[B, T]` is a monophone alignment with -1 in the padding, which stays -1.
    Silence is the neighbour at an utterance's edges, and has no context itself.
    """
    num_units, num_pdfs = int(pdf_unit.max()) + 1, len(pdf_unit)
    pdfs = pdfs.long()
    units = pdf_unit.to(pdfs)[pdfs].masked_fill(pdfs < 0, SILENCE)
    positions = pdf_position.to(pdfs)[pdfs]
    begins = torch.ones_like(units, dtype=torch.bool)
    begins[:, 1:] = (units.diff() != 0) | (positions.diff() < 0)
    segment = begins.cumsum(1)
    sequence = units.new_full((len(units), units.shape[1] + 2), SILENCE).scatter_(1, segment, units)
    left = sequence.gather(1, segment - 1).masked_fill(units == SILENCE, SILENCE)
    right = sequence.gather(1, segment + 1).masked_fill(units == SILENCE, SILENCE)
    return ((left * num_pdfs + pdfs) * num_units + right).masked_fill(pdfs < 0, -1)


@dataclass(frozen=True)
class ContextStats(Statistics):
    """`moments` `[contexts, 1 + 2D]`: the count, the sum of x and the sum of x squared."""

    moments: Tensor

    @classmethod
    def of(cls, frames: Tensor, contexts: Tensor, seen: Tensor) -> Self:
        """Of `frames` `[N, D]` in `contexts` `[N]`. `seen` lists the corpus's contexts, sorted."""
        frames = frames.double()
        terms = torch.cat([torch.ones_like(frames[:, :1]), frames, frames * frames], dim=1)
        moments = terms.new_zeros(len(seen), terms.shape[1])
        return cls(moments.index_add_(0, torch.searchsorted(seen, contexts.contiguous()), terms))


def tie_states(
    stats: ContextStats, seen: Tensor, pdf_unit: Tensor, leaves: int, min_count: float
) -> Tensor:
    """The table `[left unit, monophone pdf, right unit]` of tied pdfs, for `Topology.with_context`.

    The split that gains most likelihood is made until there are `leaves`, or until none leaves
    `min_count` frames on both sides. Every context reaches a leaf, whether it was seen or not.
    """
    moments, seen, pdf_unit = stats.moments.cpu(), seen.cpu(), pdf_unit.cpu().long()
    num_units, num_pdfs = int(pdf_unit.max()) + 1, len(pdf_unit)
    left, pdfs, right = torch.unravel_index(seen, (num_units, num_pdfs, num_units))
    by_pdf = moments.new_zeros(num_pdfs, moments.shape[1]).index_add_(0, pdfs, moments)
    floor = (_VARIANCE_FLOOR * _variance(moments.sum(0))).clamp_min(MIN_VARIANCE)
    splitter = _Splitter(
        moments, torch.stack([left, right]), _questions(by_pdf, pdf_unit, floor), floor, min_count
    )

    order = count()
    heap: list[tuple[float, int, int, _Leaf]] = []

    def push(leaf: _Leaf) -> None:
        gain, question = splitter.best_question(leaf)
        heapq.heappush(heap, (-gain, next(order), question, leaf))

    anywhere = torch.ones(2, num_units, dtype=torch.bool)
    for pdf in range(num_pdfs):
        push(_Leaf(pdf, anywhere, torch.nonzero(pdfs == pdf)[:, 0]))
    while len(heap) < leaves and heap[0][0] < 0:
        *_, question, leaf = heapq.heappop(heap)
        for child in splitter.split(leaf, question):
            push(child)

    table = torch.empty(num_units, num_pdfs, num_units, dtype=torch.long)
    for tied, (*_, leaf) in enumerate(sorted(heap, key=lambda entry: (entry[3].pdf, entry[1]))):
        table[:, leaf.pdf][leaf.neighbours[0, :, None] & leaf.neighbours[1]] = tied
    return table


@dataclass(frozen=True)
class _Leaf:
    pdf: int
    neighbours: Tensor
    """`[2, units]`: the left and the right units that lead here."""
    rows: Tensor
    """The seen contexts that lead here."""


@dataclass(frozen=True)
class _Splitter:
    """Questions 0 to Q - 1 put `sets` `[Q, units]` to the left unit, the next Q to the right."""

    moments: Tensor
    neighbours: Tensor
    sets: Tensor
    floor: Tensor
    min_count: float

    def best_question(self, leaf: _Leaf) -> tuple[float, int]:
        """The gain in log-likelihood, 0 if the leaf cannot be split, and the question's number."""
        moments = self.moments[leaf.rows]
        answers = self.sets[:, self.neighbours[:, leaf.rows]].transpose(0, 1).flatten(0, 1)
        total, yes = moments.sum(0), answers.double() @ moments
        gains = _merge_loss(yes, total - yes, self.floor)
        too_small = torch.minimum(yes[:, 0], total[0] - yes[:, 0]) < max(self.min_count, 1)
        # Rounded, so that the order of summation cannot choose between equivalent questions.
        gain, question = gains.masked_fill(too_small, 0).round(decimals=4).max(0)
        return float(gain), int(question)

    def split(self, leaf: _Leaf, question: int) -> list[_Leaf]:
        side, number = divmod(question, len(self.sets))
        children = []
        for units in (self.sets[number], ~self.sets[number]):
            neighbours = leaf.neighbours.clone()
            neighbours[side] &= units
            rows = leaf.rows[units[self.neighbours[side, leaf.rows]]]
            children.append(_Leaf(leaf.pdf, neighbours, rows))
        return children


def _questions(by_pdf: Tensor, pdf_unit: Tensor, floor: Tensor) -> Tensor:
    """Sets `[Q, units]` of units whose beginnings, middles or ends sound alike."""
    units = [torch.nonzero(pdf_unit == unit)[:, 0] for unit in range(int(pdf_unit.max()) + 1)]
    parts = [(pdfs[0], pdfs[len(pdfs) // 2], pdfs[-1]) for pdfs in units]
    sets = [torch.eye(len(units), dtype=torch.bool)]
    sets += [_cluster(by_pdf[pdfs], floor) for pdfs in torch.tensor(parts).T]
    return torch.cat(sets).unique(dim=0)


def _cluster(moments: Tensor, floor: Tensor) -> Tensor:
    """The sets `[merges, units]` that arise when the two nearest are merged again and again."""
    moments = moments.clone()
    members = torch.eye(len(moments), dtype=torch.bool)
    done = moments[:, 0] == 0
    losses = torch.stack([_merge_loss(row, moments, floor) for row in moments])
    sets = [members[:0]]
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


def _variance(moments: Tensor) -> Tensor:
    mean, square = (moments[..., 1:] / moments[..., :1].clamp_min(1e-10)).chunk(2, dim=-1)
    return square - mean**2
