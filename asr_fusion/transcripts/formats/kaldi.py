"""Kaldi text: `id words`, one utterance per line. Also its N-best lists, with ids `NAME-RANK`."""

import logging
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from rapidfuzz.distance import Levenshtein

from asr_fusion.transcripts.formats.source import Source, one_field
from asr_fusion.transcripts.records import (
    Transcript,
    WordColumns,
    columns_of,
    from_columns,
    split_words,
)
from asr_fusion.transcripts.scripts import running_text

logger = logging.getLogger(__name__)

_RANKED = re.compile(r"(.+)-([1-9]\d{0,5})")
_COMPARED_CHARACTERS = 500


def read(source: Source) -> list[Transcript]:
    transcripts = source.unique(_numbered(source))
    if _are_rivals(lists := _n_best_lists(transcripts)):
        logger.warning(
            "%s looks like an N-best list, yet each line is read as an utterance. "
            "To read only the best of each, such as '%s-1', give --format nbest",
            *(source.path, next(iter(lists))),
        )
    return transcripts


def read_best(source: Source) -> list[Transcript]:
    """The first of each N-best list. Other Kaldi text, such as the references, is read whole."""
    transcripts = source.unique(_numbered(source))
    lists = _n_best_lists(transcripts)
    if not lists or (source.is_reference and not _are_rivals(lists)):
        return transcripts
    return [replace(readings[1], id=id) for id, readings in lists.items()]


def write(transcripts: Sequence[Transcript]) -> str:
    lines = (f"{one_field(item.id)} {running_text(columns_of(item))}" for item in transcripts)
    return "".join(line.rstrip(" ") + "\n" for line in lines)


def _numbered(source: Source) -> Iterator[tuple[int, Transcript]]:
    for number, line in source.lines():
        id, *rest = line.split(maxsplit=1)  # Even a no-break space ends the id.
        yield number, from_columns(id, WordColumns.bare(split_words("".join(rest))))


def _n_best_lists(transcripts: list[Transcript]) -> dict[str, dict[int, Transcript]]:
    """Each utterance's readings by rank, or nothing unless all ids end in ranks from 1 up."""
    lists: dict[str, dict[int, Transcript]] = {}
    for item in transcripts:
        if not (match := _RANKED.fullmatch(item.id)):
            return {}
        lists.setdefault(match[1], {})[int(match[2])] = item
    return lists if all(max(ranks) == len(ranks) for ranks in lists.values()) else {}


def _are_rivals(lists: dict[str, dict[int, Transcript]]) -> bool:
    """A speaker's utterances are numbered in the same way, but they do not resemble each other."""
    similarities = [
        Levenshtein.normalized_similarity(*(ranks[n].text[:_COMPARED_CHARACTERS] for n in (1, 2)))
        for ranks in lists.values()
        if len(ranks) > 1
    ]
    return sum(similarities) > 0.6 * len(similarities)
