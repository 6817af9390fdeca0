"""How each input writes: whether it has case and marks, and what those are in each row."""

from collections import Counter
from functools import cached_property

import numpy as np

from asr_fusion.fusion.words.disputes.inputs import Inputs
from asr_fusion.fusion.words.disputes.phrases import ends_sentence
from asr_fusion.fusion.words.network.arrays import owners, take

_SHOUTING = 0.8
_SHORTEST_SHOUT = 4
"""A shorter utterance in capitals, such as "OK, IBM.", says nothing of its system's habits."""
_SELDOM = 0.005


class Scribes:
    """Arrays are `[utterances, seats]` or `[rows]`."""

    def __init__(self, inputs: Inputs) -> None:
        self.inputs = inputs
        phrases, owner = inputs.phrases, owners(inputs.offsets)
        upper = inputs.column([it.core.isupper() and bool(it.meaning) for it in phrases])
        lettered = inputs.column(
            [any(map(str.isalpha, it.core)) and bool(it.meaning) for it in phrases]
        )
        capitals, words = (np.bincount(owner, it, len(inputs.system)) for it in (upper, lettered))
        shouts = (capitals > _SHOUTING * words) & (words >= _SHORTEST_SHOUT)
        shouts |= (inputs.rate_by_system(upper) > _SHOUTING * inputs.rate_by_system(lettered))[
            inputs.system
        ]
        has_capital = inputs.column([it.core != it.core.lower() for it in phrases]) & ~shouts[owner]
        has_mark = inputs.column([bool(it.closing) for it in phrases])
        cased = (inputs.rate_by_system(has_capital) > _SELDOM)[inputs.system] & ~shouts
        marked = (inputs.rate_by_system(has_mark) > _SELDOM)[inputs.system]
        self.shouted, self._cased_rows = shouts[owner], cased[owner]
        self.cased, self.marked = (take(it, inputs.hypothesis, False) for it in (cased, marked))
        self.initial = np.roll(inputs.column([ends_sentence(it.closing) for it in phrases]), 1)
        self.initial[inputs.offsets[:-1][np.diff(inputs.offsets) > 0]] = True
        self._owner = owner

    @cached_property
    def closings(self) -> tuple[np.ndarray, list[str]]:
        """The number of each row's closing mark, as if there were no asides, and the marks."""
        inputs = self.inputs
        numbers = {"": 0}
        closing = inputs.column(
            [numbers.setdefault(it.closing, len(numbers)) for it in inputs.phrases]
        )
        marks = list(numbers)
        # Backwards, so that a full stop passes through several asides.
        for row in np.flatnonzero(inputs.is_aside & ~self.initial)[::-1].tolist():
            own, before = marks[closing[row]], marks[closing[row - 1]]
            if ends_sentence(own):
                closing[row - 1] = closing[row]
            elif own == before == "," and not self.initial[row - 1]:
                closing[row - 1] = 0
        return closing, marks

    @cached_property
    def usual_case(self) -> dict[str, str]:
        """How each lower-case word is most often written inside a sentence."""
        uses = np.bincount(self.inputs.phrase, self._cased_rows & ~self.initial)
        counts: Counter[str] = Counter()
        for phrase, count in zip(self.inputs.phrases, uses.tolist(), strict=True):
            counts[phrase.core] += count
        return {core.lower(): core for core, count in counts.most_common()[::-1] if count}

    def core(self, row: int) -> str:
        core = self.inputs.phrases[self.inputs.phrase[row]].core
        return core.lower() if self.shouted[row] else core
