"""Writing transcripts in the format that a file's extension names."""

import logging
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path

from asr_fusion.base.atomic import write_text
from asr_fusion.base.errors import InputError, unknown_choice
from asr_fusion.transcripts.formats import (
    FORMAT_NAMES,
    FORMATS,
    TABLE_SEPARATORS,
    extension_for,
    table,
)
from asr_fusion.transcripts.formats.passages import has_times
from asr_fusion.transcripts.formats.source import file_stem, stem
from asr_fusion.transcripts.matching import recording_of
from asr_fusion.transcripts.records import Transcript, Transcripts

logger = logging.getLogger(__name__)

_TIMED = ("srt", "vtt", "textgrid")


def output_format(path: Path | str, format: str | None = None) -> str:
    """The format that `path` will get. Call it before long work, to fail early."""
    path = Path(path)
    name = format or path.suffix.lower()[1:] or "txt"
    if format is None and path.is_dir():
        return "plain"
    if format is None and path.name.lower().endswith(".seglst.json"):
        return "seglst"
    if name not in FORMAT_NAMES:
        raise InputError(f"{path}: {unknown_choice('output format', name, FORMAT_NAMES)}")
    return name


def write_transcripts(
    path: Path | str, transcripts: Transcripts, format: str | None = None
) -> None:
    """Write one system. A file appears whole or not at all.

    For a format with one recording per file, a `path` with no extension is a folder. Segments and
    channels of one recording go into one file.
    """
    path = Path(path)
    name = output_format(path, format)
    if name in TABLE_SEPARATORS:
        write_systems(path, {stem(path): transcripts}, name)
        return
    items, write = list(transcripts.values()), FORMATS[name].write
    assert write is not None
    if path.is_dir() or (FORMATS[name].one_recording and not path.suffix):
        files: dict[str, list[Transcript]] = {}
        for item in items:
            is_piece = name in _TIMED and item.segment and item.segment.start is not None
            id = recording_of(item) if is_piece else item.id
            files.setdefault(f"{file_stem(id)}.{extension_for(name)}", []).append(item)
        _check_distinct(path, files)
        texts = {path / file: write(parts) for file, parts in files.items()}
    else:
        count = len(set(map(recording_of, items)))
        if FORMATS[name].one_recording and count != 1 and name != "json":
            raise InputError(
                f"{path} can hold one recording, not {count}. Write .ctm, .jsonl or .txt, "
                f"or make a folder of them with: asr-fusion convert IN FOLDER --to {name}"
            )
        texts = {path: write(items)}
    for file, text in texts.items():
        _write(file, text)
    if name in _TIMED and (untimed := sum(bool(it.words) and not has_times(it) for it in items)):
        logger.warning("%s needs times: those of %d recordings are made up", path, untimed)


def write_systems(
    path: Path | str, systems: Mapping[str, Transcripts], format: str | None = None
) -> None:
    """Write any number of systems as an `id,system,text` table."""
    name = output_format(path, format)
    if name not in TABLE_SEPARATORS:
        raise InputError(f"{path} can hold one system, not {len(systems)}. Write .csv or .tsv")
    rows = {system: transcripts.values() for system, transcripts in systems.items()}
    _write(Path(path), table.write_systems(rows, TABLE_SEPARATORS[name]))


def _check_distinct(folder: Path, names: Iterable[str]) -> None:
    """The usual file systems of Windows and macOS would write "a.txt" over "A.txt"."""
    if sys.platform not in ("win32", "darwin"):
        return
    seen: dict[str, str] = {}
    for name in names:
        if (other := seen.setdefault(name.lower(), name)) != name:
            raise InputError(
                f"{folder}: {other} and {name} would be one file on this system. "
                "Rename a recording, or write .ctm or .jsonl"
            )


def _write(path: Path, text: str) -> None:
    if text.startswith(";;") or "\n;;" in text:
        raise InputError(f"{path}: a line would begin with ';;' and be a comment. Write .jsonl")
    write_output(path, text)


def write_output(path: Path, text: str) -> None:
    """Write text where a user asked for it, which may be a link or a pipe."""
    try:
        if path.is_fifo() or path.is_char_device():  # Such as a pipe, which must not be replaced.
            path.write_bytes(text.encode())
        else:
            write_text(path.resolve(), text)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
