"""Rev's `.nlp`: one recording, one word per line, fields separated by bars."""

import re
from collections.abc import Sequence
from sys import intern

from asr_fusion.base.errors import InputError
from asr_fusion.transcripts.formats.passages import passages
from asr_fusion.transcripts.formats.source import LINE_END, Source, grid, seconds
from asr_fusion.transcripts.records import Transcript, WordColumns, from_columns, split_words
from asr_fusion.transcripts.timing import respell_at

_HEADER = "token|speaker|ts|endTs|punctuation|case|tags"
_PUNCTUATION = frozenset(".,?!;:…")


def read(source: Source) -> list[Transcript]:
    """The `token` column with its times and confidences."""
    lines, columns = _columns(source)
    if not lines:
        return [Transcript(source.stem)]
    absent = [""] * len(lines)
    starts = _times(source, columns.get("ts", absent), lines, "start")
    ends = _times(source, columns.get("endts", absent), lines, "end")
    confidences = source.numbers(columns.get("confidence", absent), lines, "confidence")
    tokens = list(map(intern, columns["token"]))
    if source.punctuated:
        marks = (it if it in _PUNCTUATION else "" for it in columns.get("punctuation", absent))
        tokens = [token and token + mark for token, mark in zip(tokens, marks, strict=True)]
    words = WordColumns(tokens, starts, ends, source.probabilities(confidences, lines))
    speakers = {cell: cell.strip() or None for cell in set(columns.get("speaker", ()))}
    names = set(speakers.values())
    if len(names) > 1:
        words = words._replace(speakers=list(map(speakers.get, columns["speaker"])))
    distinct = list(set(tokens))
    if split_words(" ".join(distinct)) != distinct:
        words = respell_at(words, dict(enumerate(map(split_words, tokens))))
    speaker = (names.pop() or "") if len(names) == 1 else ""
    # A number only tells the voices of one recording apart, so it names no one across files.
    return [from_columns(source.stem, words, speaker if speaker.strip("0123456789U") else None)]


def looks_like(source: Source) -> bool:
    return source.opens_with(re.compile(r"token\|speaker\|", re.IGNORECASE))


def write(parts: Sequence[Transcript]) -> str:
    words = [word for passage in passages(parts) for word in passage]
    rated = any(word.confidence is not None for word in words)
    lines = [_HEADER + "|confidence" * rated]
    for word in words:
        start, end = ("" if time is None else seconds(time) for time in (word.start, word.end))
        fields = [word.text, word.speaker or "", start, end, "", "", ""]
        if "|" in "".join(fields):
            raise InputError(f"'{parts[0].id}' holds a '|', which .nlp cannot. Write .jsonl")
        if rated:
            fields.append("" if word.confidence is None else f"{word.confidence:.4f}")
        lines.append("|".join(fields))
    return "\n".join(lines) + "\n"


def _times(source: Source, texts: list[str], lines: Sequence[int], what: str) -> list[float | None]:
    try:
        return source.numbers(texts, lines, what)
    except InputError:
        # Rev's own references have punctuation that slipped into these columns.
        return source.numbers(["" if text in _PUNCTUATION else text for text in texts], lines, what)


def _columns(source: Source) -> tuple[Sequence[int], dict[str, list[str]]]:
    """The words' line numbers, and each column by its header in lower case."""
    body = source.text.rstrip("\n")
    width, count = body.partition("\n")[0].count("|") + 1, body.count("\n") + 1
    lines: Sequence[int] = range(1, count + 1)
    columns = None
    if ";;" not in body and width > 1:
        columns = grid(body.replace("\n", f"|{LINE_END}|").split("|"), count, width)
    if columns is None:
        lines, columns = _columns_line_by_line(source)
    named = {column[0].strip().lower(): column[1:] for column in columns}
    if columns and "token" not in named:
        raise source.error(lines[0], f"the header is missing. Begin the file with: {_HEADER}")
    return lines[1:], named


def _columns_line_by_line(source: Source) -> tuple[list[int], list[list[str]]]:
    lines: list[int] = []
    rows: list[list[str]] = []
    for number, line in source.lines():
        lines.append(number)
        rows.append(line.split("|"))
        if len(rows[-1]) != len(rows[0]):
            problem = f"{len(rows[-1])} fields under {len(rows[0])} headers"
            raise source.error(number, f"{problem}. Mend or remove the line")
    return lines, [list(column) for column in zip(*rows, strict=True)]
