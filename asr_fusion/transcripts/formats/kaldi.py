"""Kaldi text: `id words`, one utterance per line. Also its N-best lists, with ids `NAME-RANK`."""

import logging
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from rapidfuzz.distance import Levenshtein

from asr_fusion.transcripts.alternatives import Choice, with_lists
from asr_fusion.transcripts.decoding import read_text
from asr_fusion.transcripts.formats.lattices import KALDI_LM_WEIGHT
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
    transcripts = read_lines(source)
    if are_rivals(lists := n_best_lists(transcripts)):
        logger.warning(
            "%s looks like an N-best list, yet each line is read as an utterance. "
            "To read only the best of each, such as '%s-1', give --format nbest",
            *(source.path, next(iter(lists))),
        )
    return transcripts


def read_best(source: Source) -> list[Transcript]:
    """The first of each N-best list. Other Kaldi text, such as the references, is read whole."""
    transcripts = read_lines(source)
    lists = n_best_lists(transcripts)
    if not lists or (source.is_reference and not are_rivals(lists)):
        return transcripts
    best = [replace(readings[1], id=id) for id, readings in lists.items()]
    if not source.alternatives:
        return best
    scores = _scores_beside(source)
    ranked = ([it for _, it in sorted(readings.items())] for readings in lists.values())
    return [
        with_lists(item, [[Choice(it.tokens, scores.get(it.id)) for it in readings]])
        for item, readings in zip(best, ranked, strict=True)
    ]


def looks_like_n_best(source: Source) -> bool:
    ids = (line.split(maxsplit=1)[0] for line in source.opening)
    return all(map(_RANKED.fullmatch, ids)) and are_rivals(n_best_lists(read_lines(source)))


def read_lines(source: Source) -> list[Transcript]:
    return source.unique(_numbered(source))


def read_numbers(source: Source) -> dict[str, float | None]:
    """Lines of `id number`."""
    return {it.id: source.number(it.text, line, "score") for line, it in _numbered(source)}


def write(transcripts: Sequence[Transcript]) -> str:
    lines = (f"{one_field(item.id)} {running_text(columns_of(item))}" for item in transcripts)
    return "".join(line.rstrip(" ") + "\n" for line in lines)


def _scores_beside(source: Source) -> dict[str, float]:
    """From the files `ac_cost` and `lm_cost` of `nbest-to-linear`, if both lie beside the text."""
    paths = [source.path.with_name(name) for name in ("ac_cost", "lm_cost")]
    if not all(path.is_file() for path in paths):
        return {}
    acoustic, graph = (read_numbers(Source(path, read_text(path))) for path in paths)
    return {
        id: -(cost / KALDI_LM_WEIGHT + other)
        for id, cost in acoustic.items()
        if cost is not None and (other := graph.get(id)) is not None
    }


def _numbered(source: Source) -> Iterator[tuple[int, Transcript]]:
    for number, line in source.lines():
        id, *rest = line.split(maxsplit=1)  # Even a no-break space ends the id.
        yield number, from_columns(id, WordColumns.bare(split_words("".join(rest))))


def n_best_lists(transcripts: list[Transcript]) -> dict[str, dict[int, Transcript]]:
    """Each utterance's readings by rank, or nothing unless all ids end in ranks from 1 up."""
    lists: dict[str, dict[int, Transcript]] = {}
    for item in transcripts:
        if not (match := _RANKED.fullmatch(item.id)):
            return {}
        lists.setdefault(match[1], {})[int(match[2])] = item
    return lists if all(max(ranks) == len(ranks) for ranks in lists.values()) else {}


def are_rivals(lists: dict[str, dict[int, Transcript]]) -> bool:
    """A speaker's utterances are numbered in the same way, but they do not resemble each other."""
    similarities = [
        Levenshtein.normalized_similarity(*(ranks[n].text[:_COMPARED_CHARACTERS] for n in (1, 2)))
        for ranks in lists.values()
        if len(ranks) > 1
    ]
    return sum(similarities) > 0.6 * len(similarities)
