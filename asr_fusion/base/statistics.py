"""Sufficient statistics that add up over batches and over ranks."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Self

from torch import Tensor


@dataclass(frozen=True)
class Statistics:
    """Base of records whose fields are float64 sums over frames, or further `Statistics`."""

    def __add__(self, other: Self) -> Self:
        names = [field.name for field in fields(self)]
        return type(self)(**{name: getattr(self, name) + getattr(other, name) for name in names})

    def __radd__(self, zero: int) -> Self:
        """Lets the built-in `sum` start from 0."""
        return self if zero == 0 else NotImplemented

    def map(self, function: Callable[[Tensor], Tensor]) -> Self:
        """The same record with `function` applied to every tensor."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return type(self)(
            **{
                name: value.map(function) if isinstance(value, Statistics) else function(value)
                for name, value in values.items()
            }
        )
