"""Kaldi text: `id words`, one utterance per line."""

from collections.abc import Sequence

from asr_fusion.transcripts.formats.source import Source, one_field
from asr_fusion.transcripts.records import Transcript, split_words, words_from_columns


def read(source: Source) -> list[Transcript]:
    rows = ((number, split_words(line)) for number, line in source.lines())
    return source.unique(
        (number, Transcript(fields[0], words_from_columns(fields[1:]))) for number, fields in rows
    )


def write(transcripts: Sequence[Transcript]) -> str:
    return "".join(" ".join([one_field(item.id), *item.tokens]) + "\n" for item in transcripts)
