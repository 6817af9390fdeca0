"""What one statement says and which names it uses, whatever its comments and its layout."""

import ast
from collections.abc import Iterator
from functools import cached_property
from importlib.util import resolve_name
from typing import NamedTuple

from asr_fusion.base.fingerprints import fingerprint_of

Dotted = tuple[str, ...]

_ANNOTATIONS = {"annotation", "returns"}
_LAYOUT = {"ctx", "kind", "type_comment"}
_TYPE_CHECKS = {("isinstance",), ("issubclass",)}
_IMPORTERS = {"import_module", "__import__"}
_LOOKUPS = {("globals",), ("eval",), ("exec",)}


class Reference(NamedTuple):
    """`path` as looked up in `module`. With no path, it is all of the module."""

    module: str
    path: Dotted = ()
    only_as_type: bool = False
    """It stands in an annotation or an `isinstance`."""


class Statement:
    """A statement at the top of `module`, or of one of its classes. It is read when first used."""

    def __init__(self, node: ast.AST, module: str, package: str) -> None:
        self.node, self.module, self.package = node, module, package

    @cached_property
    def reading(self) -> "Reading":
        return Reading(self)


class Reading:
    """A local name counts as the global of that name too, which errs towards more references."""

    def __init__(self, statement: Statement) -> None:
        self._module, self._package = statement.module, statement.package
        self._words: list[str] = []
        self._names: set[tuple[Dotted, bool]] = set()
        self._imports: list[tuple[str, Reference]] = []
        self.references: set[Reference] = set()
        self.own_attributes: set[str] = set()
        """What it asks of `self`, `cls` or `super()`."""
        self.imported_modules: set[str] = set()

        self._read(statement.node, as_type=False)
        self.digest = fingerprint_of(*self._words)
        for path, as_type in self._names:
            self.references.add(Reference(self._module, path, as_type))
            for name, target in self._imports:
                if name == path[0]:
                    self.references.add(Reference(target.module, target.path + path[1:], as_type))

    def _read(self, node: object, as_type: bool) -> None:
        if isinstance(node, list):
            self._words.append("[")
            for item in node:
                if not is_inert(item):
                    self._read(item, as_type)
            self._words.append("]")
        elif not isinstance(node, ast.AST):
            self._words.append(ascii(node))
        elif path := dotted(node):
            self._words.append(".".join(path))
            self._names.add((path, as_type))
            if path[0] in ("self", "cls", "super()"):
                self.own_attributes.update(path[1:2])
        else:
            self._note_indirect_names(node, as_type)
            self._words.append(f"{type(node).__name__}(")
            checks_type = isinstance(node, ast.Call) and dotted(node.func) in _TYPE_CHECKS
            for field, value in ast.iter_fields(node):
                if field not in _LAYOUT and value is not None and value != []:
                    self._words.append(field)
                    self._read(value, as_type or checks_type or field in _ANNOTATIONS)
            self._words.append(")")

    def _note_indirect_names(self, node: ast.AST, as_type: bool) -> None:
        match node:
            case ast.Import() | ast.ImportFrom():
                self._imports += imported_names(node, self._package)
                self.imported_modules.update(imported_modules(node, self._package))
            case ast.Constant(str(text)) if as_type:
                words = "".join(c if c.isalnum() or c in "_." else " " for c in text).split()
                self._names.update((tuple(word.split(".")), True) for word in words)
            case ast.Call(function) if dotted(function) in _LOOKUPS:
                self.references.add(Reference(self._module))
            case ast.Call(function, [ast.Constant(str(module)), *_]):
                if _IMPORTERS.intersection(dotted(function)):
                    self.references.add(Reference(absolute(module, self._package)))


def dotted(node: ast.AST) -> Dotted:
    """`a.b.c` as its names, and any other expression as none."""
    if isinstance(node, ast.Name):
        return (node.id,)
    if not isinstance(node, ast.Attribute):
        return ()
    if isinstance(call := node.value, ast.Call) and dotted(call.func) == ("super",):
        return () if call.args else ("super()", node.attr)
    owner = dotted(node.value)
    return (*owner, node.attr) if owner else ()


def is_inert(node: object) -> bool:
    """Whether `node` is a docstring, `...` or `pass`."""
    if isinstance(node, ast.Expr):
        return isinstance(node.value, ast.Constant)
    return isinstance(node, ast.Pass)


def absolute(module: str, package: str) -> str:
    """The full name of a `module` that may begin with dots."""
    try:
        return resolve_name(module, package)
    except ImportError:
        return ""


def imported_names(
    node: ast.Import | ast.ImportFrom, package: str
) -> Iterator[tuple[str, Reference]]:
    """Each name that an import binds, and what it stands for."""
    for alias in node.names:
        if isinstance(node, ast.ImportFrom):
            module = absolute("." * node.level + (node.module or ""), package)
            yield alias.asname or alias.name, Reference(module, (alias.name,))
        else:
            module = alias.name if alias.asname else alias.name.partition(".")[0]
            yield alias.asname or module, Reference(module)


def imported_modules(node: ast.Import | ast.ImportFrom, package: str) -> Iterator[str]:
    """The modules that an import may run."""
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    else:
        for _, (module, path, _) in imported_names(node, package):
            yield from (module, f"{module}.{path[0]}")
