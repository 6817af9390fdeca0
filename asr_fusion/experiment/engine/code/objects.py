"""Code that no file defines, read from the objects: a notebook's, or a class that a call made."""

import copyreg
import dis
import hashlib
import sys
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from itertools import takewhile
from types import CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any

import numpy as np
import torch
from pydantic import BaseModel

from asr_fusion.base.fingerprints import fingerprint_of
from asr_fusion.experiment.engine.code.index import Index
from asr_fusion.experiment.engine.code.statements import Reference, absolute

_PLAIN = {type(None), type(...), bool, int, float, complex, str, bytes}
_PADDING = {"NOP", "EXTENDED_ARG"}
_ATTRIBUTE_LOADS = {"LOAD_ATTR", "LOAD_METHOD"}
_ADDED_BY_LIBRARIES = {"_abc_impl", "model_fields", "model_computed_fields"}


class Objects:
    """Describes values by their content. What a file defines is left to `references`."""

    def __init__(self, index: Index) -> None:
        self._index = index
        self.references: set[Reference] = set()
        self.attributes: set[str] = set()
        """Every attribute that the described code asks for."""
        # Each value is held, so that no other takes its id.
        self._described: dict[int, tuple[object, str]] = {}

    def describe(self, value: object) -> str:
        if type(value) in _PLAIN:
            return ascii(value)
        if id(value) not in self._described:
            self._described[id(value)] = value, "itself"
            with suppress(RecursionError):
                self._described[id(value)] = value, fingerprint_of(*self._parts(value))
        return self._described[id(value)][1]

    def place_of(self, value: object) -> Reference | None:
        """The name of `value` in a library, or in a file that defines it with `def` or `class`."""
        module, name = getattr(value, "__module__", None), getattr(value, "__qualname__", None)
        if not isinstance(module, str) or not isinstance(name, str):
            return None
        if getattr(sys.modules.get(module), name, None) is not value:
            return None
        place = Reference(module, (name,))
        return place if self._index.is_library(module) or self._index.spells_out(place) else None

    def _parts(self, value: Any) -> list[str]:
        if isinstance(value, ModuleType):
            return [self._look_up(value, ())]
        if callable(value) and (place := self.place_of(value)):
            return [self._refer_to(place)]
        if isinstance(value, CodeType):
            return list(self._instructions(value))
        if isinstance(value, FunctionType):
            return [self.describe(_function_content(value)), *self._globals(value, value.__code__)]
        if isinstance(value, set | frozenset):
            return ["set", *sorted(map(self.describe, value))]
        return [type(value).__name__, *map(self.describe, _content(value))]

    def _refer_to(self, reference: Reference) -> str:
        self.references.add(reference)
        return ".".join((reference.module, *reference.path))

    def _look_up(self, value: object, path: tuple[str, ...]) -> str:
        if not isinstance(value, ModuleType):
            return self.describe(value)
        if self._index.outline(value.__name__) or self._index.is_library(value.__name__):
            return self._refer_to(Reference(value.__name__, path))
        if path:
            return self._look_up(getattr(value, path[0], None), path[1:])
        return self.describe({k: v for k, v in vars(value).items() if not k.startswith("__")})

    def _globals(self, function: FunctionType, code: CodeType) -> Iterator[str]:
        scope = function.__globals__
        module = scope.get("__name__", "")
        is_named = getattr(sys.modules.get(module), "__dict__", None) is scope
        steps = _steps(code)
        for position, step in enumerate(steps):
            if step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and step.argval in scope:
                after = takewhile(lambda s: s.opname in _ATTRIBUTE_LOADS, steps[position + 1 :])
                path = tuple(attribute.argval for attribute in after)
                if is_named and (self._index.outline(module) or self._index.is_library(module)):
                    yield self._refer_to(Reference(module, (step.argval, *path)))
                else:
                    yield self._look_up(scope[step.argval], path)
            elif step.opname == "IMPORT_NAME":
                level, names = (earlier.argval for earlier in steps[position - 2 : position])
                imported = absolute("." * level + step.argval, scope.get("__package__") or "")
                for path in [(name,) for name in names or ()] or [()]:
                    yield self._refer_to(Reference(imported, path))
            elif isinstance(step.argval, CodeType):
                yield from self._globals(function, step.argval)

    def _instructions(self, code: CodeType) -> Iterator[str]:
        """Without table positions and byte offsets, which docstrings and line breaks move."""
        steps = _steps(code)
        offsets = [step.offset for step in steps]
        yield self.describe((code.co_argcount, code.co_kwonlyargcount, code.co_varnames))
        for step in steps:
            is_jump = step.opcode in dis.hasjrel
            yield step.opname
            yield self.describe(bisect_left(offsets, step.argval) if is_jump else step.argval)
            if step.opname in _ATTRIBUTE_LOADS:
                self.attributes.add(step.argval)
        for handler in dis.Bytecode(code).exception_entries:  # type: ignore[attr-defined]
            yield str([bisect_left(offsets, offset) for offset in handler[:3]])


def _steps(code: CodeType) -> list[dis.Instruction]:
    return [step for step in dis.get_instructions(code) if step.opname not in _PADDING]


def _function_content(function: FunctionType) -> list[object]:
    closure = []
    for cell in function.__closure__ or ():
        try:
            closure.append(cell.cell_contents)
        except ValueError:
            closure.append("unset")
    return [function.__code__, function.__defaults__, function.__kwdefaults__, closure]


def _class_content(kind: type) -> list[object]:
    members = {
        name: member
        for name, member in sorted(vars(kind).items())
        if name not in _ADDED_BY_LIBRARIES and not _is_class_record(name, member)
    }
    fields = kind.model_fields if issubclass(kind, BaseModel) else {}
    settings = [(n, f.annotation, f.default, f.default_factory) for n, f in fields.items()]
    private = getattr(kind, "__private_attributes__", {})
    defaults = [(name, own.default, own.default_factory) for name, own in private.items()]
    return [kind.__name__, kind.__bases__, members, settings, defaults]


def _is_class_record(name: str, member: object) -> bool:
    """Whether it is a docstring, a schema or the like, and no special method."""
    return name.startswith("__") and not isinstance(
        member, FunctionType | classmethod | staticmethod
    )


def _content(value: Any) -> list[object]:
    """The values that make up `value`."""
    if isinstance(value, type):
        return _class_content(value)
    if type(value) in (list, tuple):
        return list(value)
    if type(value) in (dict, MappingProxyType):
        return list(value.items())
    if isinstance(value, torch.Tensor):
        flat = value.detach().cpu().to_dense().flatten().contiguous()
        return [str(value.dtype), tuple(value.shape), flat.view(torch.uint8).numpy()]
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return [str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()]
    if isinstance(value, property):
        return [value.fget, value.fset]
    if isinstance(value, cached_property):
        return [value.func]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, classmethod) or (callable(value) and hasattr(value, "__wrapped__")):
        return [value.__wrapped__]
    try:
        # What pickle would store of it.
        reduce = copyreg.dispatch_table.get(type(value))
        reduced = reduce(value) if reduce else value.__reduce_ex__(4)
    except Exception:
        return [type(value)]
    return [list(part) if isinstance(part, Iterator) else part for part in reduced]
