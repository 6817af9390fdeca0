"""What a CTC model can write, be it letters or pieces of words, and the graph of a text in it."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from asr_fusion.hmm.compiler import TranscriptGraph
from asr_fusion.transcripts.scripts import join_words, split_unspaced

UNKNOWN = "\ufffd"
"""Stands for what a model cannot write."""

_SKIP_COST = 3.0
"""What a frame of speech costs, in nats, that a lenient graph leaves out of the text."""

_CONTROL = re.compile(r"<.+>|\[.+\]")
# Letters that Unicode does not take apart.
_PLAIN = {"ß": "ss", "æ": "ae", "œ": "oe", "ø": "o", "ł": "l", "đ": "d", "þ": "th", "ı": "i"}


class HeardWord(NamedTuple):
    text: str
    first: int
    last: int
    """The frame after its end."""
    confidence: float


class Alphabet:
    """Tokens that differ only in case or punctuation count as one unit, and unit 0 is the blank."""

    def __init__(self, tokens: Sequence[str], blank: int, separator: str | None) -> None:
        self._written = [
            "" if index == blank else _as_text(token, separator)
            for index, token in enumerate(tokens)
        ]
        sounds = [_without_marks(text.lower()) for text in self._written]
        self.units = list(dict.fromkeys(["", *sounds]))
        self._index = {unit: index for index, unit in enumerate(self.units)}
        self._unit_of_token = torch.tensor([self._index[sound] for sound in sounds])
        self._letters = {unit for unit in self.units if len(unit) == 1}
        self._longest = max(map(len, self.units))
        # Two further columns follow the units' own.
        self._anything, self._skipped = len(self.units), len(self.units) + 1
        self._index[UNKNOWN] = self._anything

    def spell(self, text: str) -> list[str]:
        """The words of `text` in the model's letters. Without spaces, a character is a word."""
        parted = re.sub(r"[\s\-‐–—/]+", " ", unicodedata.normalize("NFC", text.lower()))
        letters = "".join(map(self._letter, _without_marks(parted)))
        letters = re.sub(f"{UNKNOWN}+", UNKNOWN, letters)
        return [bare for word in split_unspaced(letters) if (bare := word.strip("'"))]

    def unit_scores(self, scores: Tensor) -> Tensor:
        """The log scores `[T, units + 2]` that graphs emit, from those of the tokens `[T, V]`."""
        summed = torch.zeros(len(scores), len(self.units), dtype=torch.float64)
        summed.index_add_(1, self._unit_of_token, scores.double().exp())
        units = summed.clamp_min(1e-30).log().float()
        best = units.amax(1, keepdim=True)
        return torch.cat([units, best - 1, torch.maximum(units[:, :1], best - _SKIP_COST)], 1)

    def read(self, scores: np.ndarray) -> list[HeardWord]:
        """The words of each frame's best token, as the model writes them, from `[T, V]`."""
        letters: list[HeardWord] = []
        peaks, frame = np.exp(scores.max(1, initial=-np.inf).astype(np.float64)), 0
        for token, run in groupby(scores.argmax(1).tolist()):
            first, frame = frame, frame + len(list(run))
            if text := self._written[token]:
                peak = float(peaks[first:frame].max())
                letters += [HeardWord(letter, first, frame, peak) for letter in text]
        words, text = [], "".join(letter.text for letter in letters)
        for place in _located(split_unspaced(text), text):
            own = letters[place]
            weakest = min(letter.confidence for letter in own)
            words.append(HeardWord(text[place], own[0].first, own[-1].last, weakest))
        return words

    def graph(self, words: Sequence[str], lenient: bool = False) -> TranscriptGraph:
        """Every CTC path that writes the spelled `words`, in any tokens, each path once.

        If `lenient`, other speech may come between the words.
        """
        text, word_at = self._laid_out(words)
        # A state is the span of the text that it writes. Blanks write nothing.
        spans = [
            (first, last)
            for first in range(len(text) + 1)
            for last in range(max(first, 1), min(first + self._longest, len(text)) + 1)
            if text[first:last] in self._index
        ]
        pdfs = [self._index[text[first:last]] for first, last in spans]
        starting: list[list[int]] = [[] for _ in range(len(text) + 1)]
        for state, (first, last) in enumerate(spans):
            starting[first].append(state)
            if lenient and first == last and " " in text[first - 1 : first + 1]:
                pdfs[state] = self._skipped
        arcs = []
        for state, (_, last) in enumerate(spans):
            following = starting[last]
            if text[last - 1] == " ":  # A pause may hold many spaces.
                following = following + [s for s in starting[last - 1] if spans[s][1] >= last]
            # The same token twice needs a blank between.
            arcs += [(state, other) for other in following if pdfs[other] != pdfs[state]]
        firsts, lasts = np.array(spans).T
        sources, targets = torch.tensor(arcs, dtype=torch.int64).reshape(-1, 2).T.contiguous()
        free = torch.zeros(len(spans), dtype=torch.float64)
        return TranscriptGraph(
            pdfs=torch.tensor(pdfs),
            # The spaces at both ends are optional.
            start=torch.from_numpy(np.where(firsts <= 1, 0.0, -np.inf)),
            final=torch.from_numpy(np.where(lasts >= len(text) - 1, 0.0, -np.inf)),
            loops=free,
            exits=free,
            sources=sources,
            targets=targets,
            weights=torch.zeros(len(arcs), dtype=torch.float64),
            words=tuple(words),
            state_word=np.where(lasts > firsts, word_at[lasts - 1], -1),
            units=tuple(text[first:last] for first, last in spans),
            state_unit=np.arange(len(spans)),
        )

    def _laid_out(self, words: Sequence[str]) -> tuple[str, np.ndarray]:
        """The text between two spaces, and the word of each of its characters, or -1."""
        inner = join_words(words) if " " in self._index else "".join(words)
        text = f" {inner} " if words else " "
        word_at = np.full(len(text), -1)
        for index, place in enumerate(_located(words, text)):
            word_at[place] = index
        return text, word_at

    def _letter(self, letter: str) -> str:
        if letter in self._letters or letter == " ":
            return letter
        parts = unicodedata.normalize("NFKD", _PLAIN.get(letter, letter))
        known = "".join(part for part in parts if part in self._letters)
        return known or (UNKNOWN if letter.isalnum() or letter == UNKNOWN else "")


def _located(words: Iterable[str], text: str) -> Iterator[slice]:
    """Where each of the words of `text` stands."""
    last = 0
    for word in words:
        first = text.index(word, last)
        last = first + len(word)
        yield slice(first, last)


def _as_text(token: str, separator: str | None) -> str:
    if token == separator:
        return " "
    return "" if _CONTROL.fullmatch(token) else token.replace("▁", " ").replace("Ġ", " ")


def _without_marks(text: str) -> str:
    """Without punctuation, but for the apostrophe. A symbol is said in some unknown way."""
    kinds = ((letter, unicodedata.category(letter)[0]) for letter in text.replace("’", "'"))
    return "".join(
        UNKNOWN if kind == "S" or letter in "%&@#" else letter
        for letter, kind in kinds
        if kind not in "PC" or letter in "'%&@#"
    )
