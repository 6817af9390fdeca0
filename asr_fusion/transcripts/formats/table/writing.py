"""Writing any number of systems as one table."""

from collections.abc import Iterable, Mapping

from asr_fusion.transcripts.formats.passages import speaker_turns
from asr_fusion.transcripts.formats.source import seconds
from asr_fusion.transcripts.records import Seconds, Transcript
from asr_fusion.transcripts.tables import format_table

_HEADER = ["id", "system", "text", "speaker", "start", "end"]


def write_systems(systems: Mapping[str, Iterable[Transcript]], separator: str) -> str:
    """A row for each transcript, or with several speakers a row with times for each turn."""
    items = [(item.id, name, speaker_turns(item)) for name, own in systems.items() for item in own]
    rows = [
        [id, name, turn.text, turn.speaker or "", _time(turn.start), _time(turn.end)]
        for id, name, turns in items
        for turn in turns
    ]
    width = 6 if len(rows) > len(items) else 4 if any(row[3] for row in rows) else 3
    return format_table((row[:width] for row in [_HEADER, *rows]), separator)


def _time(time: Seconds | None) -> str:
    return "" if time is None else seconds(time)
