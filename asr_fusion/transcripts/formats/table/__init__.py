"""Tables: a row for each utterance or for each turn, and perhaps a column for each system."""

from asr_fusion.transcripts.formats.table.reading import (
    Systems,
    looks_like,
    read_sheets,
    read_systems,
)
from asr_fusion.transcripts.formats.table.writing import write_systems

__all__ = ["Systems", "looks_like", "read_sheets", "read_systems", "write_systems"]
