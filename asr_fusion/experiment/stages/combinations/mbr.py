"""Minimum Bayes risk decoding of one system's lattices, or combination of several's."""

import json
from collections.abc import Mapping
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import Protocol, cast, runtime_checkable

from pydantic import FiniteFloat, NonNegativeFloat, PositiveFloat

from asr_fusion.base.atomic import write_text
from asr_fusion.base.errors import InputError, unknown_choice
from asr_fusion.base.progress import track
from asr_fusion.experiment.engine.dataset import Dataset
from asr_fusion.experiment.engine.stage import register
from asr_fusion.experiment.stages.kinds.system import System
from asr_fusion.experiment.stages.kinds.transcriber import Combination, FusionLevel, Transcriber
from asr_fusion.fusion.words.risk.decoding import Rescaling
from asr_fusion.fusion.words.risk.fitting import RiskCombiner
from asr_fusion.transcripts import Transcript, Transcripts
from asr_fusion.transcripts.lattices import WordLattice, lattice_of_sentences
from asr_fusion.transcripts.lattices.paths import without_realignments

_FORMAT = 1


@runtime_checkable
class _LatticeMaker(Protocol):
    def lattices(self, data: Dataset) -> Mapping[str, WordLattice]: ...


@register("mbr")
class MbrCombination(Combination):
    """The words with the fewest expected errors. A setting that is None is tuned on dev."""

    weights: dict[str, NonNegativeFloat] | None = None
    """By system. One that is not named has 1."""
    sharpness: PositiveFloat | None = None
    """Multiplies the log posteriors of the paths."""
    lm_scale: PositiveFloat | None = None
    """Multiplies each system's own `lm_weight`."""
    word_penalty: FiniteFloat | None = None
    """Added to each system's own `insertion_penalty`, in units of its `lm_weight`."""

    def check(self) -> None:
        names = [system.name for system in self.of]
        if len(set(names)) < max(len(names), 1):
            raise InputError("`of` must name one or more systems, each once")
        for name in (self.weights or {}).keys() - set(names):
            raise unknown_choice("system in `weights`", name, names)
        if self._given_weights and not any(self._given_weights):
            raise InputError("one of the `weights` must be above 0")

    @property
    def fuses(self) -> list[str]:
        return super().fuses if len(self.of) > 1 else self.of[0].fuses

    @property
    def fusion_level(self) -> FusionLevel | None:
        return "words" if len(self.of) > 1 else self.of[0].fusion_level

    @property
    def is_selectable(self) -> bool:
        return all(system.is_selectable for system in self.of)

    def outside_inputs(self) -> object:
        # Cache keys hold no names, so they must see whose weight is whose.
        return self._given_weights

    def fit(self, folder: Path) -> None:
        references, lattices = self.dev.references, self._inputs(self.dev, is_dev=True)
        combiner = RiskCombiner.fit(
            [references[id].tokens for id in lattices],
            list(lattices.values()),
            self._given_weights,
            self.model_dump(include={"sharpness", "lm_scale", "word_penalty"}, exclude_none=True),
        )
        write_text(folder / "mbr.json", json.dumps({"format": _FORMAT, **asdict(combiner)}))

    @cached_property
    def combiner(self) -> RiskCombiner:
        path = self.folder / "mbr.json"
        stored = json.loads(path.read_bytes())
        if stored["format"] > _FORMAT:
            raise InputError(f"{path}: format {stored['format']} needs a newer asr-fusion")
        rescaling = Rescaling(**stored["rescaling"])
        return RiskCombiner(tuple(stored["weights"]), rescaling, tuple(stored["calibration"]))

    def transcribe(self, data: Dataset) -> Transcripts:
        combiner, lattices = self.combiner, self._inputs(data)
        own = track(self.ranks.share(list(lattices)), f"decode {self} on {data.name}")
        return {id: Transcript(id, combiner.words(lattices[id])) for id in own}

    def dev_transcripts(self) -> dict[str, Transcript]:
        if all(map(has_lattices, self.of)):
            return super().dev_transcripts()
        combiner, lattices = self.combiner, self._inputs(self.dev, is_dev=True)
        references = self.dev.references
        return {id: references[id].with_words(combiner.words(it)) for id, it in lattices.items()}

    def lattices(self, data: Dataset) -> dict[str, WordLattice]:
        """Each utterance's confusion network."""
        combiner = self.combiner
        return {id: combiner.network(it).to_lattice() for id, it in self._inputs(data).items()}

    @property
    def _given_weights(self) -> list[float] | None:
        given = self.weights
        return None if given is None else [given.get(system.name, 1.0) for system in self.of]

    def _inputs(self, data: Dataset, is_dev: bool = False) -> dict[str, list[WordLattice]]:
        systems = [lattices_of(system, data, is_dev) for system in self.of]
        return {u.id: [lattices[u.id] for lattices in systems] for u in data.utterances}


def has_lattices(system: Transcriber) -> bool:
    """A `System` that transcribes in a way of its own has none that go with its words."""
    if isinstance(system, System) and type(system).transcribe is not System.transcribe:
        return False
    return isinstance(system, _LatticeMaker)


def lattices_of(
    system: Transcriber, data: Dataset, is_dev: bool = False
) -> Mapping[str, WordLattice]:
    """A system's own lattices, or else its transcripts as lattices of one path.

    With `is_dev`, those are cross-validated if the system was itself fitted on dev.
    """
    if has_lattices(system):
        lattices = cast(_LatticeMaker, system).lattices(data)
        return {id: without_realignments(lattice) for id, lattice in lattices.items()}
    transcripts = system.dev_transcripts() if is_dev else system.transcripts(data)
    return {id: lattice_of_sentences([item.words]) for id, item in transcripts.items()}
