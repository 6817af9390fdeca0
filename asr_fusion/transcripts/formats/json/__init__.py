"""JSON and JSON lines, of whichever service or tool wrote them.

    text --parsing--> messages --a dialect's reader--> passages --assembling--> transcripts

Each format is a `Dialect` in `services` or `tools`, and is listed in `catalogue`. They are imported
only once a file turns out to be JSON.
"""

import re

from asr_fusion.transcripts.formats.json.writing import write_json as write_json
from asr_fusion.transcripts.formats.json.writing import write_jsonl as write_jsonl
from asr_fusion.transcripts.formats.json.writing import write_seglst as write_seglst
from asr_fusion.transcripts.formats.source import Source
from asr_fusion.transcripts.records import Transcript

_OPENING = re.compile(r'\s*+(?:\[\s*+)?\{\s*+"')


def looks_like(source: Source) -> bool:
    """Whether the text opens as JSON or JSON lines do."""
    return bool(_OPENING.match(source.text))


def names_recordings(source: Source) -> bool:
    """Whether the format is one of rows with ids. If not, the file's name is its recording's."""
    from asr_fusion.transcripts.formats.json import reading

    return reading.names_recordings(source)


def read(source: Source) -> list[Transcript]:
    """One transcript for each recording and channel."""
    from asr_fusion.transcripts.formats.json import reading

    return reading.read(source)
