"""What systems and combinations share: they give transcripts, which the results compare."""

import json
from abc import abstractmethod
from dataclasses import astuple
from pathlib import Path
from typing import Any, ClassVar, Literal

from pydantic import Field

from asr_fusion.base.atomic import write_text
from asr_fusion.experiment.engine.dataset import Dataset
from asr_fusion.experiment.engine.stage import Stage
from asr_fusion.transcripts import Transcript, Transcripts, Word

FusionLevel = Literal["features", "scores", "words"]


class Transcriber(Stage):
    """A subclass supplies `transcribe`."""

    evaluate: bool = Field(default=True, exclude=True)
    """False for a stage that only serves others, and stays out of the results."""

    @abstractmethod
    def transcribe(self, data: Dataset) -> Transcripts:
        """Transcripts of this rank's share of `data`, or of all of it."""

    @property
    def fuses(self) -> list[str]:
        """The streams or systems that are fused; empty for a single-stream system."""
        return []

    @property
    def fusion_level(self) -> FusionLevel | None:
        return None

    @property
    def num_parameters(self) -> int | None:
        return None

    @property
    def is_selectable(self) -> bool:
        """False for a bound that looks at the references."""
        return True

    def transcripts(self, data: Dataset) -> dict[str, Transcript]:
        """One transcript for each utterance of `data`, from the cache."""

        def build(folder: Path) -> None:
            parts = self.ranks.gather(dict(self.transcribe(data)))
            words = {id: list(map(astuple, part[id].words)) for part in parts for id in part}
            if self.ranks.is_first:
                write_text(folder / "words.json", json.dumps(words))

        folder = self.context.cache.folder(self.entry("transcripts", self.key, data), build)
        words = json.loads((folder / "words.json").read_bytes())
        return {
            u.id: Transcript(u.id, tuple(Word(*word) for word in words.get(u.id, ())), u.speaker)
            for u in data.utterances
        }

    def settings(self) -> dict[str, Any]:
        # `evaluate` is excluded from the dump, as it must not enter the cache keys.
        return super().settings() | {"evaluate": self.evaluate}

    def dev_transcripts(self) -> dict[str, Transcript]:
        """What this stage is selected by. One that is fitted on dev cross-validates here."""
        return self.transcripts(self.dev)


class Combination(Transcriber):
    """Makes one transcript from those of several systems."""

    section: ClassVar[str] = "combinations"

    of: list[Transcriber]

    @property
    def fuses(self) -> list[str]:
        return [system.name for system in self.of]

    @property
    def fusion_level(self) -> FusionLevel | None:
        return "words"

    def hypotheses(self, data: Dataset) -> dict[str, dict[str, Transcript]]:
        """The transcripts of each input, by its name."""
        return {system.name: system.transcripts(data) for system in self.of}
