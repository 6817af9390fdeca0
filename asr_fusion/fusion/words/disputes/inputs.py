"""The inputs as they were written, beside the word network of what they mean."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, count
from typing import Self

import numpy as np

from asr_fusion.fusion.words.disputes.grouping import as_phrases
from asr_fusion.fusion.words.disputes.phrases import Phrase, parse_phrase, split_marks
from asr_fusion.fusion.words.network.arrays import offsets_of, owners, take, with_nones
from asr_fusion.fusion.words.network.building import build_network
from asr_fusion.fusion.words.network.participation import Systems, fill_missing_unless_crowd
from asr_fusion.fusion.words.network.slots import JOINER, NO_WORD, WordNetwork
from asr_fusion.language.english.knowledge import english
from asr_fusion.transcripts.faults.mending import mend_faults
from asr_fusion.transcripts.records import (
    Segment,
    Transcript,
    WordColumns,
    columns_of,
    from_columns,
)


@dataclass(frozen=True, eq=False)
class Inputs:
    """A row is one use of a phrase. The rows of all hypotheses lie end to end."""

    network: WordNetwork
    is_english: bool
    phrases: list[Phrase]
    """The distinct ones."""
    phrase: np.ndarray
    """`[rows]`: an index into `phrases`."""
    offsets: np.ndarray
    """`[hypotheses + 1]`: where each one's rows start."""
    system: np.ndarray
    """`[hypotheses]`"""
    hypothesis: np.ndarray
    """`[utterances, seats]`: the one in each seat, or -1."""
    rows: np.ndarray
    """`[slots, seats]`: the row that each vote comes from, or -1."""
    starts: np.ndarray
    """`[rows]` seconds, or NaN."""
    ends: np.ndarray
    segments: Mapping[str, Segment]

    @classmethod
    def align(cls, systems: Systems) -> Self:
        systems = fill_missing_unless_crowd(systems, sorted(set().union(*systems.values())))
        systems = mend_faults(systems)
        keys = [(name, id) for name in sorted(systems) for id in systems[name]]
        written = [as_phrases(columns_of(systems[name][id])) for name, id in keys]
        numbers: dict[str, int] = defaultdict(count().__next__)
        texts = chain.from_iterable(words.texts for words in written)
        phrase = np.fromiter(map(numbers.__getitem__, texts), np.int32)
        is_english = _is_english(list(numbers), np.bincount(phrase))
        phrases = [parse_phrase(text, is_english) for text in numbers]
        offsets = offsets_of(np.array([len(words.texts) for words in written], int))
        starts, ends = (
            np.array(list(chain.from_iterable(times)), np.float64)
            for times in ([it.starts for it in written], [it.ends for it in written])
        )
        sizes = np.array([len(it.meaning) for it in phrases], int)[phrase]
        token_offsets = offsets_of(sizes)

        meant: dict[str, dict[str, Transcript]] = {name: {} for name in systems}
        for (name, id), words, first, last in zip(
            keys, written, offsets, offsets[1:], strict=False
        ):
            own = slice(first, last)
            tokens = [token for it in phrase[own].tolist() for token in phrases[it].meaning]
            columns = _share_out(words, tokens, sizes[own], starts[own], ends[own])
            item = systems[name][id]
            meant[name][id] = from_columns(id, columns, item.speaker, item.segment)
        network = build_network(meant)

        places = {key: place for place, key in enumerate(keys)}
        hypothesis = np.array(
            [
                [places[network.systems[system], id] if system >= 0 else -1 for system in seats]
                for id, seats in zip(network.ids, network.seats.tolist(), strict=True)
            ],
            int,
        ).reshape(network.seats.shape)
        first_tokens = token_offsets[offsets[hypothesis]]
        rows = take(owners(token_offsets).astype(np.int32), _votes(network, first_tokens), -1)
        names = {name: place for place, name in enumerate(network.systems)}
        system = np.array([names[name] for name, _ in keys], int)
        items = (systems[name][id] for name, id in reversed(keys))
        segments = {it.id: it.segment for it in items if it.segment}
        return cls(
            network,
            is_english,
            phrases,
            phrase,
            offsets,
            system,
            hypothesis,
            rows,
            starts,
            ends,
            segments,
        )

    def column(self, values: list) -> np.ndarray:
        """`[rows]`, from one value for each of the `phrases`."""
        return np.array(values or [False])[self.phrase]

    @cached_property
    def is_aside(self) -> np.ndarray:
        """`[rows]`: true for fillers and tags, which take no part in the vote."""
        return self.column([not it.meaning for it in self.phrases]).astype(bool)

    @cached_property
    def slot_spans(self) -> tuple[np.ndarray, np.ndarray]:
        """`[rows]` twice: the first and the last slot of each row, or -1 for an aside."""
        slots, seats = np.nonzero(self.rows >= 0)
        rows = self.rows[slots, seats]
        first, last = np.full((2, len(self.phrase)), -1)
        # Of several assignments to one place, NumPy keeps the last.
        first[rows[::-1]], last[rows] = slots[::-1], slots
        return first, last

    @cached_property
    def dissent(self) -> float:
        """How often two systems differ in a slot, which tells how hard the speech is."""
        candidates = self.network.candidates
        seated = np.bincount(candidates.slot, candidates.votes)
        alike = np.bincount(candidates.slot, candidates.votes * (candidates.votes - 1))
        return float(1 - (alike.sum() + 90) / ((seated * (seated - 1)).sum() + 100))

    def rate_by_system(self, marks: np.ndarray) -> np.ndarray:
        """`[systems]`: the share of each one's rows where `marks [rows]` is true."""
        system, size = self.system[owners(self.offsets)], len(self.network.systems)
        return np.bincount(system, marks, size) / np.bincount(system, minlength=size).clip(1)

    def between(self, first: int, last: int) -> list[Phrase]:
        """The phrases of the rows `first` to `last`, inclusive. None if they are -1."""
        return [self._by_row[first]] if first == last >= 0 else self._by_row[first : last + 1]

    @cached_property
    def _by_row(self) -> list[Phrase]:
        return [self.phrases[it] for it in self.phrase.tolist()]


def meaning_of(transcript: Transcript, is_english: bool, known: dict[str, Phrase]) -> list[str]:
    """The tokens that a further transcript would have in the network. It adds to `known`."""
    texts = as_phrases(columns_of(transcript)).texts
    known |= {text: parse_phrase(text, is_english) for text in set(texts) - known.keys()}
    return [token for text in texts for token in known[text].meaning]


def _is_english(texts: list[str], uses: np.ndarray) -> bool:
    counts: Counter[str] = Counter()
    for text, number in zip(texts, uses.tolist(), strict=True):
        counts[split_marks(text.rstrip(JOINER))[1].lower()] += number
    return english().is_language_of(counts)


def _share_out(
    words: WordColumns, tokens: list[str], sizes: np.ndarray, starts: np.ndarray, ends: np.ndarray
) -> WordColumns:
    """`tokens`, each with its part of the time of its row, and that row's other columns."""
    offsets = offsets_of(sizes)
    row = owners(offsets)
    unknown: list[float | None] = [None] * len(tokens)
    first = last = confidences = unknown
    if not np.isnan(starts).all():
        step = np.nan_to_num((ends - starts)[row] / sizes[row])
        begins = starts[row] + step * (np.arange(len(row)) - offsets[row])
        first, last = with_nones(begins), with_nones(begins + step + 0 * ends[row])
    if words.confidences.count(None) < len(words.confidences):
        confidences = list(map(words.confidences.__getitem__, row.tolist()))
    speakers = words.speakers and list(map(words.speakers.__getitem__, row.tolist()))
    return WordColumns(tokens, first, last, confidences, speakers)


def _votes(network: WordNetwork, first_tokens: np.ndarray) -> np.ndarray:
    """`[slots, seats]`: each vote's number among all tokens, or -1. Alignment keeps their order."""
    speaks = network.tokens > NO_WORD
    before = np.pad(speaks.cumsum(0), ((1, 0), (0, 0)))
    shift = first_tokens - before[network.offsets[:-1]]
    return np.where(speaks, before[:-1] + shift[network.utterance], -1)
