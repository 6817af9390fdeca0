"""How each input writes: whether it has case and marks, and what those are in each row."""

from functools import cached_property

import numpy as np

from asr_fusion.fusion.words.disputes.inputs import Inputs
from asr_fusion.fusion.words.disputes.phrases import ends_sentence
from asr_fusion.fusion.words.network.arrays import owners, take, with_nones
from asr_fusion.fusion.words.network.hashing import hash_texts
from asr_fusion.fusion.words.writing.lines import Written

BARE = 0.01
"""The weight that a system has in a matter on which it has no opinion."""

_SHOUTING = 0.8
_SHORTEST_SHOUT = 4
"""A shorter utterance in capitals, such as "OK, IBM.", says nothing of its system's habits."""
_SELDOM = 0.005


class Scribes:
    """`trust [systems]` settles the ties between ways to write the same reading."""

    def __init__(self, inputs: Inputs, trust: np.ndarray) -> None:
        self.inputs = inputs
        phrases, owner = inputs.phrases, owners(inputs.offsets)
        rank = trust.argsort(kind="stable").argsort() / len(trust)
        shouts = _shouts(inputs)
        has_capital = inputs.column([it.core != it.core.lower() for it in phrases]) & ~shouts[owner]
        has_mark = inputs.column([bool(it.closing) for it in phrases])
        cased = (inputs.rate_by_system(has_capital) > _SELDOM)[inputs.system] & ~shouts
        marked = (inputs.rate_by_system(has_mark) > _SELDOM)[inputs.system]

        self.weights = take(1 + rank / 10, inputs.network.seats, 0)
        """`[utterances, seats]`, as are `cased` and `marked`."""
        self.cased = take(cased, inputs.hypothesis, False)
        self.marked = take(marked, inputs.hypothesis, False)
        self.in_cased = cased[owner]
        """`[rows]`, as are the others."""
        self.initial = np.roll(inputs.column([ends_sentence(it.closing) for it in phrases]), 1)
        self.initial[inputs.offsets[:-1][np.diff(inputs.offsets) > 0]] = True
        self._shouted = shouts[owner]

    @cached_property
    def spelling(self) -> np.ndarray:
        """`[rows]`: a key for the letters in lower case, or 0 for an aside."""
        keys = hash_texts(it.core.lower() for it in self.inputs.phrases)
        return keys[self.inputs.phrase] * ~self.inputs.is_aside

    def numbered(self, part: str) -> tuple[np.ndarray, list[str]]:
        """`[rows]`: the number of each one's `part`, which is 0 if it is empty. And the parts."""
        numbers = {"": 0}
        own = [numbers.setdefault(getattr(it, part), len(numbers)) for it in self.inputs.phrases]
        return np.array(own, int)[self.inputs.phrase], list(numbers)

    @cached_property
    def closings(self) -> tuple[np.ndarray, list[str]]:
        """The `numbered` closing marks, as they would be without the asides."""
        closing, marks = self.numbered("closing")
        # Backwards, so that a full stop passes through several asides.
        for row in np.flatnonzero(self.inputs.is_aside & ~self.initial)[::-1].tolist():
            own, before = marks[closing[row]], marks[closing[row - 1]]
            if ends_sentence(own):
                closing[row - 1] = closing[row]
            elif own == before == "," and not self.initial[row - 1]:
                closing[row - 1] = 0
        return closing, marks

    def written(self, row: int, stretch: int) -> Written:
        """A row as its system has it, but never in bare capitals."""
        inputs = self.inputs
        phrase = inputs.phrases[inputs.phrase[row]]
        core = phrase.core.lower() if self._shouted[row] else phrase.core
        start, end = with_nones(np.array([inputs.starts[row], inputs.ends[row]]))
        return Written(phrase.opening, core, phrase.closing, phrase.spoken, stretch, start, end)


def _shouts(inputs: Inputs) -> np.ndarray:
    """`[hypotheses]`: whether each is in bare capitals."""
    words = [it.core * bool(it.meaning) for it in inputs.phrases]
    upper = inputs.column([it.isupper() for it in words])
    lettered = inputs.column([any(map(str.isalpha, it)) for it in words])
    owner, size = owners(inputs.offsets), len(inputs.system)
    capitals, total = np.bincount(owner, upper, size), np.bincount(owner, lettered, size)
    always = inputs.rate_by_system(upper) > _SHOUTING * inputs.rate_by_system(lettered)
    return always[inputs.system] | (capitals > _SHOUTING * total) & (total >= _SHORTEST_SHOUT)
