"""Repetition loops: a phrase that one system writes over and over, and the others do not hear."""

import logging
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import count
from statistics import median_low
from typing import NamedTuple, TypeAlias

import numpy as np

from asr_fusion.transcripts.letters import letters_of
from asr_fusion.transcripts.records import Transcript, Transcripts, columns_of, from_columns
from asr_fusion.transcripts.scripts import has_unspaced, join_words, split_unspaced
from asr_fusion.transcripts.timing import respell_at

logger = logging.getLogger(__name__)

FEWEST_REPEATS = 3
FEWEST_WORDS = 8
LONGEST_PHRASE = 50
_OPENING_MARKS = '"“«„(¿¡'
_NO_SPEECH = re.compile(r"(?:<[^<>]*>|\[[^\[\]]*\]|[^\w<\[])*")

_Run: TypeAlias = tuple[int, int, int, int]
"""The number of a text, and the start, the period and the repeats of a run in it."""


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


def find_loops(
    systems: Mapping[str, Transcripts], references: Transcripts | None = None
) -> dict[str, list[Loop]]:
    """The loops of each system that has any.

    What the `references` repeat too was really said, and without them, what half the others do.
    """
    owners = [(name, id) for name, transcripts in systems.items() for id in transcripts]
    texts = [_units(item) for transcripts in systems.values() for item in transcripts.values()]
    runs = sorted(_runs(texts))
    disputed = {owners[owner][1] for owner, *_ in runs}
    versions: dict[str, dict[str, _Version]] = {id: {} for id in disputed}
    for (name, id), words in zip(owners, texts, strict=True):
        if id in disputed and words:
            versions[id][name] = _Version(words)
    truths = {id: _Version(_units(references[id])) for id in disputed} if references else {}
    for owner, _, period, repeats in runs:
        name, id = owners[owner]
        versions[id][name].runs.add((period, repeats))
    loops: dict[str, list[Loop]] = {}
    for owner, start, period, repeats in runs:
        (name, id), words = owners[owner], texts[owner]
        others = [truths[id]] if truths else [it for key, it in versions[id].items() if key != name]
        phrase = words[start : start + period]
        witnesses = sum(other.repeats(phrase, repeats) for other in others)
        if 2 * witnesses < len(others) and not _NO_SPEECH.fullmatch(" ".join(phrase)):
            lead_in = _triples(["", "", *words[max(start - 2, 0) : start]][-2:], phrase)
            heard = any(other.triples[triple] for other in others for triple in lead_in)
            loops.setdefault(name, []).append(Loop(id, start, phrase, repeats, heard))
    return loops


def _units(item: Transcript) -> Sequence[str]:
    words = columns_of(item).texts
    return split_unspaced(" ".join(words)) if has_unspaced("".join(words)) else words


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


def _runs(texts: Sequence[Sequence[str]]) -> Iterator[_Run]:
    """Each run of repeats that is long enough for a loop."""
    # A run of words is also a run of their initials, which are far quicker to come by.
    initials = _initials(texts)
    suspects = sorted({run[0] for run in _runs_of(initials, list(map(len, texts)))})
    numbers: dict[str, int] = defaultdict(count().__next__)
    tokens = [numbers[letters_of(word)] for place in suspects for word in texts[place]]
    lengths = [len(texts[place]) for place in suspects]
    for place, start, period, repeats in _runs_of(np.array(tokens, np.int32), lengths):
        yield suspects[place], start, period, repeats


def _initials(texts: Sequence[Sequence[str]]) -> np.ndarray:
    """`[words]`: each word's initial in lower case, past any opening mark, or 0 if not ASCII."""
    whole = "\n".join(["", *map("\n".join, filter(None, texts))]) + " "
    for mark in _OPENING_MARKS:
        whole = whole.replace(mark, "")
    codes = np.frombuffer(whole.encode(errors="replace").lower(), np.uint8)
    initials = codes[1:][codes[:-1] == ord("\n")].astype(np.int32)
    initials[initials > 127] = 0
    size = sum(map(len, texts))
    # A word that holds a line break would shift the rest, so then every text is suspect.
    return initials if len(initials) == size else np.zeros(size, np.int32)


def _runs_of(tokens: np.ndarray, lengths: Sequence[int]) -> Iterator[_Run]:
    """The runs in texts of these `lengths`, which lie end to end in `tokens`."""
    ends = np.cumsum(lengths, dtype=np.int64)
    # Negative numbers, each used once, part the texts and blot out the runs already found.
    stops = ends + np.arange(len(ends))
    tokens = np.insert(tokens, ends, -1 - stops)
    for period in range(1, LONGEST_PHRASE + 1):
        needed = max(FEWEST_WORDS, FEWEST_REPEATS * period) - period
        echoes = (tokens[period:] == tokens[:-period]).tobytes()
        end = 0
        while (first := echoes.find(b"\1" * needed, end)) >= 0:
            # The stop after the last text ends every run.
            end = echoes.index(b"\0", first)
            repeats = (end - first) // period + 1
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
