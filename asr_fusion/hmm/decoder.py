"""Finds the words in frame scores."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING, NamedTuple, TypeVar

import torch
from torch import Tensor

from asr_fusion.base.errors import InputError
from asr_fusion.features.clock import FRAMES_PER_SECOND
from asr_fusion.hmm.batches import Lengths
from asr_fusion.hmm.compiler import silence_weights
from asr_fusion.hmm.decoding.network import transition_weights
from asr_fusion.hmm.decoding.scores import CheckedScores, Scores
from asr_fusion.hmm.kernels.threads import map_utterances
from asr_fusion.hmm.topology import Topology
from asr_fusion.language.lexicon import Lexicon
from asr_fusion.language.ngram_model import NgramModel
from asr_fusion.transcripts.lattices import Scales, WordLattice
from asr_fusion.transcripts.records import Word

if TYPE_CHECKING:
    from asr_fusion.hmm.decoding.lattice import Lattice

Result = TypeVar("Result")

# Transition weights do not shrink with the language-model weight, so the beam keeps a part too.
_BEAM_OFFSET = 2.0
_WIDENINGS = (1.0, 2.0, 4.0, math.inf)


class _Depth(NamedTuple):
    """How much a lattice keeps."""

    share_of_beam: float
    every_alignment: bool  # see `Pruning`


_BEST_PATH, _CONFIDENCES = _Depth(0.0, False), _Depth(0.6, False)
_TUNING, _EVERYTHING = _Depth(0.6, True), _Depth(1.0, True)


@dataclass(frozen=True)
class DecodeWeights:
    """A path scores `acoustic + lm_weight * ln P(words) - insertion_penalty * len(words)`."""

    lm_weight: float = 10.0
    insertion_penalty: float = 0.0

    def __post_init__(self) -> None:
        if not (0 <= self.lm_weight < math.inf and math.isfinite(self.insertion_penalty)):
            raise InputError(f"weights must be finite, and lm_weight at least 0, not {self}")


@dataclass(frozen=True)
class Hypothesis:
    """One entry of an N-best list, with its path's score."""

    words: tuple[str, ...]
    score: float


class Decoder:
    """A beam search over the words that are in both `lexicon` and `language_model`.

    A path is dropped once it trails the best by `beam * (lm_weight + 2)`, or is not among the best
    `max_active`. The search runs on the CPU, wherever the scores come from. Each method takes log
    `scores [B, T, P]`, or a model's factors of them, and `lengths [B]`. It gives one result per
    utterance. An utterance that no path fits gets no words.
    """

    def __init__(
        self,
        topology: Topology,
        lexicon: Lexicon,
        language_model: NgramModel,
        beam: float = 11.0,
        *,
        max_active: int = 10_000,
        silence_probability: float = 0.5,
    ) -> None:
        if not (beam > 0 and max_active >= 1):
            raise InputError(f"beam and max_active must be above 0, not {beam} and {max_active}")
        self.topology, self.beam, self.max_active = topology, beam, max_active
        silence_weights(silence_probability)  # refuses a bad one before the long build
        # Imported late, as numba takes a while to load.
        from asr_fusion.hmm.decoding.parts import shared_parts

        self._parts = shared_parts(topology, lexicon, language_model)
        self.vocabulary, self._silence_probability = self._parts.vocabulary, silence_probability

    def best_words(
        self, scores: Scores, lengths: Lengths, weights: DecodeWeights
    ) -> list[tuple[str, ...]]:
        """The words of the best path. It makes no lattice, so it is the quickest."""

        def read(lattice: Lattice) -> tuple[str, ...]:
            return self._spelled(lattice.edges["word"][lattice.best_path()])

        return self._search(scores, lengths, weights, _BEST_PATH, read)

    def best_scores(self, scores: Scores, lengths: Lengths, weights: DecodeWeights) -> Tensor:
        """The score `[B]` of the best path, on the CPU. It is `-inf` where there is none."""

        def read(lattice: Lattice) -> float:
            edges = lattice.edges
            return float(edges["score"][edges["target"][-1]]) if len(edges) else -math.inf

        totals = self._search(scores, lengths, weights, _BEST_PATH, read)
        return torch.tensor(totals, dtype=torch.float64)

    def decode(
        self, scores: Scores, lengths: Lengths, weights: DecodeWeights
    ) -> list[tuple[Word, ...]]:
        """The words of the best path, each with its times and its posterior in the lattice."""
        read = partial(self._timed_words, weights=weights)
        return self._search(scores, lengths, weights, _CONFIDENCES, read)

    def decode_with_lattices(
        self, scores: Scores, lengths: Lengths, weights: DecodeWeights
    ) -> list[tuple[tuple[Word, ...], WordLattice]]:
        """What `decode` gives, and the lattice of the same search, with `weights` as its scales."""
        scales = Scales(weights.lm_weight, weights.insertion_penalty)

        def read(lattice: Lattice) -> tuple[tuple[Word, ...], WordLattice]:
            return self._timed_words(lattice, weights), lattice.record(self.vocabulary, scales)

        return self._search(scores, lengths, weights, _CONFIDENCES, read)

    def nbest(
        self, scores: Scores, lengths: Lengths, weights: DecodeWeights, n: int
    ) -> list[list[Hypothesis]]:
        """Up to `n` different word sequences within the beam, best first."""
        if n < 1:
            raise InputError(f"an N-best list needs n of at least 1, not {n}")

        def read(lattice: Lattice) -> list[Hypothesis]:
            return [
                Hypothesis(self._spelled(words), score)
                for words, score in islice(lattice.sentences(), n)
            ]

        return self._search(scores, lengths, weights, _EVERYTHING, read)

    def rescorer(
        self, scores: Scores, lengths: Lengths
    ) -> Callable[[DecodeWeights], list[tuple[str, ...]]]:
        """`best_words` as a function of the weights alone, for tuning them.

        It searches once and then rescores the lattices, which is nearly free and nearly exact.
        It searches again only for an `lm_weight` that is far from all that it has searched with.
        """
        searched: dict[DecodeWeights, list[Lattice]] = {}

        def best_words(weights: DecodeWeights) -> list[tuple[str, ...]]:
            base = next((base for base in searched if _are_near(base, weights)), weights)
            if base not in searched:
                searched[base] = self._search(scores, lengths, base, _TUNING, lambda found: found)
            more_lm_weight = weights.lm_weight - base.lm_weight
            more_penalty = weights.insertion_penalty - base.insertion_penalty
            return [
                self._spelled(lattice.reweighted_words(more_lm_weight, more_penalty))
                for lattice in searched[base]
            ]

        return best_words

    def _spelled(self, words: Iterable[int]) -> tuple[str, ...]:
        return tuple(self.vocabulary[word] for word in words)

    def _timed_words(self, lattice: Lattice, weights: DecodeWeights) -> tuple[Word, ...]:
        if not len(path := lattice.best_path()):
            return ()
        words = self._spelled(lattice.edges["word"][path])
        starts, ends = ((x[path] / FRAMES_PER_SECOND).tolist() for x in lattice.spans())
        confidences = lattice.confidences(path, 1 / max(weights.lm_weight, 1.0))
        return tuple(map(Word, words, starts, ends, confidences.tolist()))

    def _search(
        self,
        scores: Scores,
        lengths: Lengths,
        weights: DecodeWeights,
        depth: _Depth,
        read: Callable[[Lattice], Result],
    ) -> list[Result]:
        """`read` of each utterance's lattice."""
        from asr_fusion.hmm.decoding.lattice import Lattice
        from asr_fusion.hmm.decoding.search import search
        from asr_fusion.hmm.decoding.tokens import Pruning, Space

        batch, topology, parts = CheckedScores(scores, lengths), self.topology, self._parts
        if batch.num_pdfs != topology.num_pdfs:
            raise InputError(
                f"the scores have {batch.num_pdfs} pdfs, the topology {topology.num_pdfs}"
            )
        lm_weight, penalty = float(weights.lm_weight), weights.insertion_penalty
        transitions = transition_weights(topology, self._silence_probability, penalty)
        space = Space(parts.network, transitions, parts.grammar, parts.lookahead, lm_weight)
        beam = self.beam * (lm_weight + _BEAM_OFFSET)
        lattice_beam = depth.share_of_beam * beam if depth.share_of_beam else 0.0
        # A word pays the penalty as it starts, and must survive that.
        beam += max(penalty, 0.0)

        def one(b: int) -> Result:
            for factor in _WIDENINGS:
                most = int(min(factor, 8) * self.max_active)
                pruning = Pruning(factor * beam, lattice_beam, most, depth.every_alignment)
                with parts.memo() as memo:
                    edges = search(batch.utterance(b), space, pruning, memo)
                if len(edges):
                    break
            return read(Lattice(edges))

        return map_utterances(one, batch.frames)


def _are_near(searched: DecodeWeights, wanted: DecodeWeights) -> bool:
    """Whether lattices from the one hold the best paths of the other."""
    weight = searched.lm_weight
    penalty_change = abs(wanted.insertion_penalty - searched.insertion_penalty)
    return weight / 2.1 <= wanted.lm_weight <= weight * 2.1 and penalty_change <= 4.2 * weight
