"""JSON and JSON lines, of whichever service or tool wrote them."""

import re

from asr_fusion.transcripts.formats.json import nemo, whisper
from asr_fusion.transcripts.formats.json.nemo import write as write_jsonl
from asr_fusion.transcripts.formats.json.seglst import write as write_seglst
from asr_fusion.transcripts.formats.json.whisper import write as write_json
from asr_fusion.transcripts.formats.source import Source
from asr_fusion.transcripts.records import Transcript

__all__ = ["looks_like", "names_recordings", "read", "write_json", "write_jsonl", "write_seglst"]


def looks_like(source: Source) -> bool:
    """Whether the text opens as JSON or JSON lines do."""
    return bool(re.match(r'\s*\[?\s*\{\s*"', source.text))


def names_recordings(source: Source) -> bool:
    """Whether the ids stand in the file. If not, the file's name is its recording's."""
    return ".jsonl" in source.path.name.lower() or nemo.looks_like(source)


def read(source: Source) -> list[Transcript]:
    return nemo.read(source) if names_recordings(source) else whisper.read(source)
