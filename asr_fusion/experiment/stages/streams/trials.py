"""Choosing a stream's setting by the dev errors of a system that is trained on each value."""

import logging
from collections.abc import Sequence

from asr_fusion.base.errors import InputError
from asr_fusion.experiment.engine.stage import Stage
from asr_fusion.experiment.stages.kinds.stream import Stream
from asr_fusion.experiment.stages.kinds.system import System
from asr_fusion.scoring import count_errors

logger = logging.getLogger(__name__)


def fewest_errors_on_dev(stream: Stream, setting: str, values: Sequence[float]) -> float:
    """The first of the best `values`. The trials are ordinary cached stages. Collective."""
    judge = _nearest_system(stream, setting)

    def errors(value: float) -> int:
        trial = stream.recipe.bound_to(stream.context)
        setattr(trial.find(stream.name, Stream), setting, value)
        heard = trial.find(judge.name, System).dev_transcripts()
        return sum(count_errors(u.words, heard[u.id].tokens).errors for u in stream.dev.utterances)

    found = {value: errors(value) for value in values}
    listed = ", ".join(f"{count} at {value:g}" for value, count in found.items())
    logger.info("%s of %s, by the dev errors of %s: %s", setting, stream, judge, listed)
    return min(found, key=found.__getitem__)


def _nearest_system(stream: Stream, setting: str) -> System:
    """The first of the systems that are the fewest steps away from `stream`."""
    reached: list[Stage] = [stream]
    while reached:
        users = [stage for stage in stream.recipe.stages if set(stage.inputs()) & set(reached)]
        for user in users:
            if isinstance(user, System):
                return user
        reached = users
    raise InputError(f"streams.{stream.name}: {setting}=tuned needs a system that uses the stream")
