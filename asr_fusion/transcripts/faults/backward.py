"""Word times that run backwards."""

import logging
from bisect import bisect_right
from collections.abc import Sequence
from itertools import pairwise
from typing import cast

from asr_fusion.transcripts.alternatives import lattice_of, with_lattice
from asr_fusion.transcripts.records import (
    Seconds,
    Transcripts,
    WordColumns,
    columns_of,
    from_columns,
)

logger = logging.getLogger(__name__)

JITTER: Seconds = 0.5
"""A word that starts less than this before the one ahead of it is only inexact."""


def without_backward_times(transcripts: Transcripts, name: str) -> Transcripts:
    """The words in their order, with the fewest times taken away that leave the rest rising."""
    mended, count, example = {}, 0, ""
    for id, item in transcripts.items():
        words = columns_of(item)
        if not words.is_bare and (strays := _strays(words)):
            starts, ends = list(words.starts), list(words.ends)
            for index in strays:
                starts[index] = ends[index] = None
            untimed = words._replace(starts=starts, ends=ends)
            plain = from_columns(item.id, untimed, item.speaker, item.segment)
            mended[id] = with_lattice(plain, lattice_of(item))
            count += len(strays)
            example = example or f"'{words.texts[strays[0]]}' in '{id}'"
    if not mended:
        return transcripts
    logger.warning(
        "%s: times run backwards at %d word(s), such as %s. The words keep their order, and "
        "those times are replaced",
        *(name, count, example),
    )
    return {**transcripts, **mended}


def _strays(words: WordColumns) -> list[int]:
    starts = cast(Sequence[Seconds], words.starts)
    try:
        if sorted(starts) == starts:
            return []
    except TypeError:  # Looking for None beforehand would take longer than the sort.
        if words.starts.count(None) == len(starts):
            return []
    # One speaker may well start before another has finished.
    turns: dict[str | None, list[int]] = {}
    for index, start in enumerate(words.starts):
        if start is not None:
            turns.setdefault(words.speakers[index] if words.speakers else None, []).append(index)
    strays = []
    for indices in turns.values():
        times = [starts[index] for index in indices]
        if any(later < earlier - JITTER for earlier, later in pairwise(times)):
            kept = _longest_rising(times)
            strays += [index for place, index in enumerate(indices) if place not in kept]
    return sorted(strays)


def _longest_rising(times: Sequence[Seconds]) -> set[int]:
    """The places of a longest subsequence that never falls."""
    tails: list[Seconds] = []
    lengths = []
    for time in times:
        length = bisect_right(tails, time)
        tails[length : length + 1] = [time]
        lengths.append(length)
    # Ending at the first place that reaches the full length blames the word that jumps back.
    kept, wanted = set(), len(tails) - 1
    for place in range(lengths.index(wanted), -1, -1):
        if lengths[place] == wanted:
            kept.add(place)
            wanted -= 1
    return kept
