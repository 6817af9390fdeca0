"""Systems: stages that give state scores `[batch, frames, pdfs]`, and decode them."""

import json
from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import asdict, astuple, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar

import torch
from pydantic import NonNegativeFloat, PositiveFloat, PositiveInt
from torch import Tensor

from asr_fusion.base.atomic import write_text
from asr_fusion.base.progress import track
from asr_fusion.corpus import Utterance
from asr_fusion.experiment.engine.batches import Batch, Batches
from asr_fusion.experiment.engine.cache import digest
from asr_fusion.experiment.engine.dataset import Dataset
from asr_fusion.experiment.stages.kinds.stream import Stream
from asr_fusion.experiment.stages.kinds.transcriber import FusionLevel, Transcriber
from asr_fusion.experiment.stages.kinds.tuning import tune_weights
from asr_fusion.hmm import Decoder, DecodeWeights, Graph, viterbi
from asr_fusion.hmm.beam import ScoreWindow, beam_viterbi, windows_of
from asr_fusion.hmm.decoding.scores import Scores
from asr_fusion.models.hmm_set import HmmSet
from asr_fusion.scoring import count_errors
from asr_fusion.transcripts import Transcript, Transcripts, Word
from asr_fusion.transcripts.lattices import WordLattice, load_lattices, save_lattices

_TUNING_FRAMES = 64_000
"""The dev scores that tuning holds in memory: about ten minutes of speech."""


@dataclass(frozen=True)
class DecoderSettings:
    """A weight that is None is tuned on dev. A limit that is None is the decoder's default."""

    lm_weight: NonNegativeFloat | None = None
    insertion_penalty: float | None = None
    beam: PositiveFloat | None = None
    max_active: PositiveInt | None = None


class System(Transcriber):
    """A subclass supplies `scores`, and saves its `HmmSet` in `fit` or overrides `hmms`."""

    section: ClassVar[str] = "systems"
    applied_after_fit: ClassVar[frozenset[str]] = frozenset({"decoder"})
    # So an edit to the decoder or its tuning retires transcripts, but no model or alignment.
    code_after_fit: ClassVar[frozenset[str]] = frozenset(
        {"transcribe", "transcripts", "dev_transcripts", "search", "stored_parts"}
        | {"weights", "typical_lm_weight", "tuning_sample", "count_errors", "_errors_in", "_tuned"}
        | {"lattices", "search_scores", "_decoded", "_tuning_share"}
    )
    typical_lm_weight: ClassVar[float] = 14.0
    """Where tuning starts."""

    decoder: DecoderSettings = DecoderSettings()
    alignment_beam: PositiveFloat | None = None
    """Alignment drops a path whose log score is so far behind. None finds the very best path."""

    @abstractmethod
    def scores(self, data: Dataset) -> Batches:
        """Lazy log scores `[B, T, P]` of `data`."""

    def score_windows(self, data: Dataset) -> Callable[[int], tuple[Batch, ScoreWindow]]:
        """By number, a batch of `data` and its scores on demand. Override it to compute fewer."""
        scores = self.scores(data)
        return lambda index: (batch := scores[index], windows_of(batch.values))

    @cached_property
    def hmms(self) -> HmmSet:
        return HmmSet.load(self.folder)

    @property
    def fuses(self) -> list[str]:
        streams = [stage for stage in self.inputs() if isinstance(stage, Stream)]
        return streams[0].fuses if len(streams) == 1 else [stream.name for stream in streams]

    @property
    def fusion_level(self) -> FusionLevel | None:
        if not self.fuses:
            return None
        has_one_stream = sum(isinstance(stage, Stream) for stage in self.inputs()) == 1
        return "features" if has_one_stream else "scores"

    @cached_property
    def key(self) -> str:
        dev = None if self.context.corpus is None else self.context.data_key(self.dev)
        return digest(
            self.training_key,
            self.context.code_key(type(self)),
            asdict(self.decoder),
            dev,
            self.context.language_model.fingerprint,
        )

    @property
    def training_key(self) -> str:
        """A hash of all that the scores depend on."""
        later = self._keyed_settings(include=set(self.applied_after_fit) - {"decoder"})
        return digest(self.fit_key, later) if later else self.fit_key

    def stored_parts(self) -> dict[str, Path]:
        return super().stored_parts() | ({"decoder": self._tuned} if self.decodes else {})

    @property
    def decodes(self) -> bool:
        """False for a system that others use for its alignments alone."""
        users = [stage for stage in self.recipe.stages if self in stage.inputs()]
        return self.evaluate or not all(stage.train_only for stage in users)

    def alignments(self, data: Dataset, transcripts: Transcripts | None = None) -> Batches:
        """Cached pdfs `[B, T]` of the best path through the references, or through `transcripts`.

        They are -1 in the padding, and in all of an utterance that cannot be aligned.
        """
        if transcripts is None and data.clean is not None:
            return self.alignments(data.clean)
        words = {
            u.id: tuple(transcripts[u.id].tokens) if transcripts else u.words
            for u in data.utterances
        }

        def compute() -> Batches:
            hmms, beam = self.hmms, self.alignment_beam
            if beam is None:
                return self.scores(data).map(
                    lambda batch: viterbi(batch.values, *_spoken(hmms, batch, words)).pdfs
                )
            windows = self.score_windows(data)

            def align(index: int) -> Batch:
                batch, score = windows(index)
                best = beam_viterbi(
                    score, *_spoken(hmms, batch, words), beam, batch.values.shape[1]
                )
                return Batch(best.pdfs, batch.lengths, batch.utterances)

            return Batches(data, self.ranks, align)

        key = digest(self.training_key, words if transcripts else None)
        return self.cached_batches("alignments", key, data, compute)

    def search_scores(self, data: Dataset) -> Callable[[int], tuple[Scores, Tensor]]:
        """From a batch's number to the scores and lengths that the decoder gets.

        A subclass may give a model's factors here, so that only the pdfs in use are scored.
        """
        scores = self.scores(data)

        def load(index: int) -> tuple[Scores, Tensor]:
            batch = scores[index]
            return batch.values, batch.lengths

        return load

    def transcribe(self, data: Dataset) -> Transcripts:
        folder, transcripts = self._decoded(data), {}
        for index in self.ranks.share(range(len(data.batches))):
            for id, words in json.loads((folder / f"{index}.json").read_bytes()).items():
                transcripts[id] = Transcript(id, tuple(Word(*word) for word in words))
        return transcripts

    def lattices(self, data: Dataset) -> dict[str, WordLattice]:
        """The lattice of each utterance, with the tuned weights as its scales. Collective.

        They are cached, and come from the search that gives the transcripts.
        """
        folder, lattices = self._decoded(data), dict[str, WordLattice]()
        for index in range(len(data.batches)):
            lattices |= load_lattices(folder / f"{index}.npz")
        return {utterance.id: lattices[utterance.id] for utterance in data.utterances}

    def _decoded(self, data: Dataset) -> Path:
        """A folder with the words and the lattices of each batch."""

        @torch.no_grad()
        def decode(folder: Path) -> None:
            weights, scores, decoder = self.weights, self.search_scores(data), self.search
            share = self.ranks.share(range(len(data.batches)))
            for index in track(share, f"decode {self} on {data.name}"):
                found = decoder.decode_with_lattices(*scores(index), weights)
                words, lattices = {}, {}
                for utterance, (best, lattice) in zip(data.batches[index], found, strict=True):
                    words[utterance.id], lattices[utterance.id] = list(map(astuple, best)), lattice
                write_text(folder / f"{index}.json", json.dumps(words))
                save_lattices(folder / f"{index}.npz", lattices)

        return self.context.cache.folder(self.entry("lattices", self.key, data), decode)

    @cached_property
    def search(self) -> Decoder:
        given = {"beam": self.decoder.beam, "max_active": self.decoder.max_active}
        limits: dict[str, Any] = {name: limit for name, limit in given.items() if limit}
        return Decoder(self.hmms.topology, self.hmms.lexicon, self.context.language_model, **limits)

    @cached_property
    def weights(self) -> DecodeWeights:
        stored = json.loads((self._tuned / "weights.json").read_bytes())
        return DecodeWeights(stored["lm_weight"], stored["insertion_penalty"])

    @torch.no_grad()
    def tuning_sample(self, dev: Batches) -> list[Batch]:
        """This rank's share of evenly spread batches of `dev`, few enough to hold in memory."""
        return [dev[index] for index in self._tuning_share(dev.data)]

    def _tuning_share(self, dev: Dataset) -> Sequence[int]:
        count = min(len(dev.batches), max(1, _TUNING_FRAMES // dev.batch_frames))
        spread = [(2 * step + 1) * len(dev.batches) // (2 * count) for step in range(count)]
        return self.ranks.share(spread)

    def count_errors(self, scores: Sequence[Batch], weights: DecodeWeights) -> int:
        """Word errors from decoding the `scores` of all ranks. Collective."""
        decoder = self.search
        found = [decoder.best_words(batch.values, batch.lengths, weights) for batch in scores]
        return self._errors_in([batch.utterances for batch in scores], found)

    def _errors_in(
        self, batches: Sequence[Sequence[Utterance]], found: Sequence[list[tuple[str, ...]]]
    ) -> int:
        errors = 0
        for batch, hypotheses in zip(batches, found, strict=True):
            for utterance, words in zip(batch, hypotheses, strict=True):
                errors += count_errors(utterance.words, words).errors
        return sum(self.ranks.gather(errors))

    @cached_property
    def _tuned(self) -> Path:
        @torch.no_grad()
        def tune(folder: Path) -> None:
            given = self.decoder.lm_weight, self.decoder.insertion_penalty
            sample, rescorers = [], []
            if None in given:
                scores, share = self.search_scores(self.dev), self._tuning_share(self.dev)
                sample = [self.dev.batches[index] for index in share]
                rescorers = [self.search.rescorer(*scores(index)) for index in share]

            def errors(weights: DecodeWeights) -> int:
                return self._errors_in(sample, [rescore(weights) for rescore in rescorers])

            weights = tune_weights(errors, self.typical_lm_weight, *given)
            stored = {
                "lm_weight": weights.lm_weight,
                "insertion_penalty": weights.insertion_penalty,
            }
            write_text(folder / "weights.json", json.dumps({"format": 1, **stored}))

        return self.fitted("decoder", self.key, tune, "tune the decoder of")


def _spoken(
    hmms: HmmSet, batch: Batch, words: dict[str, tuple[str, ...]]
) -> tuple[Tensor, Sequence[Graph]]:
    """The lengths and graphs to align. An utterance with an unknown word gets no frames."""
    transcripts = [words[utterance.id] for utterance in batch.utterances]
    known = [all(word in hmms.lexicon.pronunciations for word in text) for text in transcripts]
    graphs = [
        hmms.compiler.training_graph(text if is_known else ())
        for text, is_known in zip(transcripts, known, strict=True)
    ]
    return batch.lengths * batch.lengths.new_tensor(known), graphs
