"""NIST CTM: `recording channel start duration word [confidence]`, one word per line."""

import logging
import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from itertools import compress, count, pairwise, takewhile, zip_longest
from operator import add, attrgetter, ne
from sys import intern
from typing import cast

from asr_fusion.transcripts.formats.source import LINE_END, Source, grid, one_field, seconds
from asr_fusion.transcripts.markup import CLOSE, NOTHING, OPEN, OR
from asr_fusion.transcripts.records import (
    Seconds,
    Segment,
    Transcript,
    WordColumns,
    columns_of,
    from_columns,
    split_words,
)
from asr_fusion.transcripts.timing import ordered_spans

logger = logging.getLogger(__name__)

_LAYOUT = "a CTM line is 'recording channel start duration word [confidence]'"
_LINE = re.compile(r"\S+\s+\S+\s+\d+\.\d+\s+\d+\.\d+\s+\S+(\s+\S+)?")
_SAMPLE = 10
_LONGEST_WORD: Seconds = 10
_NO_SPEAKER = ("", "null", "unknown", "na", "<na>")
_ALTERNATION_MARKS = {"<ALT_BEGIN>": OPEN, "<ALT>": OR, "<ALT_END>": CLOSE}
_ALTERNATION_LAYOUT = "choices stand between <ALT_BEGIN> and <ALT_END>, parted by <ALT>"


def read(source: Source) -> list[Transcript]:
    """One transcript per recording, sorted by time. With several channels, ids are `NAME-A`."""
    lines, columns = _columns(source)
    if not lines:
        return []
    if "<ALT" in source.text or "<alt" in source.text:
        lines, columns = _with_alternations(source, lines, columns)
    starts = _times(source, columns[2], lines, "start")
    durations = _times(source, columns[3], lines, "duration")
    if len(durations) > 2 and min(durations[:_SAMPLE]) > _LONGEST_WORD:
        message = "%s: a word such as '%s' would last %g s. Convert the times to seconds"
        logger.warning(message, source.path, columns[4][0], durations[0])
    confidences: Sequence[float | None] = [None] * len(lines)
    if len(columns) > 5:
        confidences = source.probabilities(source.numbers(columns[5], lines, "confidence"), lines)
    texts = list(map(intern, columns[4]))
    words = WordColumns(texts, starts, list(map(add, starts, durations)), confidences)
    if len(columns) > 7:
        speakers = [None if name.lower() in _NO_SPEAKER else name for name in columns[7]]
        words = words._replace(speakers=speakers if any(speakers) else None)

    channels: dict[tuple[str, str], list[WordColumns]] = {}
    for first, last in pairwise(_changes(columns[0], columns[1])):
        key = columns[0][first], columns[1][first]
        channels.setdefault(key, []).append(words.between(first, last))
    channel_counts = Counter(recording for recording, _ in channels)
    return [
        from_columns(
            recording if channel_counts[recording] == 1 else f"{recording}-{channel}",
            _in_time_order(WordColumns.joined(runs), source.alternations),
            segment=Segment(recording, channel),
        )
        for (recording, channel), runs in channels.items()
    ]


def write(transcripts: Sequence[Transcript]) -> str:
    lines = []
    untimed = 0
    for transcript in transcripts:
        segment = transcript.segment or Segment(transcript.id)
        prefix = f"{one_field(segment.recording)} {segment.channel}"
        words = columns_of(transcript)
        spans = ordered_spans(words, segment.start, segment.end)
        untimed += bool(spans) and all(start is None for start in words.starts)
        ratings = map(_rating, words.confidences)
        lines += [
            f"{prefix} {seconds(start)} {_duration(end - start)} {text}{rating}\n"
            for text, (start, end), rating in zip(words.texts, spans, ratings, strict=True)
        ]
    if untimed:
        logger.warning("CTM needs word times: those of %d utterances are made up", untimed)
    return "".join(lines)


# Durations and confidences take few values, and looking one up is quicker than formatting it.
_duration = lru_cache(maxsize=1 << 14)(seconds)


@lru_cache(maxsize=1 << 14)
def _rating(confidence: float | None) -> str:
    return "" if confidence is None else f" {confidence:.4f}"


def looks_like(source: Source) -> bool:
    return bool(source.opening) and all(map(_LINE.fullmatch, source.opening[:5]))


def _columns(source: Source) -> tuple[Sequence[int], list[Sequence[str]]]:
    """The line numbers, and five or more columns of fields."""
    body = source.text.strip()
    if ";;" not in body:
        fields, size = split_words(body.replace("\n", f" {LINE_END} ")), body.count("\n") + 1
        if columns := grid(fields, size, 6) or grid(fields, size, 5):
            first = source.text.count("\n", 0, source.text.index(body[0])) + 1
            return range(first, first + size), list(columns)
    lines, rows = [], []
    for number, line in source.lines():
        row = split_words(line)
        # Rich-transcription CTM adds a token type and a speaker.
        if not 5 <= len(row) <= 8:
            raise source.error(number, f"{len(row)} fields, but {_LAYOUT}. Mend or remove the line")
        lines.append(number)
        rows.append(row)
    if len(rows) > 2 and source.text[-1] != "\n" and len(rows[-1]) < min(map(len, rows[:-1])):
        raise source.error(
            lines[-1], "the file seems cut off in this line. If it is whole, end it with a new line"
        )
    return lines, list(zip_longest(*rows, fillvalue=""))


def _changes(*columns: Sequence[str]) -> list[int]:
    """Where each run of rows that are alike in `columns` starts, and where the last one ends."""
    starts = (compress(count(1), map(ne, column, column[1:])) for column in columns)
    return sorted({0, len(columns[0])}.union(*starts))


def _times(source: Source, texts: Sequence[str], lines: Sequence[int], what: str) -> list[float]:
    values = source.numbers(texts, lines, what)
    if not all(values) and None in values:  # The first test is far quicker than the second.
        raise source.error(lines[values.index(None)], f"the {what} is missing, but {_LAYOUT}")
    return cast(list[float], values)


def _with_alternations(
    source: Source, lines: Sequence[int], columns: list[Sequence[str]]
) -> tuple[Sequence[int], list[Sequence[str]]]:
    """`<ALT_BEGIN>` blocks as `{ a / b }` if the source allows it, else as their first choice."""
    kept: list[tuple[int, list[str]]] = []
    block: list[tuple[int, list[str]]] = []
    for line, *row in zip(lines, *columns, strict=True):
        mark = _ALTERNATION_MARKS.get(row[4].upper())
        if mark and (mark == OPEN) == bool(block):
            raise source.error(line, f"{row[4]} is out of place: {_ALTERNATION_LAYOUT}")
        if mark:
            row[4:] = [mark] + [""] * (len(row) - 5)
        (block if mark or block else kept).append((line, row))
        if mark == CLOSE:
            kept += _resolve(source, block)
            block = []
    if block:
        raise source.error(block[0][0], f"<ALT_BEGIN> is never closed: {_ALTERNATION_LAYOUT}")
    rows = [row for _, row in kept]
    return [line for line, _ in kept], list(zip(*rows, strict=True)) or [()] * 5


def _resolve(source: Source, block: list[tuple[int, list[str]]]) -> list[tuple[int, list[str]]]:
    timed = [(line, row) for line, row in block if row[2] != "*"]
    if not source.alternations or not timed:
        first_choice = takewhile(lambda item: item[1][4] not in (OR, CLOSE), block[1:])
        return [(line, row) for line, row in first_choice if row[4] != NOTHING]
    # The whole block takes the time of its latest word, which keeps it together in one segment.
    lines = [line for line, _ in timed]
    starts = _times(source, [row[2] for _, row in timed], lines, "start")
    durations = _times(source, [row[3] for _, row in timed], lines, "duration")
    latest = max(zip(starts, durations, strict=True), key=lambda span: span[0] + span[1] / 2)
    return [(line, [*row[:2], *map(str, latest), *row[4:]]) for line, row in block]


def _in_time_order(words: WordColumns, has_markup: bool) -> WordColumns:
    starts = cast(list[float], words.starts)
    if sorted(starts) == starts:
        return words
    # The file's order means nothing here, so it must not break ties either, except in markup.
    fields = ["start"] if has_markup and OPEN in words.texts else ["start", "end", "text"]
    return WordColumns.of(sorted(words.words(), key=attrgetter(*fields)))
