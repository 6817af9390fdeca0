"""The HMM/GMM system with tied-state cross-word triphones."""

from dataclasses import replace
from functools import partial

import torch
from pydantic import NonNegativeInt, PositiveFloat, PositiveInt
from torch import Tensor

from asr_fusion.base.errors import InputError
from asr_fusion.experiment.engine.batches import Batch, Batches
from asr_fusion.experiment.engine.stage import register
from asr_fusion.experiment.stages.kinds.system import System
from asr_fusion.experiment.stages.systems.gmm import GmmSystem
from asr_fusion.hmm import Topology, viterbi
from asr_fusion.hmm.beam import beam_viterbi
from asr_fusion.models.hmm_set import HmmSet
from asr_fusion.models.tying import Contexts, ContextStats, tie_states
from asr_fusion.models.word_units import with_word_units


@register("triphone")
class TriphoneSystem(GmmSystem):
    """Grows decision trees on the alignments of `start_from`, then trains as any GMM does."""

    start_from: System
    epochs: PositiveInt = 10
    aligned_epochs: PositiveInt = 4

    leaves: PositiveInt = 200
    """The most tied states. Each state of a phone has at least one."""
    min_frames: PositiveFloat = 100
    """The least training data of a tied state."""
    word_units: NonNegativeInt = 0
    """The trees can single out so many of the commonest words."""
    word_positions: bool = False
    """The trees can ask whether a phone begins or ends its word."""

    def check(self) -> None:
        super().check()
        if self.single_pass:
            raise InputError(f"systems.{self.name}: new trees cannot take single_pass; use a gmm")

    def starting_point(self, features: Batches) -> tuple[HmmSet, Batches]:
        monophones, unit_phone = self._monophones(features)
        topology = monophones.topology
        contexts = Contexts(unit_phone[topology.pdf_unit], topology.pdf_position)
        cells = self._cells(features, monophones, contexts)

        seen = torch.empty(0, dtype=torch.long)
        for index in cells.share("contexts"):
            seen = torch.cat([seen, cells[index].values.unique().cpu()]).unique()
        seen = torch.cat(self.ranks.gather(seen)).unique()
        seen = seen[seen >= 0].to(self.device)

        def add(total: ContextStats, batch: Batch, cells: Batch) -> None:
            aligned = cells.values >= 0
            total.add(batch.values[aligned], cells.values[aligned], seen)

        zeros = ContextStats.zeros(seen, features[0].values.shape[-1])
        stats = features.add_to(zeros, add, "tree statistics", cells)
        table = tie_states(contexts, stats, seen, self.leaves, self.min_frames)
        tied = table.flatten().to(self.device)
        return (
            monophones.with_topology(topology.with_context(table, unit_phone)),
            cells.map(lambda batch: tied[batch.values].where(batch.values >= 0, -1)),
        )

    @property
    def _adds_variants(self) -> bool:
        return bool(self.word_units or self.word_positions)

    def _monophones(self, features: Batches) -> tuple[HmmSet, Tensor]:
        """The units without their contexts, and the phone `[units]` that each is a variant of."""
        hmms = self.start_from.hmms
        old, unit_phone = hmms.topology, _unit_phones(hmms.topology)
        if not self._adds_variants:
            topology = Topology.monophone(hmms.lexicon, old.unit_states[-1], old.unit_states[0])
            return hmms.with_topology(topology), unit_phone
        if len(unit_phone) > len(unit_phone.unique()):
            raise InputError(
                f"systems.{self.name}: it inherits the word units of {self.start_from}, "
                "so leave word_units and word_positions out"
            )
        spoken = (word for utterance in features.data.utterances for word in utterance.words)
        return with_word_units(hmms, spoken, self.word_units, self.word_positions)

    def _cells(self, features: Batches, monophones: HmmSet, contexts: Contexts) -> Batches:
        """Each training frame's cell `[B, T]` in the table of contexts."""
        old = self.start_from.hmms.topology
        old_roots = Contexts(_unit_phones(old)[old.pdf_unit], old.pdf_position).roots
        old_roots = old_roots.to(self.device)
        alignments = self.start_from.alignments(features.data)
        pdfs = alignments.map(lambda batch: old_roots[batch.values].where(batch.values >= 0, -1))
        if len(contexts.roots) == len(contexts.roots.unique()) and not self._adds_variants:
            return pdfs.map(lambda batch: contexts.of_frames(batch.values))
        pdfs = pdfs.map(partial(_find_variants, monophones, contexts.roots, self.alignment_beam))
        cells = pdfs.map(lambda batch: contexts.of_frames(batch.values))
        return self.cached_batches("contexts", self.fit_key, features.data, lambda: cells)


def _unit_phones(topology: Topology) -> Tensor:
    return torch.arange(len(topology.units)) if topology.unit_class is None else topology.unit_class


def _find_variants(monophones: HmmSet, roots: Tensor, beam: float | None, aligned: Batch) -> Tensor:
    """The monophone pdfs `[B, T]` on the transcripts' paths that follow the `aligned` roots."""
    graphs = [monophones.compiler.training_graph(u.words) for u in aligned.utterances]
    lengths = (aligned.values >= 0).sum(1)
    blurred = [replace(graph, pdfs=roots[graph.pdfs]) for graph in graphs]

    def score(frames: slice, candidates: Tensor) -> Tensor:
        return torch.where(aligned.values[:, frames, None] == candidates[:, None], 0.0, -torch.inf)

    if beam is None:
        every_root = torch.arange(int(roots.max()) + 1, device=lengths.device)[None]
        paths = viterbi(score(slice(None), every_root), lengths, blurred).states
    else:
        paths = beam_viterbi(score, lengths, blurred, beam, aligned.values.shape[1]).states
    pdfs = [graph.pdfs.to(paths)[path] for graph, path in zip(graphs, paths, strict=True)]
    return torch.stack(pdfs).where(paths >= 0, -1)
