"""What speaker adaptation may know of the words: references in training, else a first pass."""

import logging
from collections.abc import Collection

from asr_fusion.experiment.engine.batches import Batches
from asr_fusion.experiment.engine.dataset import Dataset
from asr_fusion.experiment.engine.stage import Stage
from asr_fusion.experiment.stages.kinds.system import System

logger = logging.getLogger(__name__)


def first_pass_alignments(system: System, data: Dataset) -> Batches:
    """The pdfs `[B, T]` of `system` to adapt on. Outside training they follow its own output."""
    if data.for_training:
        return system.alignments(data)
    return system.alignments(data, system.transcripts(data))


def warn_unadapted(stage: Stage, data: Dataset, speakers: Collection[int], reason: str) -> None:
    """Say that the `speakers` of `data`, given by number, go without adaptation."""
    if speakers and stage.ranks.is_first:
        count = sum(number in speakers for number in data.speaker_numbers(data.utterances))
        total = len(data.utterances)
        logger.warning(
            "%s: %d of %d utterances in %s are not adapted: %s",
            stage,
            count,
            total,
            data.name,
            reason,
        )
