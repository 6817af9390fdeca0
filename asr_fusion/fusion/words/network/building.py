"""Building the word network from several systems' transcripts (Fiscus 1997; Burget 2004, 3.3.1)."""

from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import chain, count, groupby
from typing import Literal, TypeAlias

import numpy as np

from asr_fusion.base.errors import InputError, unknown_choice
from asr_fusion.base.progress import track
from asr_fusion.fusion.words.network.alignment import Costs, Ragged, align_to_slots, spelling_masks
from asr_fusion.fusion.words.network.arrays import offsets_of, owners, row_means, take
from asr_fusion.fusion.words.network.hashing import mix
from asr_fusion.fusion.words.network.participation import Systems, fill_missing_unless_crowd
from asr_fusion.fusion.words.network.slots import EMPTY_SEAT, NO_WORD, Voice, WordNetwork
from asr_fusion.transcripts.matching import recording_of
from asr_fusion.transcripts.records import Transcript, WordColumns, columns_of

Alignment: TypeAlias = Literal["text", "time"]

COSTS: dict[str, Costs] = {
    "text": Costs(spelling=3.0),
    "time": Costs(spelling=3.0, per_second=4.0),
}
MAX_VOTES = 50_000_000
"""The most words x systems per utterance that one network takes: about 5 GB."""
_UNKNOWN = array("d", [np.nan])


def build_network(
    systems: Systems,
    alignment: Alignment = "text",
    *,
    ids: Iterable[str] | None = None,
    order: Sequence[str] = (),
    key: Callable[[str], str] | None = None,
) -> WordNetwork:
    """Align the systems' words, one system after another.

    Systems join in the given `order`. Those that it does not name follow, starting in each
    utterance with the one most like the rest, so the order of `systems` never matters.
    `ids` defaults to every utterance that any system has. Words with the same `key` are one
    candidate, and the network keeps how each vote was written.
    """
    if alignment not in COSTS:
        raise unknown_choice("alignment", alignment, COSTS)
    if not systems:
        raise InputError("there are no systems to combine")
    names = tuple(sorted(systems))
    ids = tuple(sorted(set().union(*systems.values())) if ids is None else ids)
    utterance, system, items = _gather(fill_missing_unless_crowd(systems, ids), names, ids)
    hypotheses = list(map(columns_of, items))
    lengths = np.array([len(words.texts) for words in hypotheses], int)
    _check_size(utterance, lengths)

    texts = chain.from_iterable(words.texts for words in hypotheses)
    numbers = defaultdict(count(1).__next__, {"": NO_WORD})
    tokens = forms = np.fromiter(map(numbers.__getitem__, texts), np.int32, lengths.sum())
    written = tuple(numbers)
    if key:
        numbers = defaultdict(count(1).__next__, {"": NO_WORD})
        tokens = np.array([numbers[text and key(text)] for text in written], np.int32)[forms]
    voices, speakers = _speakers(items, hypotheses, [names[place] for place in system.tolist()])
    starts = _floats([words.starts for words in hypotheses])
    ends = _floats([words.ends for words in hypotheses])
    confidences = _floats([words.confidences for words in hypotheses])

    ranks = np.array([order.index(name) if name in order else len(order) for name in names])
    oddness = _oddness(tokens, lengths, utterance)
    seating = _seat(np.lexsort((system, oddness, ranks[system], utterance)), utterance, len(ids))
    times = np.where(np.isnan(ends), starts, (starts + ends) / 2) if alignment == "time" else None
    table, offsets = _align_seats(
        Ragged(tokens, offsets_of(lengths), times),
        seating,
        COSTS[alignment],
        spelling_masks(list(numbers)),
    )
    return WordNetwork(
        ids,
        names,
        tuple(numbers),
        take(system, seating, EMPTY_SEAT),
        offsets,
        _tokens_of(table, tokens, seating, offsets),
        take(starts, table, np.nan),
        take(ends, table, np.nan),
        take(confidences, table, np.nan),
        speakers=take(speakers, table, -1) if voices else None,
        voices=voices,
        forms=take(forms, table, NO_WORD) if key else None,
        written=written if key else (),
    )


def _gather(
    systems: Systems, names: Sequence[str], ids: Sequence[str]
) -> tuple[np.ndarray, np.ndarray, list[Transcript]]:
    """The utterance, the system and the transcript of every hypothesis that takes part."""
    places = {id: place for place, id in enumerate(ids)}
    rows = [
        (places[id], system, transcript)
        for system, name in enumerate(names)
        for id, transcript in systems[name].items()
        if id in places
    ]
    utterance, voter = (np.array([row[field] for row in rows], int) for field in (0, 1))
    return utterance, voter, [row[2] for row in rows]


def _speakers(
    items: Sequence[Transcript], hypotheses: Sequence[WordColumns], systems: Sequence[str]
) -> tuple[tuple[Voice, ...], np.ndarray]:
    """The voices, and each word's or -1. There are none if there is nothing to vote on."""
    labels = {(item.id, item.speaker) for item in items if item.speaker and item.segment}
    if len(labels) == len(dict(labels)) and not any(words.speakers for words in hypotheses):
        return (), np.empty(0, np.int32)
    # A system that names no recording still speaks of the one that the others name.
    recordings = {item.id: recording_of(item) for item in items if item.segment}
    numbers: dict[Voice, int] = defaultdict(count().__next__)
    turns, lengths = [], []
    for item, words, system in zip(items, hypotheses, systems, strict=True):
        recording = recordings.get(item.id, item.id)
        runs = [(name, len(list(run))) for name, run in groupby(words.speakers or ())]
        for name, length in runs or [(item.speaker, len(words.texts))]:
            turns.append(numbers[Voice(system, recording, name)] if name and length else -1)
            lengths.append(length)
    return tuple(numbers), np.repeat(np.array(turns, np.int32), lengths)


def _check_size(utterance: np.ndarray, lengths: np.ndarray) -> None:
    seats = np.bincount(utterance)
    votes = seats.max(initial=0) * (lengths / seats[utterance]).sum()
    if votes > MAX_VOTES:
        raise InputError(
            f"the word network would hold {votes:,.0f} votes, and the limit is {MAX_VOTES:,}. "
            "Combine the utterances in several parts."
        )


def _floats(columns: Iterable[Sequence[float | None]]) -> np.ndarray:
    """The columns end to end, with NaN for None."""
    values = array("d")
    for column in columns:
        if column and column[0] is None and column.count(None) == len(column):
            values += _UNKNOWN * len(column)
        else:
            values.frombytes(np.fromiter(column, float, len(column)).tobytes())
    return np.array(values)


def _oddness(tokens: np.ndarray, lengths: np.ndarray, utterance: np.ndarray) -> np.ndarray:
    """`[hypotheses]`: how many word pairs each does not share with the others of its utterance.

    It stands in for the summed edit distance, which is not linear in the length.
    """
    hypothesis = np.repeat(np.arange(len(lengths)), lengths)
    first = np.diff(hypothesis, prepend=-1) > 0
    pairs = mix(utterance[hypothesis], np.where(first, NO_WORD, np.roll(tokens, 1)), tokens)
    # With the hypothesis in place of a key's lowest bits, one sort orders by both.
    bits = len(lengths).bit_length()
    uses = np.sort((pairs >> np.uint64(bits + 2)).astype(np.int64) << bits | hypothesis)
    pairs, hypothesis = uses >> bits, uses & ((1 << bits) - 1)
    # Numbering a pair's repeats within a hypothesis turns its bag of pairs into a set.
    kinds = _run_starts(pairs) + np.arange(len(uses)) - _run_starts(uses)
    shared = np.bincount(hypothesis, np.bincount(kinds)[kinds], len(lengths))
    return np.bincount(utterance)[utterance] * lengths - 2 * shared


def _run_starts(ordered: np.ndarray) -> np.ndarray:
    """For each of the sorted integers, the index of the first that equals it."""
    is_first = np.diff(ordered, prepend=-1) > 0
    return np.maximum.accumulate(is_first * np.arange(len(ordered)))


def _seat(queue: np.ndarray, utterance: np.ndarray, utterances: int) -> np.ndarray:
    """`[utterances, seats]`: the hypothesis in each seat, from a queue sorted by utterance."""
    sizes = np.bincount(utterance, minlength=utterances)
    seating = np.full((utterances, sizes.max(initial=1)), EMPTY_SEAT)
    seating[np.arange(seating.shape[1]) < sizes[:, None]] = queue
    return seating


def _align_seats(
    words: Ragged, seating: np.ndarray, costs: Costs, spellings: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """`[slots, seats]` indices into `words` (-1: none), and where each utterance's slots start."""

    def join(
        table: np.ndarray, offsets: np.ndarray, seated: np.ndarray, newcomers: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        lengths = take(np.diff(words.offsets), newcomers, 0)
        joining = offsets_of(lengths)
        shifts = words.offsets[newcomers] - joining[:-1]
        rows = (np.arange(joining[-1]) + np.repeat(shifts, lengths)).astype(np.int32)
        slot_times = word_times = None
        if words.times is not None:
            slot_times, word_times = row_means(take(words.times, table, np.nan)), words.times[rows]
        path = align_to_slots(
            Ragged(_tokens_of(table, words.tokens, seated, offsets), offsets, slot_times),
            seated != EMPTY_SEAT,
            Ragged(words.tokens[rows], joining, word_times),
            costs,
            spellings,
        )
        columns = [take(table, path.slots, -1), take(rows, path.words, -1)]
        return np.column_stack(columns), path.offsets

    table, offsets = np.empty((0, 0), np.int32), np.zeros(len(seating) + 1, np.int64)
    for seat in track(range(seating.shape[1]), "Aligning"):
        table, offsets = join(table, offsets, seating[:, :seat], seating[:, seat])
    # Among three, one misplaced word turns a vote. So the first two, which were aligned without
    # seeing the third, each leave and join again.
    for seat in (1, 0) if seating.shape[1] == 3 else ():
        others = np.delete(table, seat, 1)
        kept = np.count_nonzero(others >= 0, axis=1) > 0
        table, offsets = join(
            others[kept], offsets_of(kept)[offsets], np.delete(seating, seat, 1), seating[:, seat]
        )
        table = np.insert(table[:, :-1], seat, table[:, -1], 1)
    return table, offsets


def _tokens_of(
    table: np.ndarray, tokens: np.ndarray, seating: np.ndarray, offsets: np.ndarray
) -> np.ndarray:
    taken = (seating != EMPTY_SEAT)[owners(offsets)]
    return np.where(taken, take(tokens, table, NO_WORD), EMPTY_SEAT)
