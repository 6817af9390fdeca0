"""A module's statements, by the names that they define."""

import ast
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache

from asr_fusion.experiment.engine.code.statements import (
    Reference,
    Statement,
    dotted,
    imported_modules,
    imported_names,
    is_inert,
)

_DEFINITIONS = ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef


class Outline:
    """With several `texts`, a name has the definitions of all of them."""

    def __init__(self, module: str, package: str, texts: tuple[bytes, ...]) -> None:
        self.module, self.package = module, package
        self.definitions: dict[str, list[Statement]] = defaultdict(list)
        self.imports: dict[str, list[Reference]] = defaultdict(list)
        self.imported_modules: set[str] = set()
        self.effects: list[Statement] = []
        """What may change anything on import, such as `TABLE["a"] = 1` or a plain call."""
        self.decorated: list[tuple[Reference, Statement]] = []
        """Each decorator, with the definition that it may enter in a table."""
        self._members: dict[Statement, list[tuple[set[str], Statement]]] = {}
        for text in texts:
            # A file that is being edited may not parse. Importing it is what reports that.
            with suppress(SyntaxError, ValueError):
                for node in ast.parse(text).body:
                    if not is_inert(node) and not _runs_only_as_script(node):
                        self._add(node)

    def members(self, definition: Statement) -> list[tuple[set[str], Statement]]:
        """The statements of a class, each with the names that it defines. Its header has none."""
        if definition not in self._members:
            node = definition.node
            assert isinstance(node, ast.ClassDef)
            header = ast.Tuple(
                [*node.decorator_list, *node.bases, *(k.value for k in node.keywords)]
            )
            self._members[definition] = [
                (_bound_names(part), self._statement(part))
                for part in (header, *node.body)
                if not is_inert(part)
            ]
        return self._members[definition]

    def _add(self, node: ast.stmt) -> None:
        statement, inner = self._statement(node), list(_in_scope(node))
        for name in _bound_names(node):
            self.definitions[name].append(statement)
        for part in inner:
            if isinstance(part, ast.Import | ast.ImportFrom):
                self.imported_modules.update(imported_modules(part, self.package))
                for name, target in imported_names(part, self.package):
                    self.imports[name].append(target)
            elif isinstance(part, _DEFINITIONS):
                for decorator in part.decorator_list:
                    called = decorator.func if isinstance(decorator, ast.Call) else decorator
                    self.decorated.append((Reference(self.module, dotted(called)), statement))
        if any(map(_has_effect, inner)):
            self.effects.append(statement)

    def _statement(self, node: ast.AST) -> Statement:
        return Statement(node, self.module, self.package)


outline_of = lru_cache(maxsize=1024)(Outline)


def _in_scope(node: ast.AST) -> Iterator[ast.AST]:
    """`node` and what it holds, but for the insides of functions and classes."""
    yield node
    if not isinstance(node, _DEFINITIONS | ast.Lambda | ast.comprehension):
        for child in ast.iter_child_nodes(node):
            yield from _in_scope(child)


def _bound_names(node: ast.AST) -> set[str]:
    names = set()
    for part in _in_scope(node):
        if isinstance(part, _DEFINITIONS):
            names.add(part.name)
        elif isinstance(part, ast.Name) and isinstance(part.ctx, ast.Store):
            names.add(part.id)
    return names


def _has_effect(node: ast.AST) -> bool:
    match node:
        case (
            ast.Attribute(ctx=ast.Store() | ast.Del()) | ast.Subscript(ctx=ast.Store() | ast.Del())
        ):
            return True
        case ast.Expr(ast.Call(ast.Call(function))) if dotted(function)[-1:] == ("register",):
            # Registering one stage changes no other, but `TABLE.register(...)(...)` does.
            return dotted(function)[-2:-1] not in ((), ("experiment",))
    return isinstance(node, ast.Expr) and not is_inert(node)


def _runs_only_as_script(node: ast.stmt) -> bool:
    match node:
        case ast.If(
            ast.Compare(ast.Name("__name__"), [ast.Eq()], [ast.Constant("__main__")]), _, []
        ):
            return True
    return False
