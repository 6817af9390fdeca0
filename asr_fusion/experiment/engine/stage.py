"""A stage is a named entry of a recipe: validated settings, and results that are cached."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, ClassVar, Protocol, Self, TypeVar

import torch
from pydantic import (
    BaseModel,
    ConfigDict,
    PrivateAttr,
    SerializationInfo,
    ValidationInfo,
    model_serializer,
    model_validator,
)

from asr_fusion import __version__
from asr_fusion.base.errors import InputError
from asr_fusion.base.manifest import CHECKPOINTS
from asr_fusion.experiment.engine.augmentation import Augmentation
from asr_fusion.experiment.engine.batches import Batches
from asr_fusion.experiment.engine.cache import Entry, digest
from asr_fusion.experiment.engine.code.sources import PACKAGE, remember_imported
from asr_fusion.experiment.engine.context import Context
from asr_fusion.experiment.engine.dataset import Dataset
from asr_fusion.training.ranks import Ranks

SELECTORS = {"streams": "type", "systems": "model", "combinations": "method", "analyses": "type"}
"""The sections of a recipe, and the key by which an entry in each names its class."""

STAGE_CLASSES: dict[str, dict[str, type["Stage"]]] = {section: {} for section in SELECTORS}


class Stage(BaseModel):
    """Fields are the settings. A field whose type is a stage takes that stage's name in YAML.

    Whatever reaches the cache (`folder`, `features`, `alignments`, `transcripts`) is collective:
    ask for it before a loop over this rank's batches, never inside one.
    """

    model_config = ConfigDict(extra="forbid", protected_namespaces=())

    section: ClassVar[str]
    revision: ClassVar[int] = 1
    """Raising it retires cache entries after a change that keys cannot see, as in a library."""
    train_only: ClassVar[bool] = False
    """A promise that `fit` looks at no dev data, language model or decoder. Widens cache reuse."""
    applied_after_fit: ClassVar[frozenset[str]] = frozenset()
    """Fields that `fit` does not depend on."""
    code_after_fit: ClassVar[frozenset[str]] = frozenset()
    """Members whose code stays out of `fit_key`, unless another member uses them."""

    _name: str = PrivateAttr()
    _kind: str = PrivateAttr()
    _recipe: "StageGraph" = PrivateAttr()
    _checkpoints: Path | None = PrivateAttr(None)

    def check(self) -> None:
        """Raise `InputError` for settings that do not go together. Runs before any work."""

    def fit(self, folder: Path) -> None:
        """Learn from `self.train` and write into `folder` all that inference needs.

        Every rank runs this, and the first one's files are kept.
        """

    @cached_property
    def folder(self) -> Path:
        """Where the files of `fit` lie."""
        return self.fitted("model", self.fit_key, self.fit, "fit")

    @property
    def checkpoints(self) -> Path:
        """During `fit`: a folder that all ranks see, and that survives a crash."""
        assert self._checkpoints is not None
        return self._checkpoints

    @property
    def name(self) -> str:
        return self._name

    @property
    def kind(self) -> str:
        """The name under which the class is registered."""
        return self._kind

    @property
    def recipe(self) -> "StageGraph":
        return self._recipe

    @property
    def context(self) -> Context:
        return self._recipe.context

    @property
    def ranks(self) -> Ranks:
        return self.context.cache.ranks

    @property
    def device(self) -> torch.device:
        return self.ranks.device

    @property
    def train(self) -> Dataset:
        return self.context.dataset("train")

    @property
    def dev(self) -> Dataset:
        return self.context.dataset("dev")

    @property
    def is_fitted(self) -> bool:
        return type(self).fit is not Stage.fit

    @property
    def fit_code(self) -> str | None:
        """A hash of the class's code and of all that it uses, but for `code_after_fit`."""
        return self.context.code_key(type(self), self.code_after_fit)

    @cached_property
    def fit_key(self) -> str:
        """A hash of all that `fit` depends on."""
        data: list[object] = []
        if self.is_fitted and self.context.corpus is not None:
            data = [
                self.context.data_key(self.train),
                self.context.corpus.lexicon.fingerprint,
                self.context.seed,
            ]
            if not self.train_only:
                data += [self.context.data_key(self.dev), self.context.language_model.fingerprint]
        settings = self._keyed_settings(exclude=set(self.applied_after_fit))
        return digest(
            __version__,
            self.section,
            self.kind,
            self.revision,
            self.fit_code,
            settings,
            data,
            self.outside_inputs(),
        )

    @cached_property
    def key(self) -> str:
        """A hash of all that the stage's outputs depend on, but for the data that they are of."""
        later = self._keyed_settings(include=set(self.applied_after_fit))
        return digest(self.fit_key, later, self.context.code_key(type(self)))

    @property
    def training_key(self) -> str:
        """What a `train_only` stage can depend on of this one."""
        return self.key

    def outside_inputs(self) -> object:
        """Fingerprints of files that the settings only name, so that editing them is noticed."""
        return None

    def inputs(self) -> list["Stage"]:
        """The stages that the settings name."""
        return list(_stages_in([getattr(self, name) for name in type(self).model_fields]))

    def stored_parts(self) -> dict[str, Path]:
        """The folders that a run folder keeps of this stage, by the `part` given to `fitted`."""
        return {"model": self.folder} if self.is_fitted else {}

    def settings(self) -> dict[str, Any]:
        """The recipe entry with every default filled in."""
        dumped = self.model_dump(mode="json", context=_Dump(self, lambda stage: stage.name))
        return {SELECTORS[self.section]: self.kind, **dumped}

    def fitted(self, part: str, key: str, fit: Callable[[Path], None], verb: str) -> Path:
        """The folder that `fit` fills: from the run folder if there is one, else from the cache."""
        if self.context.models is not None:
            folder = self.context.models / self.section / self.name / part
            if not folder.is_dir():
                raise InputError(f"{folder} is missing: the run folder is not whole")
            return folder

        def build(folder: Path) -> None:
            outer, self._checkpoints = self._checkpoints, folder / CHECKPOINTS
            # Forked, so that no result depends on which inputs happened to be cached.
            gpus = [self.device] if self.device.type == "cuda" else []
            with (
                torch.random.fork_rng(gpus),
                torch.enable_grad(),
                TemporaryDirectory() as discarded,
            ):
                torch.manual_seed(self.context.seed)
                fit(folder if self.ranks.is_first else Path(discarded))
            self._checkpoints = outer

        return self.context.cache.folder(Entry(digest(key, part), f"{verb} {self}"), build)

    def entry(self, what: str, key: str, data: Dataset) -> Entry:
        """The cache entry for one of this stage's outputs on `data`."""
        key = digest(what, key, self.context.data_key(data))
        return Entry(key, f"{what} of {self} on {data.name}")

    def cached_batches(
        self, what: str, key: str, data: Dataset, compute: Callable[[], Batches]
    ) -> Batches:
        """The batches of `compute()`, read from disk after the first time."""
        entry = self.entry(what, key, data)
        folder = self.context.cache.folder(
            entry, lambda folder: compute().write(folder, entry.description)
        )
        return Batches.read(folder, data, self.ranks)

    def _keyed_settings(self, **selection: Any) -> dict[str, Any]:
        def key_of(stage: Stage) -> str:
            return stage.training_key if self.train_only else stage.key

        return self.model_dump(mode="json", context=_Dump(self, key_of), **selection)

    @model_validator(mode="wrap")
    @classmethod
    def _find_by_name(cls, value: Any, validate: Callable[[Any], Any], info: ValidationInfo) -> Any:
        if info.context is None or info.context.is_being_built(value):
            return validate(value)
        return info.context.find(value, cls)

    @model_serializer(mode="wrap")
    def _write_as_name(self, serialize: Callable[[Any], Any], info: SerializationInfo) -> Any:
        dump = info.context
        if isinstance(dump, _Dump) and dump.root is not self:
            return dump.describe(self)
        return serialize(self)

    def __str__(self) -> str:
        return f"{self.section.removesuffix('s')} {self.name}"

    def __repr__(self) -> str:
        return f"<{self}>"

    def __eq__(self, other: object) -> bool:
        return self is other

    def __hash__(self) -> int:
        return id(self)


class AugmentedStage(Stage):
    """Mixed into a stage whose training data a recipe may augment."""

    augment: Augmentation = Augmentation()

    @property
    def train(self) -> Dataset:
        return self.context.training_data(self.augment)


Kind = TypeVar("Kind", bound=Stage)


class StageGraph(Protocol):
    """What a stage sees of the recipe that it stands in."""

    context: Context
    stages: list[Stage]

    @property
    def evaluated(self) -> Sequence[Stage]: ...

    def needed_by(self, stages: Iterable[Stage]) -> list[Stage]: ...

    def find(self, name: object, kind: type[Kind]) -> Kind: ...

    def bound_to(self, context: Context) -> Self: ...


StageClass = TypeVar("StageClass", bound=type[Stage])


def register(*kinds: str) -> Callable[[StageClass], StageClass]:
    """Make a stage class known to recipes, under one name or several."""

    def add(stage_class: StageClass) -> StageClass:
        STAGE_CLASSES[stage_class.section].update(dict.fromkeys(kinds, stage_class))
        if not stage_class.__module__.startswith(f"{PACKAGE}."):
            remember_imported()
        return stage_class

    return add


class _Dump:
    """Tells the serialiser what to write for the stages that `root` names."""

    def __init__(self, root: Stage, describe: Callable[[Stage], str]) -> None:
        self.root, self.describe = root, describe


def _stages_in(value: object) -> Iterator[Stage]:
    if isinstance(value, Stage):
        yield value
    elif isinstance(value, list | tuple | dict):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _stages_in(item)
