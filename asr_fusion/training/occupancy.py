"""The E step that all HMM systems share: which frames belong to which pdfs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from functools import partial
from typing import Literal, Self

import numpy as np
import torch
from torch import Tensor
from torch.nn.utils.rnn import pad_sequence

from asr_fusion.base.errors import InputError
from asr_fusion.base.statistics import Statistics
from asr_fusion.hmm import Graph, Topology, forward_backward, viterbi
from asr_fusion.hmm.beam import ScoreWindow, beam_viterbi
from asr_fusion.models.hmm_set import HmmSet
from asr_fusion.training.scratch import Scratch

Method = Literal["baum_welch", "viterbi"]

_LEAST_OCCUPANCY = 1e-4
_SELF_LOOP_RANGE = (0.05, 0.98)


@dataclass(frozen=True)
class PathStats(Statistics):
    """Per pdf, its frames and the self-loops among them `[P]`; and the total log-likelihood."""

    visits: Tensor
    stays: Tensor
    log_likelihood: Tensor

    @property
    def log_likelihood_per_frame(self) -> float:
        return float(self.log_likelihood / self.visits.sum())

    def update(self, topology: Topology) -> Topology:
        """`topology` with re-estimated transitions. A pdf that was never visited keeps its own."""
        if not self.visits.any():
            raise InputError("no training utterance has enough frames for its transcript's states")
        estimate = (self.stays / self.visits.clamp_min(1e-10)).clamp(*_SELF_LOOP_RANGE).cpu()
        return topology.with_self_loop(estimate.where(self.visits.cpu() >= 1, topology.self_loop))


@dataclass(frozen=True)
class StateOccupancy:
    """N entries: frame `frames[n]` of the flattened batch is in `pdfs[n]` with `weights[n]`."""

    frames: Tensor
    pdfs: Tensor
    weights: Tensor
    path: PathStats

    @classmethod
    def from_alignment(
        cls, alignment: Tensor, num_pdfs: int, log_likelihood: Tensor | None = None
    ) -> Self:
        """From the pdfs `[B, T]` of single paths, with -1 where there is none."""
        alignment = alignment.long()
        (frames,) = torch.nonzero(alignment.flatten() >= 0, as_tuple=True)
        pdfs = alignment.flatten()[frames]
        later = alignment[:, 1:]
        stays = later[(later == alignment[:, :-1]) & (later >= 0)]
        visits, stays = (torch.bincount(x, minlength=num_pdfs).double() for x in (pdfs, stays))
        total = visits.new_zeros(()) if log_likelihood is None else log_likelihood
        return cls(frames, pdfs, visits.new_ones(len(pdfs)), PathStats(visits, stays, total))

    def select(self, features: Tensor) -> Tensor:
        """The frame `[N, D]` of each entry, from `features` `[B, T, D]`."""
        return features.flatten(0, 1).index_select(0, self.frames)


class Aligner:
    """Aligns transcripts epoch after epoch. Only the transitions of `hmms` may change."""

    def __init__(self, hmms: HmmSet) -> None:
        self._compiler = hmms.compiler
        self._graphs = Scratch[list[np.ndarray]]()

    def best_paths(
        self,
        score: ScoreWindow,
        lengths: Tensor,
        transcripts: Sequence[tuple[str, ...]],
        self_loop: Tensor,
        frames: int,
        beam: float | None = None,
    ) -> tuple[Tensor, Tensor]:
        """The pdfs `[B, frames]`, with -1 where there is no path, and their total score."""
        graphs, needed = self._compact_graphs(transcripts, self_loop, lengths.device)
        if beam is None:
            best = viterbi(score(slice(frames), needed), lengths, graphs)
        else:
            best = beam_viterbi(
                lambda window, own: score(window, needed.gather(1, own)),
                lengths,
                graphs,
                beam,
                frames,
            )
        alignment = needed.gather(1, best.pdfs.clamp_min(0)).where(best.pdfs >= 0, -1)
        return alignment, _total(best.score)

    def occupancy(
        self,
        score_subset: Callable[[Tensor], Tensor],
        lengths: Tensor,
        transcripts: Sequence[tuple[str, ...]],
        self_loop: Tensor,
    ) -> StateOccupancy:
        """Over all paths. An utterance that has none adds nothing.

        `score_subset` maps the pdfs `[B, K]` that each utterance needs to scores `[B, T, K]`.
        """
        graphs, needed = self._compact_graphs(transcripts, self_loop, lengths.device)
        scores = score_subset(needed)
        found = forward_backward(scores, lengths, graphs)
        utterances, times, columns = torch.nonzero(
            found.posteriors > _LEAST_OCCUPANCY, as_tuple=True
        )
        pdfs = needed[utterances, columns]
        weights = found.posteriors[utterances, times, columns].double()
        zeros = weights.new_zeros(len(self_loop))
        path = PathStats(
            zeros.index_add(0, pdfs, weights),
            zeros.index_add(0, needed.flatten(), found.self_loops.flatten().double()),
            _total(found.log_likelihood),
        )
        return StateOccupancy(utterances * scores.shape[1] + times, pdfs, weights, path)

    def _compact_graphs(
        self, transcripts: Sequence[tuple[str, ...]], self_loop: Tensor, device: torch.device
    ) -> tuple[list[Graph], Tensor]:
        """Graphs whose pdfs are places in their own row of the pdfs `[B, K]`."""
        graphs, needed = [], []
        for words in transcripts:
            arrays = self._graphs.get(words, partial(self._compile, words))
            used, *parts = map(torch.from_numpy, arrays)
            graphs.append(Graph(*parts).with_self_loop(self_loop[used]))
            needed.append(used)
        return graphs, pad_sequence(needed, batch_first=True).to(device)

    def _compile(self, words: tuple[str, ...]) -> list[np.ndarray]:
        graph, used = self._compiler.training_graph(words).compact()
        return [used.numpy(), *(getattr(graph, field.name).numpy() for field in fields(Graph))]


def _total(log_likelihoods: Tensor) -> Tensor:
    return log_likelihoods.double().nan_to_num(neginf=0.0).sum()
