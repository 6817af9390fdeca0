"""From a table's rows to the transcripts of one system or of many."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TypeAlias

from asr_fusion.transcripts.formats.passages import ends_sentence
from asr_fusion.transcripts.formats.source import Source, id_of_path
from asr_fusion.transcripts.formats.table.columns import COLUMNS, Header, find_header
from asr_fusion.transcripts.formats.table.turn_rows import are_turns, read_turns
from asr_fusion.transcripts.records import Transcript, WordColumns, from_columns, split_words
from asr_fusion.transcripts.tables import Row, header_key, parse_table

Systems: TypeAlias = dict[str | None, list[Transcript]]
"""The transcripts of each system, or under None if the table names no systems."""

_MAX_LINES_TO_HEADER = 3
_WHISPER_TSV = "start\tend\ttext"
_WHISPER_CSV = re.compile(r"start,end,(?:speaker,)?text")
_REMARKS = re.compile(r"(?i)notes?|comments?|lang(uage)?|gender|accent|split|dataset|date")
_MODELS = re.compile(r"(?i)(model|engine|provider|service|recogni[sz]er|asr|system)[ _]?(name)?")
_SAMPLE = 100
_NUMBER = re.compile(r"[-+]?[\d.,]*%?")


def looks_like(source: Source) -> bool:
    """Whether a file that is not named as a table has a header that could be nothing else."""
    lines = [line[:1000] for line in source.opening[: _MAX_LINES_TO_HEADER + 1]]
    header = find_header("\n".join(lines[:_MAX_LINES_TO_HEADER]))
    if header is None:
        return False
    own, *below = lines[header.line - 1 : header.line + 1]
    if ends_sentence(own) or not all(header.separator in line for line in below):
        return False
    if header.others and ", " in own:
        return False
    if header.has_system_columns:
        return header.line == 1 and "id" in header.known
    return all(len(name.split()) <= 3 for name in header.others)


def read_systems(source: Source) -> Systems:
    if not source.text.strip():
        return {None: []}
    header = find_header(source.text)
    if header is None:  # The table reader says which column is missing.
        parse_table(source.text, source.path, {name: COLUMNS[name] for name in ("id", "text")})
        return {None: []}
    rows = _rows(source, header)
    if source.is_reference and "reference" in header.known:
        rows = _references(rows)
    elif header.has_system_columns:
        rows = list(_a_row_per_system(source, header, rows))
    elif header.others and header.names_utterances:
        rows = _with_model_as_system(header, rows)
        _warn_of_other_texts(source, header, rows)
    by_system: dict[str | None, list[Row]] = {}
    for row in rows:
        if row.cells.get("system") == "":
            raise source.error(row.line, "the system is empty. Fill it in")
        by_system.setdefault(row.cells.get("system"), []).append(row)
    read = read_turns if are_turns(header, by_system.values()) else _read_utterances
    return {name: read(source, header, own) for name, own in (by_system or {None: []}).items()}


def read_sheets(source: Source, sheets: Mapping[str, str]) -> Systems:
    """Of several sheets, each that names no systems is one system."""
    tables = {name: text for name, text in sheets.items() if find_header(text)}
    if not tables:
        return read_systems(replace(source, text=next(iter(sheets.values()), "")))
    source.warn_of_unread("sheets with no header of transcripts", [*sheets.keys() - tables.keys()])
    systems: Systems = {}
    for sheet, text in tables.items():
        for name, transcripts in read_systems(replace(source, text=text)).items():
            name = name or (sheet if len(tables) > 1 else None)
            systems.setdefault(name, []).extend(transcripts)
    return systems


def _rows(source: Source, header: Header) -> list[Row]:
    """The rows, each with its utterance or recording under `id` if the table names them."""
    text, first = source.text, next(iter(source.opening), "")
    is_whisper_cpp = bool(_WHISPER_CSV.fullmatch(first))
    if is_whisper_cpp and '\\"' in text:  # Its older versions escape quotes as C does.
        text = re.sub(r'\\(["\\])', lambda m: '""' if m[1] == '"' else m[1], text)
    keys = Counter(map(header_key, [*header.known.values(), *header.others]))
    others = (it for it in header.others if header.has_system_columns or keys[header_key(it)] == 1)
    headers = header.known | {f":{name}": name for name in others}
    columns = {name: (written,) for name, written in headers.items()}
    quoted = first != _WHISPER_TSV or '""' in text
    rows = parse_table(text, source.path, columns, quoted=quoted, trim=not is_whisper_cpp)
    for row in rows if header.names_utterances else ():
        cells = row.cells
        if "id" not in cells:
            cells["id"] = cells["recording"] if "recording" in cells else id_of_path(cells["file"])
        if not cells["id"]:
            raise source.error(row.line, "the id is empty. Fill it in")
    return rows


def _with_model_as_system(header: Header, rows: list[Row]) -> list[Row]:
    """A column such as `model` names the systems, if it holds several and no other column does."""
    column = next((f":{name}" for name in header.others if _MODELS.fullmatch(name)), "")
    if "system" in header.known or len({row.cells.get(column) for row in rows}) < 2:
        return rows
    if len({row.cells["id"] for row in rows}) == len(rows):
        return rows
    return [Row(row.line, row.cells | {"system": row.cells[column]}) for row in rows]


def _warn_of_other_texts(source: Source, header: Header, rows: list[Row]) -> None:
    def words(column: str) -> set[str]:
        return set(" ".join(row.cells.get(column, "") for row in rows[:_SAMPLE]).lower().split())

    said = words("text")
    alike = [name for name in header.others if 3 * len(said & words(f":{name}")) > len(said)]
    source.warn_of_unread(f"the column '{header.known['text']}' is the transcript", alike)


def _references(rows: list[Row]) -> list[Row]:
    """A table of many systems repeats the reference beside each."""
    first = next((row.cells.get("system") for row in rows), None)
    listed = {row.cells.get("id") for row in rows if row.cells.get("system") == first}
    references = []
    for line, cells in ((row.line, dict(row.cells)) for row in rows):
        if cells.pop("system", None) == first or cells.get("id") not in listed:
            listed.add(cells.get("id"))
            references.append(Row(line, cells | {"text": cells["reference"]}))
    return references


def _a_row_per_system(source: Source, header: Header, rows: list[Row]) -> Iterator[Row]:
    def holds_words(name: str) -> bool:
        cells = [row.cells[f":{name}"] for row in rows]
        are_numbers = any(cells) and all(map(_NUMBER.fullmatch, cells))
        return not _REMARKS.fullmatch(name) and not are_numbers

    names = list(filter(holds_words, header.others)) or header.others
    unread = [name for name in header.others if name not in names]
    if names and "reference" in header.known:
        unread.append(header.known["reference"])
    source.warn_of_unread("columns that seem to be no system's", unread)
    for row in rows:
        if not names:
            yield Row(row.line, row.cells | {"text": row.cells["reference"]})
        for name in names:
            yield Row(row.line, row.cells | {"system": name, "text": row.cells[f":{name}"]})


def _read_utterances(source: Source, header: Header, rows: list[Row]) -> list[Transcript]:
    def transcript(cells: dict[str, str]) -> Transcript:
        words = WordColumns.bare(split_words(cells["text"]))
        return from_columns(cells["id"], words, cells.get("speaker") or None)

    return source.unique((row.line, transcript(row.cells)) for row in rows)
