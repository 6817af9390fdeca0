"""Settings checked against their classes, with one-line errors that name the choices."""

import dataclasses
import typing
from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from asr_fusion.base.errors import InputError, unknown_choice

Model = TypeVar("Model", bound=BaseModel)


def validate(
    model: type[Model], settings: Mapping[str, Any], place: str, context: Any = None
) -> Model:
    """`settings` as a `model`. `place` is their dotted key in the config, or empty at its top."""
    try:
        return model.model_validate(settings, context=context)
    except ValidationError as error:
        # A mistyped key also shows as a missing one, and says more.
        problem = min(error.errors(), key=lambda problem: problem["type"] == "missing")
    path = [str(step) for step in problem["loc"]]
    if problem["type"] in ("extra_forbidden", "unexpected_keyword_argument"):
        mistake = unknown_choice("key", path[-1], _keys_at(model, path[:-1]))
        path, message = path[:-1], str(mistake)
    elif problem["type"] == "value_error":
        message = str(problem["ctx"]["error"])
    elif problem["type"] == "missing":
        message = "this setting is required"
    else:
        message = f"{problem['msg']}, not {problem['input']!r}"
    key = ".".join(filter(None, [place, *path]))
    raise InputError(f"{key}: {message}" if key else message)


def _keys_at(annotation: Any, path: list[str]) -> list[str]:
    fields = _fields(annotation)
    if not path:
        return list(fields)
    return _keys_at(fields.get(path[0], annotation), path[1:])


def _fields(annotation: Any) -> dict[str, Any]:
    if arguments := typing.get_args(annotation):
        return next(filter(None, map(_fields, arguments)), {})
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return {name: field.annotation for name, field in annotation.model_fields.items()}
    if dataclasses.is_dataclass(annotation):
        return {field.name: field.type for field in dataclasses.fields(annotation)}
    return {}
