"""Tables with a row for each turn, segment or word of a recording."""

import logging
import re
from collections.abc import Iterable
from dataclasses import replace

from asr_fusion.transcripts.formats.prose.plain import spoken
from asr_fusion.transcripts.formats.source import Source
from asr_fusion.transcripts.formats.table.columns import Header
from asr_fusion.transcripts.formats.turns import CLOCK, Turn, clock_time, joined_pieces, recording
from asr_fusion.transcripts.records import Seconds, Segment, Transcript
from asr_fusion.transcripts.scripts import split_unspaced
from asr_fusion.transcripts.tables import Row

logger = logging.getLogger(__name__)

_TIMES = ("start", "end", "duration")
_CLOCK = re.compile(rf"\[?({CLOCK})(?::\d\d)?\]?")
_IN_SECONDS = re.compile(r"[:;]|\ds$|[.,]\d\d+$")
# No word takes this many seconds, and hardly one so few milliseconds.
_UNITS_PER_WORD = 30


def are_turns(header: Header, systems: Iterable[list[Row]]) -> bool:
    """Rows with ids are utterances, unless they have times and the ids repeat or only count."""
    if not header.names_utterances:
        return True
    return "start" in header.known and any(
        _only_count(header, rows) or len({row.cells["id"] for row in rows}) < len(rows)
        for rows in systems
    )


def read_turns(source: Source, header: Header, rows: list[Row]) -> list[Transcript]:
    scale = 1000 if "start" in header.known and _in_milliseconds(source, header, rows) else 1
    lines = [row.line for row in rows]
    ratings = source.numbers([row.cells.get("confidence", "") for row in rows], lines, "confidence")
    is_one = _only_count(header, rows)
    recordings: dict[str | None, dict[str, list[Turn]]] = {}
    for row, confidence in zip(rows, source.probabilities(ratings, lines), strict=True):
        start, end, duration = (_time(source, row, column, scale) for column in _TIMES)
        if start is not None and end is None and duration is not None:
            end = start + duration
        if start is not None and end is not None and end < start:
            end = start
        speaker = row.cells.get("speaker", "").strip(" ?:") or None
        turn = Turn(row.cells["text"], start, end, speaker, confidence)
        channels = recordings.setdefault(None if is_one else row.cells.get("id"), {})
        channels.setdefault("_".join(row.cells.get("channel", "").split()), []).append(turn)
    transcripts = []
    for id, channels in (recordings or {None: {"": []}}).items():
        for channel, turns in channels.items():
            item = recording(source, _in_order(source, header, turns), id)
            if channel and len(channels) > 1:
                item = replace(item, id=f"{item.id}-{channel}", segment=Segment(item.id, channel))
            transcripts.append(item)
    return transcripts


def _in_order(source: Source, header: Header, turns: list[Turn]) -> Iterable[Turn]:
    turns = list(joined_pieces(turns))
    if header.known.keys() & {"speaker", "confidence"}:
        # A table may list one speaker's turns after the other's.
        timed = "speaker" in header.known and all(turn.start is not None for turn in turns)
        return sorted(turns, key=lambda turn: turn.start or 0.0) if timed else turns
    return spoken(source, turns, len(turns))


def _only_count(header: Header, rows: list[Row]) -> bool:
    """Whether the ids number the segments of one recording, as Whisper's do."""
    if "id" not in header.known or header.known.keys() & {"file", "recording"} or len(rows) < 2:
        return False
    ids = [row.cells["id"] for row in rows]
    counts = any(ids == list(map(str, range(first, first + len(ids)))) for first in (0, 1))
    return counts and len({row.cells.get("start") for row in rows}) > len(rows) / 2


def _time(source: Source, row: Row, column: str, scale: int = 1) -> Seconds | None:
    text = row.cells.get(column, "").strip().replace(";", ":")  # As in drop-frame timecodes.
    if clock := _CLOCK.fullmatch(text):
        return clock_time(clock[1])
    number = source.number(re.sub(r"(?<=\d)s$", "", text), row.line, column)
    return None if number is None else number / scale


def _in_milliseconds(source: Source, header: Header, rows: list[Row]) -> bool:
    """By the header, or else by the pace of the speech if all times are whole numbers."""
    if (stated := header.is_in_milliseconds("start")) is not None:
        return stated
    cells = (row.cells.get(column, "").strip() for row in rows for column in _TIMES)
    times = [[_time(source, row, column) or 0.0 for column in _TIMES] for row in rows]
    if any(map(_IN_SECONDS.search, cells)) or any(time % 1 for own in times for time in own):
        return False
    spent = sum(max(end - start, duration) for start, end, duration in times)
    spent = spent or max((start for start, _, _ in times), default=0.0)
    found = spent > _UNITS_PER_WORD * sum(len(split_unspaced(row.cells["text"])) for row in rows)
    is_whispers = [header.known.get(name) for name in _TIMES] == ["start", "end", None]
    if found and not is_whispers:
        logger.warning(
            "%s: the times are read as milliseconds. If they are seconds, head the column '%s (s)'",
            *(source.path, header.known["start"]),
        )
    return found
