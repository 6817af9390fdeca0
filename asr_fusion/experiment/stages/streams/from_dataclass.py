"""Streams whose settings are the fields of a dataclass, such as a front end or a projection."""

from dataclasses import fields
from typing import Any, TypeVar, get_type_hints

from pydantic import create_model

from asr_fusion.experiment.stages.kinds.stream import Stream

Base = TypeVar("Base", bound=Stream)


def stream_class(settings: type, base: type[Base], class_variable: str) -> type[Base]:
    """`base` with the fields of `settings` that it lacks, and `settings` as `class_variable`."""
    types = get_type_hints(settings)
    added: dict[str, Any] = {
        field.name: (types[field.name], field.default)
        for field in fields(settings)
        if field.name not in base.model_fields
    }
    stream = create_model(f"{settings.__name__}Stream", __base__=base, **added)
    setattr(stream, class_variable, settings)
    return stream


def values_for(settings: type, stream: Stream) -> dict[str, Any]:
    """What `stream` holds for each field of `settings`."""
    return {field.name: getattr(stream, field.name) for field in fields(settings)}
