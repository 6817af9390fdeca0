"""From a name in one module to its definitions, through any imports."""

import ast
from collections.abc import Collection, Iterator
from functools import cache

from asr_fusion.base.moved import MOVED
from asr_fusion.experiment.engine.code import sources
from asr_fusion.experiment.engine.code.outlines import Outline, outline_of
from asr_fusion.experiment.engine.code.statements import Reference, Statement, dotted

_STAGE = Reference("asr_fusion.experiment.engine.stage", ("Stage",))


class Index:
    """Own modules as they are when first asked for. `packages` are own even if installed."""

    def __init__(self, packages: Collection[str]) -> None:
        self.is_own = cache(lambda module: sources.is_own(module, packages))
        self.is_library = cache(lambda module: sources.is_library(module, packages))
        self.outline = cache(self._outline)
        self.resolve = cache(lambda reference: frozenset(self._resolve(reference, set())))
        """Where a reference ends: at a definition, at a whole module or in a library."""

    def definitions(self, target: Reference) -> list[Statement]:
        outline = self.outline(target.module)
        return outline.definitions.get(target.path[0], []) if outline and target.path else []

    def spells_out(self, target: Reference) -> bool:
        """Whether a `def` or a `class` at the top of a file defines it."""
        nodes = [definition.node for definition in self.definitions(target)]
        return any(isinstance(node, ast.FunctionDef | ast.ClassDef) for node in nodes)

    def is_stage(self, target: Reference, below: tuple[Reference, ...] = ()) -> bool:
        target = Reference(target.module, target.path[:1])
        bases = [
            Reference(
                target.module, dotted(base.value if isinstance(base, ast.Subscript) else base)
            )
            for definition in self.definitions(target)
            if isinstance(definition.node, ast.ClassDef) and target not in below
            for base in definition.node.bases
        ]
        return target == _STAGE or any(
            self.is_stage(found, (*below, target)) for base in bases for found in self.resolve(base)
        )

    def is_outdated(self, reference: Reference, target: Reference) -> bool:
        """Whether `from ... import` copied the name before its module was edited and reloaded."""
        if not sources.was_reloaded_after(target.module, reference.module):
            return False
        outline = self.outline(reference.module)
        names = "*", *reference.path[:1]
        return bool(outline and any(to.path for n in names for to in outline.imports.get(n, ())))

    def _outline(self, module: str) -> Outline | None:
        texts = sources.texts_of(module) if self.is_own(module) else None
        if texts is None:
            return None
        package = module if sources.is_package(module) else module.rpartition(".")[0]
        return outline_of(module, package, tuple(texts))

    def _resolve(self, reference: Reference, seen: set[Reference]) -> Iterator[Reference]:
        module, path = MOVED.get(reference.module, reference.module), reference.path
        if (reference := Reference(module, path)) in seen:
            return
        seen.add(reference)
        outline = self.outline(module)
        if outline is None or not path:
            yield reference
            return
        name, rest = path[0], path[1:]
        if name in outline.definitions:
            yield reference
        onward = [Reference(to.module, to.path + rest) for to in outline.imports.get(name, ())]
        onward += [
            Reference(to.module, path)
            for to in outline.imports.get("*", ())
            if self.is_own(to.module)
        ]
        inner = f"{module}.{name}"
        if outline.package == module and (inner in MOVED or self.outline(inner)):
            onward.append(Reference(inner, rest))
        if not onward and name not in outline.definitions and "__getattr__" in outline.definitions:
            yield Reference(module, ("__getattr__",))
        for step in onward:
            yield from self._resolve(step, seen)
