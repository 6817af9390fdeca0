"""Capitals: of names as the systems with case have them, and of sentences by the marks."""

from collections import Counter
from functools import cached_property

import numpy as np

from asr_fusion.fusion.words.network.arrays import take
from asr_fusion.fusion.words.network.slots import Candidates
from asr_fusion.fusion.words.writing.lines import Line, capitalized
from asr_fusion.fusion.words.writing.scribes import BARE, Scribes
from asr_fusion.language.english.knowledge import COMMON, english


class Casing:
    def __init__(self, scribes: Scribes) -> None:
        self._scribes, self._inputs = scribes, scribes.inputs
        self._any_case = bool(scribes.cased.any())

    def choose(self, words: Line, rows: np.ndarray, initial: np.ndarray) -> None:
        """By the vote of those that have the word, and that also do or do not begin a sentence."""
        inputs, scribes = self._inputs, self._scribes
        slots = inputs.slot_spans[0][rows]
        peers, utterance = inputs.rows[slots], inputs.network.utterance[slots]
        same = take(scribes.spelling, peers, 0) == scribes.spelling[rows, None]
        in_step = np.where(take(scribes.initial, peers, False) == initial[:, None], 1, BARE)
        core, cores = scribes.numbered("core")
        candidates = Candidates.of(take(core, peers, 0))
        support = candidates.total((scribes.weights * scribes.cased)[utterance] * same * in_step)
        winners = candidates.winners(support)
        chosen = zip(candidates.token[winners].tolist(), support[winners].tolist(), strict=True)
        for word, (number, weight), begins in zip(words, chosen, initial.tolist(), strict=True):
            if weight >= 1:
                word.core = cores[number]
            else:
                inner = self.inside_sentence(cores[number]) if weight else self.usual(word.core)
                word.core = self.at_start(inner) if begins else inner

    def usual(self, core: str) -> str:
        """The word as the inputs most often have it inside a sentence."""
        lower = core.lower()
        if self._inputs.is_english and lower.partition("'")[0] == "i":
            return self.at_start(lower)
        return self._usual.get(lower, lower)

    def inside_sentence(self, core: str) -> str:
        """A word that was seen only with a capital keeps it, if it may well be a name."""
        lower = core.lower()
        is_rare = self._inputs.is_english and english().frequency(lower) < COMMON
        if core != capitalized(lower) or (is_rare and lower not in self._usual):
            return core
        return self.usual(lower)

    def at_start(self, core: str) -> str:
        """Where no input has capitals, the result has none either."""
        return capitalized(core) if self._any_case else core

    @cached_property
    def _usual(self) -> dict[str, str]:
        inputs, scribes = self._inputs, self._scribes
        uses = np.bincount(inputs.phrase, scribes.in_cased & ~scribes.initial)
        counts: Counter[str] = Counter()
        for phrase, count in zip(inputs.phrases, uses.tolist(), strict=True):
            counts[phrase.core] += count
        return {core.lower(): core for core, count in counts.most_common()[::-1] if count}
