"""Word-level fusion as stages: plain voting, fitted combiners and the oracle."""

import json
from dataclasses import astuple
from functools import cached_property
from pathlib import Path
from typing import cast

from asr_fusion.base.atomic import write_text
from asr_fusion.base.errors import InputError, unknown_choice
from asr_fusion.experiment.engine.dataset import Dataset
from asr_fusion.experiment.engine.stage import register
from asr_fusion.experiment.stages.combinations.mbr import has_lattices, lattices_of
from asr_fusion.experiment.stages.combinations.out_of_fold import out_of_fold
from asr_fusion.experiment.stages.kinds.transcriber import Combination, Transcriber
from asr_fusion.fusion.words import Combiner, Rover, combine, cross_validate, oracle
from asr_fusion.fusion.words.fitting import Method
from asr_fusion.fusion.words.network.building import Alignment
from asr_fusion.fusion.words.voting.histograms import Smoothing
from asr_fusion.fusion.words.voting.rover import Pooling
from asr_fusion.transcripts import Transcript, Transcripts, Word
from asr_fusion.transcripts.alternatives import with_lattice


class Voting(Combination):
    alignment: Alignment = "text"

    def check(self) -> None:
        if len(set(self.fuses)) < max(len(self.fuses), 2):
            raise InputError("`of` must name two or more systems, each once")

    @property
    def is_selectable(self) -> bool:
        return all(system.is_selectable for system in self.of)

    def outside_inputs(self) -> object:
        # Weights and fitted models know the systems by name, and cache keys hold no names.
        return self.fuses

    def dev_hypotheses(self) -> dict[str, dict[str, Transcript]]:
        """Like `hypotheses` of dev, but cross-validated where an input was itself fitted on it."""
        return {system.name: system.dev_transcripts() for system in self.of}


class WeightedVoting(Voting):
    alternatives: bool = False
    """Whether a system shares its vote among the words of its lattice."""

    def hypotheses(self, data: Dataset) -> dict[str, dict[str, Transcript]]:
        return {it.name: self._offered(it, it.transcripts(data), data) for it in self.of}

    def dev_hypotheses(self) -> dict[str, dict[str, Transcript]]:
        return {it.name: self._offered(it, it.dev_transcripts(), self.dev) for it in self.of}

    def _offered(
        self, system: Transcriber, transcripts: dict[str, Transcript], data: Dataset
    ) -> dict[str, Transcript]:
        if not (self.alternatives and has_lattices(system)):
            return transcripts
        lattices = lattices_of(system, data)
        return {id: with_lattice(item, lattices[id]) for id, item in transcripts.items()}


@register("rover")
class RoverCombination(WeightedVoting):
    """ROVER with the settings as given. The defaults make a majority vote."""

    alpha: float = 1.0
    null_confidence: float = 0.5
    pooling: Pooling = "mean"
    weights: dict[str, float] = {}  # noqa: RUF012

    def check(self) -> None:
        super().check()
        for name in self.weights.keys() - set(self.fuses):
            raise unknown_choice("system in `weights`", name, self.fuses)
        self._combiner()

    def transcribe(self, data: Dataset) -> Transcripts:
        return combine(self.hypotheses(data), self._combiner())

    def dev_transcripts(self) -> dict[str, Transcript]:
        return combine(self.dev_hypotheses(), self._combiner())

    def _combiner(self) -> Combiner:
        rule = Rover(self.alpha, self.null_confidence, self.pooling, self.weights)
        return Combiner(rule, alignment=self.alignment, alternatives=self.alternatives)


@register("tuned_rover", "baycom", "cmc", "learned")
class FittedCombination(WeightedVoting):
    """A combiner fitted on dev. Its dev result is cross-validated over the speakers."""

    train_folds: int | None = None
    """Also fit on the training speakers, for which every input is trained this many more times."""
    smoothing: Smoothing = "shrink"
    language_model: bool = False
    """Whether to use the corpus's language model."""

    def check(self) -> None:
        super().check()
        if self.smoothing != "shrink" and self.kind not in ("baycom", "cmc"):
            raise InputError("only baycom and cmc have a `smoothing`")
        if self.language_model and self.kind == "tuned_rover":
            raise InputError("tuned_rover uses no `language_model`")
        if self.language_model and self.train_folds is not None:
            raise InputError(
                "the language model may have seen the training text: "
                "set only one of `language_model` and `train_folds`"
            )
        if self.train_folds is not None and self.train_folds < 2:
            raise InputError("`train_folds` must be 2 or more")

    def fit(self, folder: Path) -> None:
        references, hypotheses = self.dev.references, self.dev_hypotheses()
        if self.train_folds:
            more_references, more = out_of_fold(self.of, self.train_folds, self._offered)
            references = more_references | references
            hypotheses = {name: more[name] | own for name, own in hypotheses.items()}
        result = cross_validate(
            references,
            hypotheses,
            cast(Method, self.kind.removeprefix("tuned_")),
            alignment=self.alignment,
            language_model=self.context.language_model if self.language_model else None,
            smoothing=self.smoothing,
            alternatives=self.alternatives,
        )
        result.combiner.save(folder / "combiner.npz")
        words = {id: list(map(astuple, result.held_out[id].words)) for id in self.dev.references}
        write_text(folder / "dev.json", json.dumps(words))

    @cached_property
    def combiner(self) -> Combiner:
        return Combiner.load(self.folder / "combiner.npz")

    def transcribe(self, data: Dataset) -> Transcripts:
        return combine(self.hypotheses(data), self.combiner)

    def dev_transcripts(self) -> dict[str, Transcript]:
        words = json.loads((self.folder / "dev.json").read_bytes())
        return {
            id: reference.with_words(Word(*word) for word in words[id])
            for id, reference in self.dev.references.items()
        }


@register("oracle")
class OracleCombination(Voting):
    """The best word of each slot, by the references: a bound, which is never selected."""

    @property
    def is_selectable(self) -> bool:
        return False

    def transcribe(self, data: Dataset) -> Transcripts:
        return oracle(data.references, self.hypotheses(data), self.alignment)
