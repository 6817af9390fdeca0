"""A finished run's stages, rebuilt from its folder alone."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import torch

from asr_fusion.base.errors import InputError
from asr_fusion.corpus import Utterance
from asr_fusion.experiment.engine.cache import StageCache
from asr_fusion.experiment.engine.context import Context
from asr_fusion.experiment.engine.dataset import Dataset
from asr_fusion.experiment.engine.stage import Kind
from asr_fusion.experiment.recipes.recipe import Recipe
from asr_fusion.experiment.runs.run_folder import FORMAT
from asr_fusion.language.ngram_model import NgramModel
from asr_fusion.training.ranks import Ranks


class StoredRun:
    """Reads only JSON, text and safetensors, and imports nothing that the folder names."""

    def __init__(self, folder: Path | str, device: torch.device | str = "cpu") -> None:
        self._models = Path(folder).absolute() / "models"
        index = self._read_index(Path(folder))
        self.selected: str = index["selected"]
        self.sample_rate: int = index["sample_rate"]
        self.recipe = Recipe(index)
        self._ranks = Ranks(device=_usable(device))
        language_model = NgramModel.load(self._models)
        self.recipe.context = Context(
            StageCache(Path(), self._ranks), self.sample_rate, language_model, models=self._models
        )

    def stage(self, name: str, kind: type[Kind]) -> Kind:
        return self.recipe.find(name, kind)

    @contextmanager
    def dataset(self, utterances: Sequence[Utterance]) -> Iterator[Dataset]:
        """Yield `utterances` as data for the stages. What they cache of it lasts for the block."""
        context = self.recipe.context
        with TemporaryDirectory(prefix="asr-fusion-") as scratch:
            context.cache = StageCache(Path(scratch), self._ranks)
            yield Dataset("the input", tuple(utterances), self.sample_rate, context.batch_frames)

    def _read_index(self, folder: Path) -> dict:
        path = self._models / "recipe.json"
        if not path.is_file():
            if (folder / "results.json").is_file():
                raise InputError(f"{folder} has no models; a run with `folds` keeps none")
            raise InputError(
                f"{folder} is not the folder of a finished run: it has no results.json"
            )
        try:
            index = json.loads(path.read_bytes())
            is_newer = index["format"] > FORMAT
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(f"{path} is damaged: {error}") from None
        if is_newer:
            raise InputError(f"{path}: format {index['format']} needs a newer asr-fusion")
        return index


def _usable(device: torch.device | str) -> torch.device:
    try:
        return torch.empty(0, device=device).device
    except (RuntimeError, AssertionError) as error:
        raise InputError(
            f"cannot use the device '{device}': {str(error).splitlines()[0]}"
        ) from None
