"""From the sections of a recipe to stages that know each other."""

import importlib
import pkgutil
import re
from collections.abc import Iterable, Mapping
from typing import Any

from asr_fusion.base.errors import InputError, unknown_choice
from asr_fusion.experiment import stages as built_in_stages
from asr_fusion.experiment.engine.context import Context
from asr_fusion.experiment.engine.stage import SELECTORS, STAGE_CLASSES, Kind, Stage
from asr_fusion.experiment.recipes.validation import validate
from asr_fusion.experiment.stages.kinds.transcriber import Transcriber

Sections = Mapping[str, Mapping[str, Any]]

_NAME = re.compile(r"\w[\w+.-]*")


class Recipe:
    """All stages of `sections`, validated at once. They can run when `context` has been set.

    An entry that is null is left out, so that an override can remove a stage.
    """

    context: Context

    def __init__(self, sections: Sections) -> None:
        for module in pkgutil.walk_packages(
            built_in_stages.__path__, f"{built_in_stages.__name__}."
        ):
            importlib.import_module(module.name)
        self._entries = {
            (section, str(name)): settings
            for section in SELECTORS
            for name, settings in (sections.get(section) or {}).items()
            if settings is not None
        }
        self._built: dict[tuple[str, str], Stage] = {}
        self._in_progress: dict[tuple[str, str], dict[str, Any]] = {}
        self._first_error: InputError | None = None
        for section, name in self._entries:
            self._check_entry(section, name)
        self.stages = [self._build(section, name) for section, name in self._entries]

    def bound_to(self, context: Context) -> "Recipe":
        """The same recipe with fresh stages, to run in `context`."""
        recipe = Recipe(self.sections(self.stages))
        recipe.context = context
        return recipe

    def all(self, kind: type[Kind]) -> list[Kind]:
        return [stage for stage in self.stages if isinstance(stage, kind)]

    @property
    def evaluated(self) -> list[Transcriber]:
        """The systems and combinations that the results list."""
        return [stage for stage in self.all(Transcriber) if stage.evaluate]

    def needed_by(self, stages: Iterable[Stage]) -> list[Stage]:
        """`stages` and all that they build on, in the recipe's order."""
        needed, pending = set(), list(stages)
        while pending:
            if (stage := pending.pop()) not in needed:
                needed.add(stage)
                pending += stage.inputs()
        return [stage for stage in self.stages if stage in needed]

    @staticmethod
    def sections(stages: Iterable[Stage]) -> dict[str, dict[str, Any]]:
        """The recipe that builds `stages`, with every default filled in."""
        sections: dict[str, dict[str, Any]] = {section: {} for section in SELECTORS}
        for stage in stages:
            sections[stage.section][stage.name] = stage.settings()
        return sections

    def find(self, name: object, kind: type[Kind]) -> Kind:
        """The stage called `name`, which must be a `kind`."""
        # A plain transcriber may be a system or a combination.
        sections = [kind.section] if hasattr(kind, "section") else ["systems", "combinations"]
        known = {other: section for section, other in self._entries if section in sections}
        if not isinstance(name, str) or name not in known:
            raise unknown_choice(sections[0].removesuffix("s"), name, known)
        stage = self._build(known[name], name)
        if not isinstance(stage, kind):
            kinds = [k for k, c in STAGE_CLASSES[stage.section].items() if issubclass(c, kind)]
            raise InputError(f"{stage} is a {stage.kind}; this needs one of: {', '.join(kinds)}")
        return stage

    def is_being_built(self, settings: object) -> bool:
        return any(settings is own for own in self._in_progress.values())

    def _check_entry(self, section: str, name: str) -> None:
        place, selector, settings = (
            f"{section}.{name}",
            SELECTORS[section],
            self._entries[section, name],
        )
        if not _NAME.fullmatch(name):
            raise InputError(f"{place}: a name is also a folder, so use letters, digits and _+.-")
        if section == "combinations" and ("systems", name) in self._entries:
            raise InputError(f"{place}: a system has this name too; rename one of them")
        if not isinstance(settings, Mapping) or selector not in settings:
            others = [other for s, other in self._entries if s == section and other != name]
            raise InputError(
                f"{place} has no `{selector}`. If you meant another entry, the {section} are: "
                + ", ".join(others)
            )
        if str(settings[selector]) not in STAGE_CLASSES[section]:
            mistake = unknown_choice(selector, settings[selector], STAGE_CLASSES[section])
            raise InputError(f"{place}: {mistake}; or that of a plugin that is not imported")

    def _build(self, section: str, name: str) -> Stage:
        if (section, name) in self._built:
            return self._built[section, name]
        if (section, name) in self._in_progress:
            chain = " -> ".join(other for _, other in [*self._in_progress, (section, name)])
            raise InputError(f"stages depend on each other in a circle: {chain}")
        settings = self._in_progress[section, name] = dict(self._entries[section, name])
        kind = settings.pop(SELECTORS[section])
        try:
            stage = validate(STAGE_CLASSES[section][kind], settings, f"{section}.{name}", self)
        except InputError as error:
            # Report the stage that is wrong, not the chain of those that name it.
            self._first_error = self._first_error or error
            raise self._first_error from None
        finally:
            del self._in_progress[section, name]
        stage._name, stage._kind, stage._recipe = name, kind, self
        stage.check()
        self._built[section, name] = stage
        return stage
