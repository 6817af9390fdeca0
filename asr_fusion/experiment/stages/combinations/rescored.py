"""Neural rescoring of another stage's lattices. It needs the extra `pretrained`."""

import json
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import ClassVar

from pydantic import PositiveFloat, PositiveInt

from asr_fusion.base.atomic import write_text
from asr_fusion.base.errors import InputError
from asr_fusion.base.progress import progress_bar
from asr_fusion.corpus import Utterance
from asr_fusion.experiment.engine.dataset import Dataset
from asr_fusion.experiment.engine.stage import register
from asr_fusion.experiment.stages.combinations.mbr import has_lattices, lattices_of
from asr_fusion.experiment.stages.kinds.source import FromSource
from asr_fusion.experiment.stages.kinds.transcriber import FusionLevel, Transcriber
from asr_fusion.listening.rescoring import Judged, RescoringWeights, judge, tune_rescoring
from asr_fusion.pretrained.language_model import CausalModel
from asr_fusion.transcripts import Transcript, Transcripts


@register("rescored")
class RescoredSystem(FromSource, Transcriber):
    """The lattices of `of`, judged by the causal language model `source`. Tuned on part of dev."""

    section: ClassVar[str] = "systems"

    of: Transcriber
    source: str = "openai-community/gpt2"
    rivals_per_word: PositiveFloat = 0.75
    """How many other readings are scored, which sets the cost."""
    tuning_utterances: PositiveInt = 300

    def check(self) -> None:
        super().check()
        if not has_lattices(self.of):
            raise InputError(f"{self.of} has no lattices; rescore a system or an `mbr` combination")

    @property
    def fuses(self) -> list[str]:
        return self.of.fuses

    @property
    def fusion_level(self) -> FusionLevel | None:
        return self.of.fusion_level

    @property
    def is_selectable(self) -> bool:
        return self.of.is_selectable

    def fit(self, folder: Path) -> None:
        everyone = self.dev.utterances
        count = min(self.tuning_utterances, len(everyone))
        sample = self.ranks.share([everyone[n * len(everyone) // count] for n in range(count)])
        own = list(zip(self._judged(self.dev, sample), (u.words for u in sample), strict=True))
        pairs = [pair for part in self.ranks.gather(own) for pair in part]
        weights = tune_rescoring([it for it, _ in pairs], [words for _, words in pairs])
        write_text(folder / "weights.json", json.dumps({"format": 1, **weights._asdict()}))

    def transcribe(self, data: Dataset) -> Transcripts:
        stored = json.loads((self.folder / "weights.json").read_bytes())
        weights = RescoringWeights(*(stored[name] for name in RescoringWeights._fields))
        own = self.ranks.share(data.utterances)
        return {
            utterance.id: Transcript(utterance.id, tuple(judged.words(weights)))
            for utterance, judged in zip(own, self._judged(data, own), strict=True)
        }

    def _judged(self, data: Dataset, utterances: Sequence[Utterance]) -> list[Judged]:
        lattices = lattices_of(self.of, data)
        chosen, ngrams = [lattices[it.id] for it in utterances], self.context.language_model
        with progress_bar(f"rescore {self.of} on {data.name}", len(chosen)) as advance:
            return list(judge(chosen, self._model, ngrams, self.rivals_per_word, advance))

    @cached_property
    def _model(self) -> CausalModel:
        return CausalModel(self.source, self.device)
