"""Repetition loops: a phrase that one system writes over and over, and the others do not hear."""

import logging
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import chain
from statistics import median_low
from typing import NamedTuple

import numpy as np

from asr_fusion.transcripts.letters import letters_of
from asr_fusion.transcripts.records import Transcript, Transcripts, columns_of, from_columns
from asr_fusion.transcripts.scripts import has_unspaced, join_words, split_unspaced
from asr_fusion.transcripts.timing import respell_at

logger = logging.getLogger(__name__)

FEWEST_REPEATS = 3
FEWEST_WORDS = 8
LONGEST_PHRASE = 50


class Loop(NamedTuple):
    """A phrase said `repeats` times, from the word or character `start` of an utterance."""

    id: str
    start: int
    phrase: Sequence[str]
    repeats: int
    first_is_real: bool = True


def without_loops(systems: Mapping[str, Transcripts]) -> dict[str, Transcripts]:
    """The systems with their loops cut out. A first saying stays if another system has it too."""
    result = dict(systems)
    for name, loops in find_loops(systems).items():
        by_id: dict[str, list[Loop]] = {}
        for loop in loops:
            by_id.setdefault(loop.id, []).append(loop)
        cut = {id: _without(systems[name][id], found) for id, found in by_id.items()}
        result[name] = {**systems[name], **cut}
        logger.warning("%s: %s. The repeats are left out", name, describe(loops))
    return result


def describe(loops: Sequence[Loop]) -> str:
    """One system's loops, for a warning."""
    worst = max(loops, key=lambda loop: loop.repeats * len(loop.phrase))
    phrase = join_words(worst.phrase[:8]) + " ..." * (len(worst.phrase) > 8)
    more = f", and {len(loops) - 1} more" if len(loops) > 1 else ""
    return f"a repetition loop in '{worst.id}' ('{phrase}' {worst.repeats} times){more}"


def find_loops(systems: Mapping[str, Transcripts]) -> dict[str, list[Loop]]:
    """The loops of each system that has any. What half of the others repeat too was really said."""
    owners = [(name, id) for name, transcripts in systems.items() for id in transcripts]
    texts = [columns_of(systems[name][id]).texts for name, id in owners]
    numbers = _Numbers()
    tokens = numbers.of(texts)
    if has_unspaced("".join(numbers)):
        texts = [split_unspaced(" ".join(words)) for words in texts]
        tokens = numbers.of(texts)
    runs = list(_runs(tokens, [len(words) for words in texts]))
    if not runs:
        return {}
    versions = list(map(_Version, texts))
    peers: dict[str, list[_Version]] = {}
    for (_, id), version in zip(owners, versions, strict=True):
        if version.words:
            peers.setdefault(id, []).append(version)
    for owner, _, period, repeats in runs:
        versions[owner].runs.add((period, repeats))
    loops: dict[str, list[Loop]] = {}
    for owner, start, period, repeats in sorted(runs):
        (name, id), version = owners[owner], versions[owner]
        others = [other for other in peers[id] if other is not version]
        phrase = version.words[start : start + period]
        if 2 * sum(other.repeats(phrase, repeats) for other in others) < len(others):
            lead_in = _triples(["", "", *version.words[max(start - 2, 0) : start]][-2:], phrase)
            heard = any(other.triples[triple] for other in others for triple in lead_in)
            loops.setdefault(name, []).append(Loop(id, start, phrase, repeats, heard))
    return loops


class _Numbers(dict[str, int]):
    """A number for each word, the same whatever its case and punctuation."""

    def __init__(self) -> None:
        self._by_letters: dict[str, int] = {}

    def __missing__(self, word: str) -> int:
        self[word] = self._by_letters.setdefault(letters_of(word), len(self._by_letters))
        return self[word]

    def of(self, texts: Sequence[Sequence[str]]) -> np.ndarray:
        words = chain.from_iterable(texts)
        return np.fromiter(map(self.__getitem__, words), np.int32, sum(map(len, texts)))


class _Version:
    """One system's words for an utterance, as a witness of what the others repeat."""

    def __init__(self, words: Sequence[str]) -> None:
        self.words = words
        self.runs: set[tuple[int, int]] = set()

    @cached_property
    def triples(self) -> Counter[tuple[str, ...]]:
        return Counter(_triples(["", ""], self.words))

    def repeats(self, phrase: Sequence[str], times: int) -> bool:
        """Whether it has `phrase` at least half as often, or as long a run in another spelling."""
        if any((len(phrase), times + slip) in self.runs for slip in (-1, 0, 1)):
            return True
        around = _triples([*phrase, *phrase][-2:], phrase)
        # A word said n times over holds only n - 2 triples.
        found = median_low(self.triples[triple] for triple in around)
        return found > 0 and 2 * (found + 2 // len(phrase)) >= times


def _triples(before: Sequence[str], words: Sequence[str]) -> list[tuple[str, ...]]:
    """Each of `words` with the two ahead of it."""
    letters = list(map(letters_of, [*before, *words]))
    return list(zip(letters, letters[1:], letters[2:], strict=False))


def _runs(tokens: np.ndarray, lengths: Sequence[int]) -> Iterator[tuple[int, int, int, int]]:
    """The text, start, period and repeats of each run in `tokens`: the texts, end to end."""
    ends = np.cumsum(lengths, dtype=np.int64)
    # Negative numbers, each used once, part the texts and blot out the runs already found.
    stops = ends + np.arange(len(ends))
    tokens = np.insert(tokens, ends, -1 - stops)
    for period in range(1, LONGEST_PHRASE + 1):
        needed = max(FEWEST_WORDS, FEWEST_REPEATS * period) - period
        echoes = np.flatnonzero(tokens[period:] == tokens[:-period])
        starts = np.flatnonzero(np.diff(echoes, prepend=-2) > 1)
        sizes = np.diff(starts, append=len(echoes))
        long = sizes >= needed
        for first, size in zip(echoes[starts[long]].tolist(), sizes[long].tolist(), strict=True):
            repeats = size // period + 1
            last = first + repeats * period
            tokens[first:last] = -1 - np.arange(first, last)
            owner = int(np.searchsorted(stops, first))
            yield owner, first - int(stops[owner]) + lengths[owner], period, repeats


def _without(item: Transcript, loops: Sequence[Loop]) -> Transcript:
    dropped: set[int] = set()
    for _, start, phrase, repeats, first_is_real in loops:
        dropped.update(range(start + first_is_real * len(phrase), start + repeats * len(phrase)))
    words = columns_of(item)
    spellings, position = {}, 0
    unspaced = has_unspaced("".join(words.texts))
    for index, text in enumerate(words.texts):
        units = split_unspaced(text) if unspaced else [text]
        kept = [unit for place, unit in enumerate(units, position) if place not in dropped]
        if len(kept) < len(units):
            spellings[index] = ["".join(kept)] if kept else []
        position += len(units)
    return from_columns(item.id, respell_at(words, spellings), item.speaker, item.segment)
