"""A hash of some classes, and of every definition that they can reach."""

import ast
import sys
from collections import defaultdict
from collections.abc import Collection, Iterable

from asr_fusion.base.fingerprints import fingerprint_of
from asr_fusion.experiment.engine.code.index import Index
from asr_fusion.experiment.engine.code.objects import Objects
from asr_fusion.experiment.engine.code.outlines import Outline
from asr_fusion.experiment.engine.code.sources import PACKAGE, remember_imported
from asr_fusion.experiment.engine.code.statements import Reference, Statement
from asr_fusion.transcripts.limits import paused_garbage_collection

_BOOKKEEPING = (
    "asr_fusion.base.atomic",
    "asr_fusion.base.errors",
    "asr_fusion.base.manifest",
    "asr_fusion.base.moved",
    "asr_fusion.base.progress",
    "asr_fusion.experiment.engine.cache",
    "asr_fusion.experiment.engine.code",
    "asr_fusion.transcripts.decoding",
)
"""Modules that report, store and read back for every stage, and compute nothing for any."""

_REGISTER = Reference("asr_fusion.experiment.engine.stage", ("register",))


class CodeKeys:
    """Each key is made once, so that it holds for a whole run."""

    def __init__(self) -> None:
        self._keys: dict[tuple[type, frozenset[str]], str] = {}
        self._indexes: dict[frozenset[str], Index] = {}

    def of(self, kind: type, without: frozenset[str] = frozenset()) -> str:
        """The key of the class `kind`. Members in `without` count only if another one uses them."""
        if (kind, without) not in self._keys:
            self._keys[kind, without] = fingerprint_of(*sorted(self.reach(kind, without).facts))
        return self._keys[kind, without]

    def reach(self, kind: type, without: frozenset[str] = frozenset()) -> "Reach":
        packages = _packages_of(kind)
        if packages not in self._indexes:
            remember_imported()
            self._indexes[packages] = Index(packages)
        with paused_garbage_collection():
            return Reach(self._indexes[packages], kind, without)


def _packages_of(kind: type) -> frozenset[str]:
    """Where `kind` and the stages that it inherits from lie, as a plugin may be installed."""
    stages = [base for base in kind.__mro__ if hasattr(base, "code_after_fit")]
    packages = {base.__module__.partition(".")[0] for base in (kind, *stages)}
    # A class that a call made may carry the name of its metaclass's module.
    return frozenset(packages - sys.stdlib_module_names - {"pydantic"})


class Reach:
    """Follows names from `kind` until no new definition turns up.

    A class counts whole, as any of its methods may be called. The exception is a stage that is
    named only as a type: that is an input, which has a key of its own.
    """

    def __init__(self, index: Index, kind: type, without: Collection[str]) -> None:
        self._index, self._without = index, set(without)
        self.facts: set[tuple[str, ...]] = set()
        """The hash of each definition, and where each name leads, after its module and name."""
        self._seen: set[object] = set()
        self._set_aside: dict[str, list[tuple[str, Statement]]] = defaultdict(list)

        objects = Objects(index)
        # Each base by itself, as no name leads to one that was looked up in a table.
        self.facts.add(("", "", *map(objects.describe, kind.__mro__)))
        self._lineage = {objects.place_of(base) for base in kind.__mro__}
        self._pending = list(objects.references)
        self._use_members(objects.attributes)
        while self._pending:
            self._follow(self._pending.pop())

    def _is_new(self, item: object) -> bool:
        is_new = item not in self._seen
        self._seen.add(item)
        return is_new

    def _follow(self, reference: Reference) -> None:
        if not self._is_new(reference):
            return
        if outline := self._index.outline(reference.module):
            self._enter(outline)
        for target in self._index.resolve(reference):
            outline = self._index.outline(target.module)
            if target.module.startswith(_BOOKKEEPING):
                continue
            if reference.only_as_type and len(target.path) == 1 and self._index.is_stage(target):
                continue
            # Which function a name stands for is code too.
            self.facts.add((reference.module, *reference.path[:1], target.module, *target.path))
            if self._index.is_outdated(reference, target):
                self.facts.add((reference.module, target.module, "outdated"))
            if outline:
                self._enter(outline)
                self._take_target(outline, target)

    def _take_target(self, outline: Outline, target: Reference) -> None:
        if not target.path:
            everything = [*outline.definitions, *outline.imports]
            self._pending += [Reference(target.module, (name,)) for name in everything]
            self._pending += [Reference(star.module) for star in outline.imports.get("*", ())]
            return
        name = target.path[0]
        place = Reference(target.module, (name,))
        if not self._is_new(("definition", place)):
            return
        is_stage = place in self._lineage or self._index.is_stage(place)
        definitions = outline.definitions[name]
        if is_stage and all(isinstance(own.node, ast.ClassDef) for own in definitions):
            for definition in definitions:
                for names, member in outline.members(definition):
                    self._take_member(name, names, member)
        else:
            self._take(name, definitions)

    def _take_member(self, owner: str, names: set[str], member: Statement) -> None:
        if len(names) == 1 and names <= self._without:
            self._set_aside[min(names)].append((owner, member))
        else:
            self._take(owner, [member])
            self._use_members(member.reading.own_attributes)

    def _use_members(self, names: Iterable[str]) -> None:
        for name in self._without.intersection(names):
            self._without.discard(name)
            for owner, member in self._set_aside.pop(name, ()):
                self._take_member(owner, {name}, member)

    def _take(self, name: str, statements: list[Statement]) -> None:
        """Their order counts, as a later one may undo an earlier one."""
        readings = [statement.reading for statement in statements]
        if readings:
            digests = dict.fromkeys(reading.digest for reading in readings)
            self.facts.add((statements[0].module, name, *digests))
        for reading in readings:
            self._pending += reading.references
            self._enter_imported(reading.imported_modules)

    def _enter(self, outline: Outline) -> None:
        """Take what importing the module does, beside defining names."""
        if outline.module.startswith(_BOOKKEEPING) or not self._is_new(outline):
            return
        self._take("", outline.effects)
        for decorator, definition in outline.decorated:
            targets = self._index.resolve(decorator) - {_REGISTER} if decorator.path else ()
            if any(map(self._index.definitions, targets)):
                self._take("", [definition])
        self._enter_imported(outline.imported_modules)

    def _enter_imported(self, modules: Iterable[str]) -> None:
        # A user's module may be imported only to fill a table. None of the package's is.
        for module in modules:
            if not _is_in_package(module) and (outline := self._index.outline(module)):
                self._enter(outline)


def _is_in_package(module: str) -> bool:
    return module.partition(".")[0] == PACKAGE
