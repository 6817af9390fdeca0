"""N-grams in four flat arrays: about ten bytes for each, and no Python object."""

import hashlib
import math
from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, Self, TypeAlias

import numpy as np

from asr_fusion.base.errors import InputError
from asr_fusion.language.array_files import load_arrays, save_arrays

Ngram: TypeAlias = tuple[str, ...]

LARGE = 100_000
"""A model of more n-grams is stored as arrays, and not as text."""


class Nodes(NamedTuple):
    """Node 0 is the empty n-gram, node `1 + w` the word `w`; longer n-grams follow in sorted order.

    The inner nodes are all but those of the model's full order, and so come first.
    """

    last_words: np.ndarray  # [nodes]
    log_probs: np.ndarray  # [nodes], NaN for an n-gram that is only the start of longer ones
    first_child: np.ndarray  # [inner + 1]
    backoffs: np.ndarray  # [inner]


class Level(NamedTuple):
    """The n-grams of one length, sorted."""

    keys: np.ndarray  # the history's place in the level before * the number of words + last word
    log_probs: np.ndarray
    backoffs: np.ndarray


class Rows(NamedTuple):
    """The n-grams of one length, in any order."""

    words: np.ndarray  # [ngrams, length]
    log_probs: np.ndarray
    backoffs: np.ndarray


@dataclass(frozen=True, eq=False, repr=False)
class NgramTrie(Mapping[Ngram, tuple[float, float]]):
    """Each n-gram's natural-log probability and back-off weight. `words` is sorted."""

    words: tuple[str, ...]
    order: int
    nodes: Nodes

    @classmethod
    def from_levels(cls, words: Sequence[str], levels: Sequence[Level]) -> Self:
        """The first level has every word."""
        last_words, first_child = [np.zeros(1, np.int32)], []
        start, parents = 1, 1
        for level in levels:
            last_words.append((level.keys % len(words)).astype(np.int32))
            first_child.append(start + np.searchsorted(level.keys, np.arange(parents) * len(words)))
            start, parents = start + len(level.keys), len(level.keys)
        root = np.zeros(1, levels[0].log_probs.dtype)
        nodes = Nodes(
            np.concatenate(last_words),
            np.concatenate([root + np.nan, *(level.log_probs for level in levels)]),
            np.concatenate([*first_child, [start]], dtype=np.int32),
            np.concatenate([root, *(level.backoffs for level in levels[:-1])]),
        )
        return cls(tuple(words), len(levels), nodes)

    @classmethod
    def from_rows(cls, words: Sequence[str], tables: Sequence[Rows]) -> Self:
        """From a table for each length from 1 up. Of a repeated n-gram, the last row counts."""
        levels = []
        # For each row of each table: the place of the part of it that has been looked at so far.
        places = [rows.words[:, 0] for rows in tables]
        keys = np.arange(len(words))
        for column, rows in enumerate(tables):
            if column:
                wanted = [
                    place * np.int64(len(words)) + longer.words[:, column].astype(np.int64)
                    for place, longer in zip(places[column:], tables[column:], strict=True)
                ]
                keys = _distinct(np.concatenate([_distinct(own) for own in wanted]))
                places[column:] = [np.searchsorted(keys, own) for own in wanted]
                del wanted
            log_probs = np.full(len(keys), np.nan, rows.log_probs.dtype)
            backoffs = np.zeros_like(log_probs)
            log_probs[places[column]], backoffs[places[column]] = rows.log_probs, rows.backoffs
            levels.append(Level(keys, log_probs, backoffs))
        return cls.from_levels(words, levels)

    @classmethod
    def from_mapping(cls, ngrams: Mapping[Ngram, tuple[float, float]], order: int) -> Self:
        words = sorted({word for ngram in ngrams for word in ngram})
        numbers = {word: number for number, word in enumerate(words)}
        tables = []
        for length in range(1, order + 1):
            own = [ngram for ngram in ngrams if len(ngram) == length]
            rows = np.array([numbers[word] for ngram in own for word in ngram], np.int32)
            values = np.array([ngrams[ngram] for ngram in own], np.float64).reshape(-1, 2)
            tables.append(Rows(rows.reshape(-1, length), *values.T))
        return cls.from_rows(words, tables)

    @classmethod
    def load(cls, path: Path) -> Self:
        arrays, settings = load_arrays(path, "language model")
        try:
            trie = cls(tuple(settings["words"]), settings["order"], Nodes(**arrays))
            is_intact = trie.checksum == settings["checksum"]
        except (KeyError, TypeError):
            is_intact = False
        if not is_intact:
            raise InputError(f"{path} is damaged: its n-grams fail their checksum")
        return trie

    def save(self, path: Path) -> None:
        settings = {"words": self.words, "order": self.order, "checksum": self.checksum}
        save_arrays(path, "language model", self.nodes._asdict(), settings)

    def in_single_precision(self) -> Self:
        """With seven digits, as in an ARPA file."""
        nodes = self.nodes._replace(
            log_probs=self.nodes.log_probs.astype(np.float32, copy=False),
            backoffs=self.nodes.backoffs.astype(np.float32, copy=False),
        )
        return type(self)(self.words, self.order, nodes)

    def rows(self, length: int, block: int = 1 << 18) -> Iterator[Rows]:
        """The n-grams of `length`, sorted, in tables of up to `block` rows."""
        last_words, log_probs, first_child, backoffs = self.nodes
        start, end = 0, 1
        for _ in range(length):
            start, end = end, int(first_child[end])
        for first in range(start, end, block):
            own = np.arange(first, min(first + block, end), dtype=np.int32)
            path = [own[~np.isnan(log_probs[own])]]
            while len(path) < length:
                path.append(np.searchsorted(first_child, path[-1], "right").astype(np.int32) - 1)
            weights = backoffs[path[0]] if length < self.order else np.zeros(len(path[0]))
            yield Rows(last_words[np.stack(path[::-1], 1)], log_probs[path[0]], weights)

    @cached_property
    def numbers(self) -> dict[str, int]:
        """Each word's place in `words`."""
        return {word: number for number, word in enumerate(self.words)}

    @cached_property
    def checksum(self) -> str:
        digest = hashlib.sha256("\n".join([str(self.order), *self.words]).encode())
        for array in self.nodes:
            digest.update(array.data)
        return digest.hexdigest()[:32]

    def __getitem__(self, ngram: Ngram) -> tuple[float, float]:
        last_words, log_probs, first_child, backoffs = (array.data for array in self.nodes)
        if len(ngram) > self.order:
            raise KeyError(ngram)
        node = 0
        for word in ngram:
            number, end = self.numbers.get(word, -1), first_child[node + 1]
            node = bisect_left(last_words, number, first_child[node], end)
            if node == end or last_words[node] != number:
                raise KeyError(ngram)
        if math.isnan(log_probs[node]):
            raise KeyError(ngram)
        return log_probs[node], backoffs[node] if node < len(backoffs) else 0.0

    def __iter__(self) -> Iterator[Ngram]:
        words = np.array(self.words, object)
        for length in range(1, self.order + 1):
            for rows in self.rows(length):
                yield from map(tuple, words[rows.words].tolist())

    def __len__(self) -> int:
        return self._size

    @cached_property
    def _size(self) -> int:
        return int(np.count_nonzero(~np.isnan(self.nodes.log_probs)))


def _distinct(keys: np.ndarray) -> np.ndarray:
    """`np.unique` by sorting, which is many times faster than the hashing of recent NumPys."""
    keys = np.sort(keys)
    is_new = np.ones(len(keys), bool)
    is_new[1:] = keys[1:] != keys[:-1]
    return keys[is_new]
