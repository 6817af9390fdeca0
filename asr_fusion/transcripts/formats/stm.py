"""NIST STM: `recording channel speaker start end [<labels>] words`, one segment per line."""

import re
from collections.abc import Iterator, Sequence

from asr_fusion.transcripts.formats.passages import speaker_turns
from asr_fusion.transcripts.formats.source import Source, one_field, seconds
from asr_fusion.transcripts.records import (
    Segment,
    Transcript,
    WordColumns,
    from_columns,
    split_words,
)

_LAYOUT = "an STM line is 'recording channel speaker start end [<labels>] words'"
_LINE = re.compile(r"\S+\s+(?:[A-Za-z]|\d+)\s+\S+\s+\d+\.\d+\s+\d+\.\d+(?:\s|$)")
_LABELS = re.compile(r"<.*>")


def read(source: Source) -> list[Transcript]:
    """One transcript per segment, named `RECORDING-CHANNEL-START-END` with times in ms."""
    return source.unique(_numbered(source))


def looks_like(source: Source) -> bool:
    return bool(source.opening) and all(map(_LINE.match, source.opening))


def write(transcripts: Sequence[Transcript]) -> str:
    """A line for each transcript, or for each of its turns if it has several speakers."""
    lines = []
    for item in transcripts:
        segment = item.segment or Segment(item.id)
        for turn in speaker_turns(item, fill_times=True):
            speaker = "_".join((turn.speaker or item.id).split())
            times = seconds(turn.start or 0.0), seconds(turn.end or 0.0)
            # Without labels, a first word such as <unk> would be read as them.
            labels = "<>" if _LABELS.fullmatch(turn.text.partition(" ")[0]) else ""
            fields = one_field(segment.recording), segment.channel, speaker, *times
            lines.append(" ".join(filter(None, [*fields, labels, turn.text])) + "\n")
    return "".join(lines)


def _numbered(source: Source) -> Iterator[tuple[int, Transcript]]:
    owners: dict[str, str] = {}
    for number, line in source.lines():
        fields = split_words(line)
        if len(fields) < 5:
            raise source.error(number, f"{len(fields)} fields, but {_LAYOUT}. Mend the line")
        recording, channel, speaker = fields[:3]
        start = source.number(fields[3], number, "start")
        end = source.number(fields[4], number, "end")
        if start is None or end is None or end < start:
            raise source.error(number, f"'{fields[3]} {fields[4]}' is no span of time: {_LAYOUT}")
        tokens = fields[6:] if fields[5:] and _LABELS.fullmatch(fields[5]) else fields[5:]
        id = f"{recording}-{channel}-{round(start * 1000):08d}-{round(end * 1000):08d}"
        if owners.setdefault(id, speaker) != speaker:
            id = f"{id}-{speaker}"
        segment = Segment(recording, channel, start, end)
        yield number, from_columns(id, WordColumns.bare(tokens), speaker, segment)
