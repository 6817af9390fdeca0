"""Experiments: recipes become cached stages, and a run leaves a folder that is whole in itself."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from asr_fusion.experiment.engine.batches import Batch, Batches
    from asr_fusion.experiment.engine.dataset import Dataset
    from asr_fusion.experiment.engine.stage import register
    from asr_fusion.experiment.runs.recognizer import Alignment, Recognizer
    from asr_fusion.experiment.runs.run import run_recipe
    from asr_fusion.experiment.stages.kinds.stream import Stream
    from asr_fusion.experiment.stages.kinds.system import System
    from asr_fusion.experiment.stages.kinds.transcriber import Combination

__all__ = [
    "Alignment",
    "Batch",
    "Batches",
    "Combination",
    "Dataset",
    "Recognizer",
    "Stream",
    "System",
    "register",
    "run_recipe",
]

_MODULES = (
    *("engine.batches", "runs.recognizer", "runs.run"),
    *("engine.stage", "stages.kinds.system", "stages.kinds.transcriber"),
)


def __getattr__(name: str) -> object:
    """Imported on first use, so that checking a config does not wait for torch."""
    if name in __all__:
        for module in _MODULES:
            if found := getattr(import_module(f"{__name__}.{module}"), name, None):
                return found
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
