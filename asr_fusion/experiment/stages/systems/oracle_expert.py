"""The bound on every way of selecting an expert."""

from typing import ClassVar, Literal

import torch

from asr_fusion.experiment.engine.dataset import Dataset
from asr_fusion.experiment.engine.stage import register
from asr_fusion.experiment.stages.kinds.ensemble import Ensemble
from asr_fusion.experiment.stages.kinds.transcriber import FusionLevel, Transcriber
from asr_fusion.scoring import count_errors
from asr_fusion.transcripts import Transcript, Transcripts


@register("oracle_expert")
class OracleExpert(Transcriber):
    """For each utterance, the words of the expert with the fewest errors (Hagen and Morris, 2).

    All decode as the ensemble does. It looks at the references, so it is never selected.
    """

    section: ClassVar[str] = "systems"

    experts: Ensemble
    subsets: Literal["all", "single"] = "all"
    """With `single`, only the experts that hear one stream take part."""

    def check(self) -> None:
        self.experts.subsets_for(self, self.subsets)

    @property
    def is_selectable(self) -> bool:
        return False

    @property
    def fuses(self) -> list[str]:
        return self.experts.stream_names

    @property
    def fusion_level(self) -> FusionLevel:
        return "words"

    @torch.no_grad()
    def transcribe(self, data: Dataset) -> Transcripts:
        ensemble, transcripts = self.experts, {}
        decoder, weights, spared = ensemble.search, ensemble.weights, ensemble.spared_log_prior
        experts = ensemble.each_alone(data, ensemble.subsets_for(self, self.subsets))
        for index in experts[0].share(f"decode {self} on {data.name}"):
            batches = (expert[index] for expert in experts)
            found = [decoder.decode(own.values + spared, own.lengths, weights) for own in batches]
            for utterance, *rivals in zip(data.batches[index], *found, strict=True):
                transcripts[utterance.id] = min(
                    (Transcript(utterance.id, words) for words in rivals),
                    key=lambda rival: count_errors(utterance.words, rival.tokens).errors,
                )
        return transcripts
