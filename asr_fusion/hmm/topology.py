"""Which pdfs each unit emits: left-to-right phone or whole-word HMMs, with optional context."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Self

import numpy as np
import torch
from torch import Tensor

from asr_fusion.base.errors import InputError
from asr_fusion.base.storage import load_tensors, save_tensors

if TYPE_CHECKING:
    from asr_fusion.language.lexicon import Lexicon

SILENCE = 0
"""The unit of silence. It is also the context at the edges of an utterance."""

_FIRST_SELF_LOOP = 0.75


@dataclass(frozen=True, eq=False)
class Topology:
    """`U` units with `M` states in all, which emit `P` pdfs. Its tensors stay on the CPU."""

    units: tuple[str, ...]
    unit_states: tuple[int, ...]  # the number of states of each unit
    self_loop: Tensor  # [P] probabilities
    context: Tensor | None = None  # [C, M, C]: left class, monophone pdf, right class -> pdf
    unit_class: Tensor | None = None  # [U]; without it, each unit is a class of its own

    @classmethod
    def monophone(cls, lexicon: Lexicon, states_per_unit: int = 3, silence_states: int = 3) -> Self:
        """One pdf per state, in unit order. A whole-word lexicon gives whole-word models."""
        if min(states_per_unit, silence_states) < 1:
            raise InputError("states_per_unit and silence_states must be at least 1")
        sizes = (silence_states, *[states_per_unit] * len(lexicon.units))
        self_loop = torch.full((sum(sizes),), _FIRST_SELF_LOOP, device="cpu")
        return cls(("<sil>", *lexicon.units), sizes, self_loop)

    @property
    def num_pdfs(self) -> int:
        return len(self.self_loop)

    @cached_property
    def pdf_monophone(self) -> Tensor:
        """`[P]`: the monophone pdf that each pdf is a variant of; any one, if it serves several."""
        monophones = np.arange(sum(self.unit_states))
        if self.context is None:
            return torch.from_numpy(monophones)
        table = self.context.numpy()
        parents = np.zeros(table.max() + 1, np.int64)
        parents[table] = monophones[None, :, None]
        return torch.from_numpy(parents)

    @cached_property
    def pdf_unit(self) -> Tensor:
        """`[P]`: the unit of each pdf."""
        units = np.repeat(np.arange(len(self.units)), self.unit_states)
        return torch.from_numpy(units)[self.pdf_monophone]

    @cached_property
    def pdf_position(self) -> Tensor:
        """`[P]`: which state of its unit each pdf belongs to, from 0."""
        return self.pdf_monophone - torch.from_numpy(self._first_states)[self.pdf_unit]

    def unit_pdfs(self, left: int, unit: int, right: int) -> tuple[int, ...]:
        """The pdfs of the states of `unit` between its neighbours."""
        first, end = self._first_states[unit : unit + 2]
        if self.context is None:
            return tuple(range(first, end))
        classes = self._classes
        return tuple(self.context.numpy()[classes[left], first:end, classes[right]].tolist())

    @cached_property
    def as_context(self) -> tuple[int, ...]:
        """For each unit, the first unit that has the same effect on its neighbours."""
        first: dict[int, int] = {}
        return tuple(first.setdefault(kind, unit) for unit, kind in enumerate(self._classes))

    def spell(self, lexicon: Lexicon, word: str) -> list[tuple[int, ...]]:
        """The different pronunciations of `word`, as unit numbers."""
        if not lexicon.pronunciations.get(word):
            raise InputError(f"the word '{word}' is not in the lexicon: add its pronunciation")
        variants = dict.fromkeys(lexicon.pronunciations[word])
        for units in variants:
            if not units or any(unit not in self._unit_numbers for unit in units):
                raise InputError(
                    f"the model has no units for '{word}' as '{' '.join(units)}': "
                    "use the units of the lexicon that it was trained with"
                )
        return [tuple(self._unit_numbers[unit] for unit in units) for units in variants]

    def with_self_loop(self, probabilities: Tensor) -> Self:
        """The same topology with new self-loop `probabilities [P]`."""
        values = probabilities.detach().to("cpu", torch.float32, copy=True)
        if values.shape != self.self_loop.shape or not ((values >= 0) & (values < 1)).all():
            raise InputError(f"self-loops must be {self.num_pdfs} probabilities, each below 1")
        return replace(self, self_loop=values)

    def with_context(self, table: Tensor, unit_class: Tensor | None = None) -> Self:
        """Cross-word triphones: `table[left unit, monophone pdf, right unit]` is the tied pdf.

        Each tied pdf starts with its monophone's self-loop. Silence must ignore its context.
        With `unit_class [U]`, neighbours are looked up by their class, which keeps the table small.
        """
        table = table.detach().to("cpu", torch.int64, copy=True)
        classes = len(self.units)
        if unit_class is not None:
            unit_class = unit_class.detach().to("cpu", torch.int64, copy=True)
            if unit_class.shape != (classes,) or unit_class.min() < 0:
                raise InputError(f"unit_class must give each of the {classes} units a class")
            classes = max(len(table), int(unit_class.max()) + 1)
        shape = classes, sum(self.unit_states), classes
        if table.shape != shape or table.min() < 0:
            raise InputError(f"the context table must hold pdfs in the shape {list(shape)}")
        silence = table[:, : self.unit_states[SILENCE]]
        if (silence != silence[:1, :, :1]).any():
            raise InputError("the context table must give silence the same pdfs in all contexts")
        tied = replace(self, context=table, unit_class=unit_class)
        inherited = self.self_loop.new_full((shape[1],), _FIRST_SELF_LOOP).scatter_reduce(
            0, self.pdf_monophone, self.self_loop, "mean", include_self=False
        )
        return replace(tied, self_loop=inherited[tied.pdf_monophone])

    def save(self, path: Path) -> None:
        tensors = {"self_loop": self.self_loop}
        if self.context is not None:
            tensors["context"] = self.context.int()
        if self.unit_class is not None:
            tensors["unit_class"] = self.unit_class
        settings = {"units": self.units, "unit_states": self.unit_states}
        save_tensors(Path(path), "topology", tensors, settings)

    @classmethod
    def load(cls, path: Path) -> Self:
        tensors, settings = load_tensors(Path(path), "topology")
        context = tensors["context"].long() if "context" in tensors else None
        units, sizes = tuple(settings["units"]), tuple(settings["unit_states"])
        return cls(units, sizes, tensors["self_loop"], context, tensors.get("unit_class"))

    @cached_property
    def _classes(self) -> list[int]:
        if self.context is None:
            return [0] * len(self.units)
        return list(range(len(self.units))) if self.unit_class is None else self.unit_class.tolist()

    @cached_property
    def _first_states(self) -> np.ndarray:
        return np.cumsum([0, *self.unit_states])

    @cached_property
    def _unit_numbers(self) -> dict[str, int]:
        return {unit: number for number, unit in enumerate(self.units)}
