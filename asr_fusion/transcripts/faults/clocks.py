"""A system whose clock runs a fixed time ahead of the others', or behind it."""

import logging
from collections.abc import Mapping

from asr_fusion.transcripts.letters import letters_of
from asr_fusion.transcripts.records import (
    Seconds,
    Transcript,
    Transcripts,
    WordColumns,
    columns_of,
    from_columns,
)
from asr_fusion.transcripts.scripts import has_unspaced, split_unspaced

logger = logging.getLogger(__name__)

TOLERANCE: Seconds = 0.5
"""Clocks that differ by less than this are one clock."""
_FEWEST_LANDMARKS = 4
_ENOUGH_WORDS = 400


def on_one_clock(systems: Mapping[str, Transcripts]) -> dict[str, Transcripts]:
    """The systems on the clock that most share in each recording; of equals, on the earliest."""
    timed: dict[str, dict[str, WordColumns]] = {}
    for name in sorted(systems):
        for id, item in systems[name].items():
            if _first_start(words := columns_of(item)) is not None:
                timed.setdefault(id, {})[name] = words
    offsets: dict[str, dict[str, Seconds]] = {}
    for id, versions in timed.items():
        for name, offset in _offsets(versions).items():
            offsets.setdefault(name, {})[id] = offset
    result = dict(systems)
    for name, by_id in offsets.items():
        shifted = {id: _shifted(systems[name][id], -offset) for id, offset in by_id.items()}
        result[name] = {**systems[name], **shifted}
        logger.warning("%s: %s. Its times are moved to the others' clock", name, describe(by_id))
    return result


def describe(offsets: Mapping[str, Seconds]) -> str:
    """The offsets of one system's recordings, for a warning."""
    id, offset = next(iter(offsets.items()))
    more = f", and is off in {len(offsets) - 1} more" if len(offsets) > 1 else ""
    return f"its clock runs {abs(offset):.1f} s {'late' if offset > 0 else 'early'} in '{id}'{more}"


def landmarks(words: WordColumns) -> dict[str, Seconds]:
    """When each of the opening words is first said."""
    opening = words.between(0, _ENOUGH_WORDS)
    starts = dict(zip(opening.texts[::-1], opening.starts[::-1], strict=True))
    return {
        letters_of(unit): start
        for text, start in sorted(starts.items(), key=lambda item: -(item[1] or 0.0))
        if start is not None
        for unit in (split_unspaced(text) if has_unspaced(text) else [text])
    }


def offset_between(times: Mapping[str, Seconds], others: Mapping[str, Seconds]) -> Seconds | None:
    """How much later the landmarks `times` are than `others`: 0 on one clock, None if unclear."""
    gaps = sorted(times[word] - others[word] for word in times.keys() & others.keys())
    if len(gaps) < _FEWEST_LANDMARKS:
        return None
    quarter = len(gaps) // 4
    low, median, high = gaps[quarter], gaps[len(gaps) // 2], gaps[-1 - quarter]
    if abs(median) <= TOLERANCE:
        return 0.0
    # Words that merely share out the time of a cue stray widely, and not all alike.
    return median if high - low < abs(median) / 3 else None


def _offsets(versions: Mapping[str, WordColumns]) -> dict[str, Seconds]:
    """The offset of each version of one recording that is not on the shared clock."""
    firsts = [_first_start(words) or 0.0 for words in versions.values()]
    if max(firsts) - min(firsts) <= TOLERANCE:
        lasts = [words.starts[-1] or 0.0 for words in versions.values()]
        if max(lasts) - min(lasts) <= TOLERANCE:
            return {}
    marks = {name: landmarks(words) for name, words in versions.items()}
    choices = []
    for clock in marks.values():
        gaps = {name: offset_between(times, clock) for name, times in marks.items()}
        sharing = list(gaps.values()).count(0.0)
        off = {name: gap for name, gap in gaps.items() if gap}
        if 2 * sharing > len(marks):
            return off
        choices.append(((sharing, len(off), sum(off.values())), off))
    return max(choices, key=lambda choice: choice[0])[1]


def _first_start(words: WordColumns) -> Seconds | None:
    return next((start for start in words.starts[:10] if start is not None), None)


def _shifted(item: Transcript, shift: Seconds) -> Transcript:
    words = columns_of(item)
    starts, ends = (
        [None if time is None else max(time + shift, 0.0) for time in times]
        for times in (words.starts, words.ends)
    )
    moved = words._replace(starts=starts, ends=ends)
    return from_columns(item.id, moved, item.speaker, item.segment)
