"""Analyses: stages that turn finished transcripts into a part of the results."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, Literal

from asr_fusion.experiment.engine.stage import Stage
from asr_fusion.experiment.stages.kinds.transcriber import Transcriber
from asr_fusion.transcripts import Transcripts


class Analysis(Stage):
    """Runs once after decoding. With speaker folds, it sees their pooled transcripts."""

    section: ClassVar[str] = "analyses"

    of: list[Transcriber]
    split: Literal["dev", "test"] = "dev"

    @abstractmethod
    def analyse(
        self, references: Transcripts, hypotheses: Mapping[str, Transcripts]
    ) -> dict[str, Any]:
        """JSON values for `results.json`, from the hypotheses of each system in `of`."""
