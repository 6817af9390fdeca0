"""Excel workbooks and Word documents as text, and XML that is safe to parse."""

import datetime
import io
import re
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from asr_fusion.base.errors import InputError
from asr_fusion.transcripts.limits import MAX_CELLS, MAX_WORKBOOK_BYTES, MAX_XML_BYTES
from asr_fusion.transcripts.tables import format_table

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_DOCUMENT, _WORKBOOK = "word/document.xml", "xl/workbook.xml"
_SPACING = {"p": "\n", "br": "\n", "cr": "\n", "tab": "\t", "noBreakHyphen": "-"}
_PLACE = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]{0,9})(\d{1,12})""")
_SHARED_STRING = re.compile(rb"<(?:\w+:)?si[\s/>]")
_SHARED_USE = re.compile(rb"""\st\s*=\s*["']s["'][^<>]{0,200}>\s*<(?:\w+:)?v>\s*(\d{1,12})""")


def is_workbook(data: bytes) -> bool:
    return data.startswith(_OLD_OFFICE) or (data.startswith(_ZIP) and _WORKBOOK.encode() in data)


def is_document(data: bytes) -> bool:
    return data.startswith(_ZIP) and _DOCUMENT.encode() in data


def sheets(data: bytes, path: Path) -> dict[str, str]:
    """Each sheet that holds anything, as CSV in which a line is a row."""
    from python_calamine import CalamineError, CalamineWorkbook

    if data.startswith(_ZIP):
        _check_workbook(dict(_parts(data, path, "xl/", MAX_WORKBOOK_BYTES)), path)
    elif len(data) > MAX_XML_BYTES:
        raise _too_large(path, MAX_XML_BYTES)
    tables = {}
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for name in book.sheet_names:
            if rows := book.get_sheet_by_name(name).to_python(skip_empty_area=False):
                tables[name] = format_table(list(map(_cell_text, row)) for row in rows)
    except CalamineError as error:
        raise InputError(f"cannot read {path} ({error}). Save it as .xlsx, .csv or .txt") from None
    return tables


def document_text(data: bytes, path: Path) -> str:
    """The text of a Word document, with a line for each paragraph."""
    parts = dict(_parts(data, path, _DOCUMENT, MAX_XML_BYTES))
    pieces = []
    for element in parse_xml(parts.get(_DOCUMENT, b""), path).iter():
        name = element.tag.rpartition("}")[2]
        pieces.append(element.text or "" if name == "t" else _SPACING.get(name, ""))
    return "".join(pieces).removeprefix("\n")


def parse_xml(content: str | bytes, path: Path) -> "Element":
    """The root of a document of bounded size. One that declares entities is refused."""
    from defusedxml import DefusedXmlException, ElementTree

    if len(content) > MAX_XML_BYTES:
        raise _too_large(path, MAX_XML_BYTES)
    try:
        return ElementTree.fromstring(content, forbid_dtd=True)
    except DefusedXmlException:
        raise _has_doctype(path) from None
    except ElementTree.ParseError as error:
        raise InputError(
            f"{path}, line {error.position[0]}: not valid XML. Mend it, or save the file again"
        ) from None


def _parts(data: bytes, path: Path, prefix: str, limit: int) -> Iterator[tuple[str, bytes]]:
    """The XML files in a zip archive. One that is larger than it claims fails its checksum."""
    import zipfile

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = [
                member
                for member in archive.infolist()
                if member.filename.startswith(prefix) and "/media/" not in member.filename
            ]
            if sum(member.file_size for member in members) <= limit:
                for member in members:
                    with archive.open(member) as part:
                        yield member.filename, part.read(member.file_size + 1)
                return
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError) as error:
        raise InputError(f"cannot read {path} ({error}). Save the file again") from None
    raise _too_large(path, limit)


def _check_workbook(parts: dict[str, bytes], path: Path) -> None:
    """A small file can stand for a vast table: by one far cell, or one long text in every cell."""
    strings = parts.get("xl/sharedStrings.xml", b"")
    lengths = dict(enumerate(map(len, _SHARED_STRING.split(strings)[1:])))
    text = 0
    for name, part in parts.items():
        if b"<!DOCTYPE" in part:
            raise _has_doctype(path)
        if b"sheetData" not in part:
            continue
        rows, letters = 1, {b"A"}
        for place in _PLACE.finditer(part):
            rows = max(rows, int(place[2]))
            letters.add(place[1].upper())
        if rows * max(map(_column_number, letters)) > MAX_CELLS:
            raise InputError(
                f"{path}: {Path(name).stem} is over the limit of {MAX_CELLS:,} cells. "
                "Delete the rows and columns beyond the table, or save it as .csv"
            )
        text += sum(lengths.get(int(use[1]), 0) for use in _SHARED_USE.finditer(part))
    if text > MAX_WORKBOOK_BYTES:
        raise _too_large(path, MAX_WORKBOOK_BYTES)


def _column_number(letters: bytes) -> int:
    return sum((code - ord("@")) * 26**place for place, code in enumerate(reversed(letters)))


def _cell_text(value: object) -> str:
    """What the cell shows. Excel keeps every number as a float, even an id."""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds():.3f}"
    return re.sub(r"[\r\n]+", " ", str(value))


def _too_large(path: Path, limit: int) -> InputError:
    return InputError(f"{path} is over the limit of {limit >> 20} MiB, unpacked. Split it")


def _has_doctype(path: Path) -> InputError:
    return InputError(f"{path} has a DOCTYPE, whose entities are never expanded. Remove it")
