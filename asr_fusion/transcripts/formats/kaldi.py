"""Kaldi text: `id words`, one utterance per line."""

from collections.abc import Sequence

from asr_fusion.transcripts.formats.source import Source, one_field
from asr_fusion.transcripts.records import Transcript, WordColumns, from_columns, split_words


def read(source: Source) -> list[Transcript]:
    rows = ((number, split_words(line)) for number, line in source.lines())
    return source.unique(
        (number, from_columns(fields[0], WordColumns.bare(fields[1:]))) for number, fields in rows
    )


def write(transcripts: Sequence[Transcript]) -> str:
    return "".join(" ".join([one_field(item.id), *item.tokens]) + "\n" for item in transcripts)
