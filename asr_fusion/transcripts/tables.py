"""The one reader and writer of delimited tables, as spreadsheets and scripts save them."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

from asr_fusion.base.errors import InputError
from asr_fusion.transcripts.limits import MAX_FILE_BYTES

Columns: TypeAlias = Mapping[str, Sequence[str]]
"""Each column's name, and the other headers that mean the same, best first."""

_SEPARATORS = ",\t;|"
_MAX_TITLE_ROWS = 20
_MAX_HEADER = 10_000
_SPACING = re.compile(r"[\s_\-]+")
# A spreadsheet runs a cell that starts like this, unless an apostrophe comes first.
_FORMULA = re.compile(r"'*[=+\-@]")


@dataclass(frozen=True, slots=True)
class Row:
    """A row's trimmed cells by column name. Cells are always text: `NA` and `null` are words."""

    line: int
    cells: dict[str, str]


def parse_table(
    text: str,
    path: Path,
    required: Columns,
    optional: Columns | None = None,
    *,
    quoted: bool = True,
    trim: bool = True,
) -> list[Row]:
    """The rows under the first line that names all `required` columns.

    The separator is whichever of comma, tab, semicolon and bar makes that line a header. Case and
    spacing of headers, title rows, empty rows and unknown columns do not matter. An optional
    column that the table lacks is absent from `cells`. Unless `quoted`, a quote is only text.
    """
    lines = text.split("\n")
    header_line, separator, header = _find_header(text, path, required)
    places = locate(header, {**required, **(optional or {})})
    for name, place in places.items():
        if header.count(header[place]) > 1:
            raise InputError(f"{path}, line {header_line}: two columns are '{name}'. Rename one")
    while not header[-1]:
        header.pop()
    rows = []
    for line, cells in _records(lines, header_line, separator, path, quoted):
        if len(cells) != len(header) or cells[0].startswith(";;"):
            if cells[0].startswith(";;") and separator != ";":
                continue
            if len(cells) < len(header) or any(map(str.strip, cells[len(header) :])):
                raise InputError(
                    f"{path}, line {line}: {len(cells)} cells under {len(header)} headers. "
                    f"Complete the row, or put text that holds {separator!r} in double quotes"
                )
        if header_key(cells[0]) == header[0] and list(map(header_key, cells)) == header:
            continue  # Tables that were joined repeat their header.
        rows.append(Row(line, {name: _cell(cells[at], trim) for name, at in places.items()}))
    return rows


def format_table(rows: Iterable[Sequence[object]], separator: str = ",") -> str:
    """Delimited text in which no text cell can run as a spreadsheet formula."""
    output = io.StringIO()
    csv.writer(output, delimiter=separator, lineterminator="\n").writerows(
        [f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell for cell in row]
        for row in rows
    )
    return output.getvalue()


def _cell(text: str, trim: bool) -> str:
    text = text.strip() if trim else text
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def header_key(text: str) -> str:
    """A column's name without the case and spacing in which spellings of it differ."""
    return _SPACING.sub("", text).casefold()


def locate(header: Sequence[str], columns: Columns) -> dict[str, int]:
    """Where each of the `columns` that it has stands in a `header` of keys."""
    places = {}
    for name, synonyms in columns.items():
        found = [key for key in map(header_key, (name, *synonyms)) if key in header]
        if found:
            places[name] = header.index(found[0])
    return places


def possible_headers(text: str) -> Iterator[tuple[int, str, list[str]]]:
    """The first lines, cut at each separator: the line's number, the separator and the cells."""
    lines = text[: _MAX_TITLE_ROWS * _MAX_HEADER].split("\n", _MAX_TITLE_ROWS + 1)
    for number, line in enumerate(lines[: _MAX_TITLE_ROWS + 1], 1):
        line = line[:_MAX_HEADER]
        for separator in sorted(_SEPARATORS, key=line.count, reverse=True):
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            yield number, separator, cells


def _find_header(text: str, path: Path, required: Columns) -> tuple[int, str, list[str]]:
    """The header's line number, the separator and the header's keys."""
    missing = list(required)
    for number, separator, cells in possible_headers(text):
        header = list(map(header_key, cells))
        absent = [name for name in required if name not in locate(header, required)]
        if not absent:
            return number, separator, header
        missing = min(missing, absent, key=len)
    raise InputError(
        f"{path}: no header names the column {' or '.join(map(repr, missing))}. "
        f"Begin the table with a line such as: {','.join(required)}"
    )


def _records(
    lines: list[str], skip: int, separator: str, path: Path, quoted: bool
) -> list[tuple[int, list[str]]]:
    """The rows below line `skip` that are not empty, each with the line on which it begins."""
    csv.field_size_limit(MAX_FILE_BYTES)
    body = (line + "\n" for line in lines[skip:])
    reader = csv.reader(
        body,
        delimiter=separator,
        skipinitialspace=True,
        strict=True,
        quotechar='"' if quoted else None,
        quoting=csv.QUOTE_MINIMAL if quoted else csv.QUOTE_NONE,
    )
    records, line = [], skip + 1
    # Scripts join cells with tabs or bars and never quote, so there a stray quote is text.
    may_be_unquoted = separator in "\t|"
    try:
        for cells in reader:
            following = skip + reader.line_num + 1
            if may_be_unquoted and following > line + 1 and separator in "".join(cells):
                raise csv.Error
            records.append((line, cells))
            line = following
    except csv.Error:
        if not may_be_unquoted:
            raise InputError(
                f"{path}, line {line}: a quoted cell does not end at its closing quote. "
                'Close it, and write a quote inside it as ""'
            ) from None
        records = [(n, text.split(separator)) for n, text in enumerate(lines[skip:], skip + 1)]
    return [(line, cells) for line, cells in records if any(map(str.strip, cells))]
