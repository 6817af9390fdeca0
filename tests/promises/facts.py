"""What a caller can rely on in a function, class, command or stage, as `(thing, facts)` pairs."""

import dataclasses
import dis
import inspect
from collections.abc import Mapping
from inspect import Parameter
from types import NoneType
from typing import Literal, get_args, get_origin, get_type_hints

import click
from pydantic import BaseModel

_PROTOCOLS = {
    f"__{name}__"
    for name in ("call", "len", "iter", "getitem", "contains", "add", "radd", "enter", "exit")
}


def describe(name, value):
    if inspect.isclass(value) and _is_ours(value):
        yield from _describe_class(name, value)
    elif inspect.isroutine(value):
        yield name, signature_facts(value)
        # A result's fields are public even if its class is not.
        result = inspect.signature(value).return_annotation
        if inspect.isclass(result) and _is_ours(result):
            yield f"{name}()", _members(result)
    elif isinstance(value, Mapping | tuple | list | set | frozenset):
        yield name, [repr(key) for key in value if _is_plain(key)]
    else:
        yield name, _choices(value)


def signature_facts(function, skip=0):
    """For `f(a, *, b=1)`: "a at 0", "a by name", "needs a", "b by name" and "b=1"."""
    facts = []
    for place, parameter in enumerate([*inspect.signature(function).parameters.values()][skip:]):
        name, kind = parameter.name, parameter.kind
        if kind in (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD):
            facts.append(f"* at {place}" if kind is Parameter.VAR_POSITIONAL else "**")
            continue
        if kind is not Parameter.KEYWORD_ONLY:
            facts.append(f"{name} at {place}")
        if kind is not Parameter.POSITIONAL_ONLY:
            facts.append(f"{name} by name")
        facts.append(_default(name, parameter.default, parameter.default is Parameter.empty))
    return facts


def describe_command(name, command):
    facts, place = [], 0
    for parameter in command.params:
        if isinstance(parameter, click.Argument):
            spellings, place = [f"argument {place}"], place + 1
        else:
            spellings = [*parameter.opts, *parameter.secondary_opts]
        label, is_flag = max(spellings, key=len), getattr(parameter, "is_flag", False)
        facts += [spelling if is_flag else f"{spelling} VALUE" for spelling in spellings]
        facts += [f"{label} takes {choice}" for choice in getattr(parameter.type, "choices", ())]
        if parameter.multiple or parameter.nargs == -1:
            facts.append(f"{label} repeats")
        if parameter.required:
            facts.append(f"needs {label}")
        elif not is_flag and isinstance(parameter.default, str | int | float):
            facts.append(f"{label}={parameter.default}")
    yield name, facts


def describe_settings(name, settings, opaque):
    """The keys of a model or dataclass, and of those nested in it that are not `opaque`."""
    facts = []
    for key, (annotation, default, required) in _fields(settings).items():
        facts += [key, _default(key, default, required)]
        facts += [f"{key} takes {choice}" for choice in _choices(annotation)]
        for inner in _nested(annotation):
            if inspect.isclass(inner) and _fields(inner) and not issubclass(inner, opaque):
                yield from describe_settings(f"{name}.{key}", inner, opaque)
    yield name, facts


def _describe_class(name, cls):
    members = _members(cls)
    facts = [*members, *(f"needs {method}" for method in getattr(cls, "__abstractmethods__", ()))]
    facts += [
        f"inherits {base.__name__}" for base in cls.__mro__[1:] if issubclass(base, Exception)
    ]
    if not issubclass(cls, BaseModel | Exception) and not getattr(cls, "_is_protocol", False):
        facts += signature_facts(cls)
    yield name, facts
    for member in members:
        static = inspect.getattr_static(cls, member, None)
        if inspect.isfunction(static) or isinstance(static, classmethod | staticmethod):
            takes_self = inspect.isfunction(static)
            yield f"{name}.{member}", signature_facts(getattr(cls, member), skip=takes_self)


def _members(cls):
    names = set(_fields(cls))
    for base in filter(_is_ours, cls.__mro__):
        names |= {*vars(base), *inspect.get_annotations(base)}
        if inspect.isfunction(init := vars(base).get("__init__")):
            names |= {op.argval for op in dis.get_instructions(init) if op.opname == "STORE_ATTR"}
    public = {name for name in names if not name.startswith("_") or name in _PROTOCOLS}
    return public - set(dir(BaseModel) if issubclass(cls, BaseModel) else ())


def _fields(cls):
    """Each field's annotation and default, and whether it is required."""
    if issubclass(cls, BaseModel):
        return {k: (f.annotation, f.default, f.is_required()) for k, f in cls.model_fields.items()}
    if not dataclasses.is_dataclass(cls):
        return {}
    try:
        types = get_type_hints(cls)
    except NameError:  # A type that is imported only for type checkers.
        types = {}
    return {
        f.name: (types.get(f.name), f.default, f.default is f.default_factory)
        for f in dataclasses.fields(cls)
    }


def _default(name, value, required):
    if required:
        return f"needs {name}"
    # An object's text changes when its class gains a field.
    return f"{name}={value!r}" if _is_plain(value) else f"{name}=..."


def _nested(annotation):
    if get_origin(annotation) is None or get_origin(annotation) is Literal:
        yield annotation
    else:
        for argument in get_args(annotation):
            yield from _nested(argument)


def _choices(annotation):
    literals = [inner for inner in _nested(annotation) if get_origin(inner) is Literal]
    return [str(choice) for literal in literals for choice in get_args(literal)]


def _is_plain(value):
    if isinstance(value, tuple | list):
        return all(map(_is_plain, value))
    return isinstance(value, str | int | float | NoneType)


def _is_ours(cls):
    return cls.__module__.startswith("asr_fusion.")
