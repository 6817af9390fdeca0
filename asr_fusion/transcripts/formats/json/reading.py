"""Telling a file's dialect, and reading it."""

from dataclasses import replace
from itertools import chain, islice

from asr_fusion.base.errors import InputError
from asr_fusion.transcripts.formats.json import catalogue, parsing
from asr_fusion.transcripts.formats.json.assembling import assemble
from asr_fusion.transcripts.formats.json.node import Node
from asr_fusion.transcripts.formats.source import Source
from asr_fusion.transcripts.limits import MAX_WORDS
from asr_fusion.transcripts.records import Transcript

_SAMPLE_MESSAGES = 200
_SAMPLE_CHARACTERS = 1 << 18
# Each word may come with a segment of its own, or with an item for the space after it.
_MAX_OBJECTS = 2 * MAX_WORDS + 1


def names_recordings(source: Source) -> bool:
    if (sample := _first_messages(source)) is None:
        return '"audio_filepath"' in source.text[:_SAMPLE_CHARACTERS]
    dialect = catalogue.find_dialect(sample)
    return dialect.names_recordings if dialect else parsing.is_named_as_lines(source)


def read(source: Source) -> list[Transcript]:
    _refuse_endless_list(source)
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


def _first_messages(source: Source) -> list[Node] | None:
    """At a cost that does not grow with the file. None if the first is very long, or broken."""
    opening = source.text[:_SAMPLE_CHARACTERS].lstrip()
    if opening.startswith("["):  # A list can be parsed only whole, so close it after one entry.
        opening = parsing.first_entry(opening)
    sample: list[Node] = []
    try:
        sample.extend(islice(parsing.messages(replace(source, text=opening)), 2))
    except InputError:  # The opening may end anywhere, and `read` reports what is really wrong.
        return sample or None
    return sample


def _refuse_endless_list(source: Source) -> None:
    """Where the file is one list of a recording's words, they are counted without parsing it."""
    if source.text.count("{") <= _MAX_OBJECTS:
        return
    if (sample := _first_messages(source)) is None:
        is_one_list = source.text.count("[") == 1
    else:
        is_one_list = catalogue.find_dialect(sample) in catalogue.LISTS_OF_PARTS
    if is_one_list:
        raise Node({}, source).too_long()
