"""A text as one array of word numbers."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Self

import numpy as np

from asr_fusion.language.arpa import END, START, UNKNOWN


@dataclass(frozen=True, eq=False)
class NumberedText:
    """`tokens` are places in `words`. Each sentence has "<s>" before it and "</s>" after it."""

    words: Sequence[str]
    tokens: np.ndarray

    @classmethod
    def of(cls, sentences: Iterable[Sequence[str]]) -> Self:
        """A sentence is its words, or one string. Its own "<s>" and "</s>" are dropped."""
        numbers: dict[str, int] = defaultdict(count(2).__next__, {START: 0, END: 1})
        number_of = numbers.__getitem__
        blocks: list[np.ndarray] = []
        tokens: list[int] = []
        for sentence in sentences:
            words = sentence.split() if isinstance(sentence, str) else sentence
            # The true marks are negative for now, to tell them from those in the text.
            tokens += (-2, *map(number_of, words), -1)
            if len(tokens) > 1 << 20:
                blocks.append(np.array(tokens, np.int32))
                tokens = []
        joined = np.concatenate([*blocks, np.array(tokens, np.int32)])
        joined = joined[(joined < 0) | (joined > 1)]
        joined[joined < 0] += 2
        return cls(list(numbers), joined)

    def counts(self) -> dict[str, int]:
        """How often each word occurs, without the markers."""
        counts = np.bincount(self.tokens, minlength=len(self.words)).tolist()
        pairs = zip(self.words, counts, strict=True)
        return {word: times for word, times in pairs if word not in (START, END, UNKNOWN)}

    def respelled(self, spellings: Mapping[str, str]) -> Self:
        """With some words replaced by others."""
        spelled = [spellings.get(word, word) for word in self.words]
        return self._renumbered(spelled, set(spelled))

    def over(self, vocabulary: Iterable[str]) -> Self:
        """With `vocabulary` and the markers as its sorted `words`. Other words become "<unk>"."""
        return self._renumbered(self.words, {*vocabulary, START, END, UNKNOWN})

    def _renumbered(self, spelled: Sequence[str], vocabulary: set[str]) -> Self:
        numbers = {word: number for number, word in enumerate(sorted(vocabulary))}
        table = np.array([numbers[word if word in numbers else UNKNOWN] for word in spelled])
        return type(self)(list(numbers), table.astype(np.int32)[self.tokens])
