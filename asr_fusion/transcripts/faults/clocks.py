"""A system whose clock runs a fixed time ahead of the others', or behind it."""

import logging
from collections.abc import Mapping

from rapidfuzz.distance import Levenshtein

from asr_fusion.transcripts.alternatives import lattice_of, with_lattice
from asr_fusion.transcripts.letters import letters_of
from asr_fusion.transcripts.records import (
    Seconds,
    Transcript,
    Transcripts,
    WordColumns,
    columns_of,
    from_columns,
)
from asr_fusion.transcripts.scripts import split_unspaced

logger = logging.getLogger(__name__)

TOLERANCE: Seconds = 0.5
"""Clocks that differ by less than this are one clock."""
_SEGMENT_TOLERANCE: Seconds = 2.0
_SEGMENT_SLACK: Seconds = 20.0
"""A word may lie anywhere in its segment. This is shared among the words, as that averages out."""
_FEWEST_WORDS = 3
_SAMPLE = 100
"""Clocks are compared on this many words at each end of a recording."""


def on_one_clock(systems: Mapping[str, Transcripts]) -> dict[str, Transcripts]:
    """The systems on the clock that most share in each recording; of equals, on the earliest."""
    timed: dict[str, dict[str, WordColumns]] = {}
    for name in sorted(systems):
        for id, item in systems[name].items():
            if not (words := columns_of(item)).is_bare and _first_start(words) is not None:
                timed.setdefault(id, {})[name] = words
    offsets: dict[str, dict[str, Seconds]] = {}
    for id, versions in timed.items():
        for name, offset in _offsets(versions).items():
            offsets.setdefault(name, {})[id] = offset
    result = dict(systems)
    for name, by_id in offsets.items():
        shifted = {id: _shifted(systems[name][id], -offset) for id, offset in by_id.items()}
        result[name] = {**systems[name], **shifted}
        logger.warning("%s: %s. Its times are moved to the others' clock", name, _describe(by_id))
    return result


def on_clock_of(references: Transcripts, system: Transcripts, name: str) -> dict[str, Transcript]:
    """Those of the system's recordings that are off from the references' clock, moved onto it."""
    offsets = {}
    for id in sorted(system.keys() & references.keys()):
        words = columns_of(references[id])
        offset = _offset_between(columns_of(system[id]), words)
        if offset and abs(offset) > _SEGMENT_TOLERANCE + _SEGMENT_SLACK / len(words.texts):
            offsets[id] = offset
    if offsets:
        logger.warning("%s: %s. Its words are matched by their text", name, _describe(offsets))
    return {id: _shifted(system[id], -offset) for id, offset in offsets.items()}


def _describe(offsets: Mapping[str, Seconds]) -> str:
    """The offsets of one system's recordings, for a warning."""
    id, offset = next(iter(offsets.items()))
    more = f", and is off in {len(offsets) - 1} more" if len(offsets) > 1 else ""
    return f"its clock runs {abs(offset):.1f} s {'late' if offset > 0 else 'early'} in '{id}'{more}"


def _offsets(versions: Mapping[str, WordColumns]) -> dict[str, Seconds]:
    """The offset of each version of one recording that is not on the shared clock."""
    firsts = [_first_start(words) or 0.0 for words in versions.values()]
    is_short = all(len(words.texts) < _SAMPLE for words in versions.values())
    if is_short and max(firsts) - min(firsts) <= TOLERANCE:
        return {}
    choices = []
    for clock in versions.values():
        gaps = {name: _offset_between(words, clock) for name, words in versions.items()}
        sharing = list(gaps.values()).count(0.0)
        off = {name: gap for name, gap in gaps.items() if gap}
        if 2 * sharing > len(versions):
            return off
        choices.append(((sharing, len(off), sum(off.values())), off))
    return max(choices, key=lambda choice: choice[0])[1]


def _offset_between(words: WordColumns, others: WordColumns) -> Seconds | None:
    """How much later `words` are than `others`: 0 on one clock, None if by no steady amount."""
    if words is others:
        return 0.0
    opening = _steady_gap(words.between(0, _SAMPLE), others.between(0, _SAMPLE))
    if not opening:
        return opening
    closing = _steady_gap(words.between(-_SAMPLE, None), others.between(-_SAMPLE, None))
    return opening if closing is None or abs(closing - opening) < _leeway(opening) else None


def _steady_gap(words: WordColumns, others: WordColumns) -> Seconds | None:
    (texts, times), (other_texts, other_times) = _timed_units(words), _timed_units(others)
    gaps = sorted(
        times[block.a + step] - other_times[block.b + step]
        for block in Levenshtein.opcodes(texts, other_texts).as_matching_blocks()
        for step in range(block.size)
    )
    # Any two passages have some words in common.
    if len(gaps) < max(_FEWEST_WORDS, min(len(texts), len(other_texts)) / 2):
        return None
    quarter = len(gaps) // 4
    low, median, high = gaps[quarter], gaps[len(gaps) // 2], gaps[-1 - quarter]
    if abs(median) <= TOLERANCE:
        return 0.0
    return median if high - low < _leeway(median) else None


def _leeway(offset: Seconds) -> Seconds:
    """How far gaps may differ and be one offset. Words that share a cue's time stray further."""
    return min(abs(offset) / 3, 5.0)


def _timed_units(words: WordColumns) -> tuple[list[str], list[Seconds]]:
    timed = [
        (letters_of(unit), start)
        for text, start in zip(words.texts, words.starts, strict=True)
        if start is not None
        for unit in split_unspaced(text)
    ]
    return [text for text, _ in timed], [start for _, start in timed]


def _first_start(words: WordColumns) -> Seconds | None:
    return next((start for start in words.starts if start is not None), None)


def _shifted(item: Transcript, shift: Seconds) -> Transcript:
    words = columns_of(item)
    starts, ends = (
        [None if time is None else max(time + shift, 0.0) for time in times]
        for times in (words.starts, words.ends)
    )
    moved = words._replace(starts=starts, ends=ends)
    return with_lattice(from_columns(item.id, moved, item.speaker, item.segment), lattice_of(item))
