"""A stream that joins those whose recognisers complement each other best on dev."""

import json
from functools import cached_property
from math import comb
from pathlib import Path

from pydantic import Field, PositiveInt

from asr_fusion.base.atomic import write_text
from asr_fusion.base.errors import InputError, unknown_choice
from asr_fusion.experiment.engine.batches import Batches
from asr_fusion.experiment.engine.dataset import Dataset
from asr_fusion.experiment.engine.stage import register
from asr_fusion.experiment.stages.kinds.stream import Stream, concatenate
from asr_fusion.experiment.stages.systems.gmm import GmmSystem
from asr_fusion.fusion.words import MEASURES, complementarity
from asr_fusion.fusion.words.complements.selection import rank_subsets


@register("complementary")
class ComplementaryStreams(Stream):
    """The streams, side by side, of `size` systems `among` a pool (Burget 2004, section 3.5)."""

    among: list[GmmSystem] = Field(min_length=2)
    size: int = Field(default=2, ge=2)
    measure: str = "ALBWER"
    rank: PositiveInt = 1
    """1 takes the best set by `measure`, 2 the next."""

    def check(self) -> None:
        if self.measure not in MEASURES:
            mistake = unknown_choice("measure", self.measure, MEASURES)
            raise InputError(f"streams.{self.name}: {mistake}")
        sets = comb(len(set(self.among)), self.size)
        if self.rank > sets:
            raise InputError(
                f"streams.{self.name}: rank is {self.rank}, but there are {sets} sets of "
                f"{self.size} among {len(set(self.among))} systems"
            )

    def fit(self, folder: Path) -> None:
        hypotheses = {system.name: system.transcripts(self.dev) for system in self.among}
        matrices = complementarity(self.dev.references, hypotheses)
        names = rank_subsets(matrices, self.size, self.measure)[self.rank - 1]
        # Places, as the cache is shared with recipes that name the same systems otherwise.
        places = sorted([system.name for system in self.among].index(name) for name in names)
        write_text(folder / "chosen.json", json.dumps({"format": 1, "places": places}))

    @cached_property
    def chosen(self) -> list[Stream]:
        places = json.loads((self.folder / "chosen.json").read_bytes())["places"]
        return [self.among[place].stream for place in places]

    @property
    def fuses(self) -> list[str]:
        return [stream.name for stream in self.chosen]

    def compute(self, data: Dataset) -> Batches:
        return concatenate(self.chosen, data)

    def raw_features(self, data: Dataset) -> Batches:
        # Joining is cheaper than reading a second copy.
        return self.compute(data)
