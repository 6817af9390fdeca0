"""JSON and JSON lines, of whichever service or tool wrote them.

    text --parsing--> messages --a dialect's reader--> passages --assembling--> transcripts

Each format is a `Dialect` in `services` or `tools`, and is listed in `catalogue`.
"""

import re
from dataclasses import replace
from itertools import chain, islice

from asr_fusion.base.errors import InputError
from asr_fusion.transcripts.formats.json import catalogue, parsing
from asr_fusion.transcripts.formats.json.assembling import assemble
from asr_fusion.transcripts.formats.json.node import Node
from asr_fusion.transcripts.formats.json.writing import write_json, write_jsonl, write_seglst
from asr_fusion.transcripts.formats.source import Source
from asr_fusion.transcripts.records import Transcript

__all__ = ["looks_like", "names_recordings", "read", "write_json", "write_jsonl", "write_seglst"]

_OPENING = re.compile(r'\s*+(?:\[\s*+)?\{\s*+"')
_SAMPLE_MESSAGES = 200
_SAMPLE_CHARACTERS = 1 << 18


def looks_like(source: Source) -> bool:
    """Whether the text opens as JSON or JSON lines do."""
    return bool(_OPENING.match(source.text))


def names_recordings(source: Source) -> bool:
    """Whether the format is one of rows with ids. If not, the file's name is its recording's."""
    opening = source.text[:_SAMPLE_CHARACTERS].lstrip()
    if opening.startswith("["):  # A list can be parsed only whole, so close it after one entry.
        opening = parsing.first_entry(opening)
    sample: list[Node] = []
    try:
        sample.extend(islice(parsing.messages(replace(source, text=opening)), 2))
    except InputError:  # The opening may end anywhere, and `read` reports what is really wrong.
        if not sample:
            return '"audio_filepath"' in opening
    dialect = catalogue.find_dialect(sample)
    return dialect.names_recordings if dialect else parsing.is_named_as_lines(source)


def read(source: Source) -> list[Transcript]:
    """One transcript for each recording and channel."""
    messages = parsing.messages(source)
    sample = list(islice(messages, _SAMPLE_MESSAGES))
    if not any(message.data for message in sample) and len(sample) < _SAMPLE_MESSAGES:
        silence = assemble(source, [])
        is_empty_list = not sample and (source.text.strip() or parsing.is_named_as_lines(source))
        return [] if is_empty_list else silence
    dialect = catalogue.find_dialect(sample)
    if dialect is None:
        raise catalogue.unknown_format(sample)
    return assemble(source, dialect.read(catalogue.messages_of(dialect, chain(sample, messages))))
