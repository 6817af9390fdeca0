"""Reading files and folders as named systems."""

import logging
import os
import unicodedata
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from asr_fusion.errors import InputError, unknown_choice
from asr_fusion.transcripts import formats
from asr_fusion.transcripts.decoding import read_text
from asr_fusion.transcripts.formats import table
from asr_fusion.transcripts.formats.source import Source, stem
from asr_fusion.transcripts.limits import MAX_WORDS, paused_garbage_collection
from asr_fusion.transcripts.matching import match_references, name_channels_alike
from asr_fusion.transcripts.records import Transcript

logger = logging.getLogger(__name__)


@dataclass(slots=True)
class _System:
    path: Path
    transcripts: dict[str, Transcript]
    name_in_table: str | None = None
    # A lone subtitle file, say: its name is the system's, and nothing names its recording.
    lacks_id: bool = False


def read_transcripts(
    path: Path | str, encoding: str | None = None, format: str | None = None
) -> dict[str, Transcript]:
    """One system's transcripts by id, from a file or a folder with one file per recording."""
    return _only(_read(Path(path), encoding, format)).transcripts


def read_systems(
    paths: Iterable[Path | str], encoding: str | None = None, format: str | None = None
) -> dict[str, dict[str, Transcript]]:
    """Each system's transcripts, under its file's stem, its folder's name or its name in a table.

    An utterance that a system lacks is absent from that system.
    """
    systems = [system for path in paths for system in _read(Path(path), encoding, format)]
    _agree_on_ids(systems)
    return _by_name(systems)


def read_with_references(
    reference: Path | str,
    paths: Iterable[Path | str],
    encoding: str | None = None,
    format: str | None = None,
) -> tuple[dict[str, Transcript], dict[str, dict[str, Transcript]]]:
    """The references and the systems, with the systems under the references' ids.

    See `match_references`: STM references cut timed words into their segments, and an id that
    the references lack is an error. An utterance that a system lacks stays absent.
    """
    truth = _only(_read(Path(reference), encoding, format))
    if not truth.transcripts:
        raise InputError(f"{reference} holds no references. Check the path")
    systems = [system for path in paths for system in _read(Path(path), encoding, format)]
    _agree_on_ids([truth, *systems])
    references, _ = match_references(truth.transcripts, {})
    for system in systems:
        try:
            _, system.transcripts = match_references(truth.transcripts, system.transcripts)
        except InputError as error:
            raise InputError(f"{system.path}: {error}") from None
    return references, _by_name(systems)


def _only(systems: list[_System]) -> _System:
    if len(systems) > 1:
        raise InputError(
            f"{systems[0].path} holds {len(systems)} systems where one is needed. "
            "Keep the rows of one"
        )
    return systems[0]


def _read(path: Path, encoding: str | None, format: str | None) -> list[_System]:
    if format is not None and format not in formats.FORMAT_NAMES:
        raise unknown_choice("format", format, formats.FORMAT_NAMES)
    with paused_garbage_collection():
        if not path.is_dir():
            return _read_file(path, encoding, format, in_folder=False)
        systems: dict[str | None, _System] = {}
        for file in _transcript_files(path, format):
            for part in _read_file(file, encoding, format, in_folder=True):
                whole = systems.setdefault(
                    part.name_in_table, _System(path, {}, part.name_in_table)
                )
                if repeated := whole.transcripts.keys() & part.transcripts.keys():
                    raise InputError(
                        f"{file}: the id '{min(repeated)}' is repeated from another file in the "
                        "folder. Keep one file per recording, or choose one kind with --format"
                    )
                whole.transcripts.update(part.transcripts)
        return list(systems.values())


def _transcript_files(folder: Path, format: str | None) -> list[Path]:
    files = sorted(file for file in folder.iterdir() if file.is_file() and file.name[0] != ".")
    if format is not None:
        wanted = "txt" if format == "plain" else format
        found = [file for file in files if formats.extension(file) == wanted] or files
    elif folder / "text" in files:  # A Kaldi data folder.
        found = [folder / "text"]
    else:
        found = [file for file in files if formats.extension(file) in formats.FORMAT_NAMES]
        if found and (others := sorted(set(files) - set(found))):
            logger.warning(
                "%s: passed over %d files that are not transcripts, such as %s",
                *(folder, len(others), others[0].name),
            )
    if not found:
        raise InputError(
            f"{folder} holds no transcript files. Their names end in one of "
            f"{', '.join(formats.FORMAT_NAMES)}; for other names, give --format"
        )
    return found


def _read_file(
    path: Path, encoding: str | None, format: str | None, in_folder: bool
) -> list[_System]:
    source = Source(path, unicodedata.normalize("NFC", read_text(path, encoding)))
    format = format or formats.detect(source, in_folder)
    if format in formats.TABLE_SEPARATORS:
        systems, lacks_id = table.read_systems(source), False
    else:
        systems = {None: formats.FORMATS[format].read(source)}
        lacks_id = formats.FORMATS[format].one_recording
    return [
        _System(path, _by_id(transcripts, path), name, lacks_id)
        for name, transcripts in systems.items()
    ]


def _by_id(transcripts: list[Transcript], path: Path) -> dict[str, Transcript]:
    result: dict[str, Transcript] = {}
    for item in transcripts:
        if len(item.words) > MAX_WORDS:
            raise InputError(
                f"{path}: '{item.id}' has {len(item.words):,} words, over the limit of "
                f"{MAX_WORDS:,}. Split the recording"
            )
        if result.setdefault(item.id, item) is not item:
            raise InputError(f"{path}: the id '{item.id}' is repeated. Rename one")
    return result


def _agree_on_ids(systems: list[_System]) -> None:
    """Give the same recording the same id in all systems."""
    for system, renamed in zip(
        systems, name_channels_alike([system.transcripts for system in systems]), strict=True
    ):
        system.transcripts = renamed
    loose = [system for system in systems if system.lacks_id]
    if not loose:
        return
    known = {
        item.segment.recording if item.segment else item.id
        for system in systems
        if not system.lacks_id
        for item in system.transcripts.values()
    }
    if len(known) <= 1:
        id = min(known or (id for system in loose for id in system.transcripts))
        for system in loose:
            (item,) = system.transcripts.values()
            system.transcripts = {id: replace(item, id=id)}


def _by_name(systems: list[_System]) -> dict[str, dict[str, Transcript]]:
    """Systems whose short names clash take more of their paths, until the names differ."""
    choices = [_names(system) for system in systems]
    names = [choice.pop(0) for choice in choices]
    while clashes := {name for name, count in Counter(names).items() if count > 1}:
        clashing = [index for index, name in enumerate(names) if name in clashes]
        if not any(choices[index] for index in clashing):
            raise InputError(f"{systems[clashing[0]].path} is given twice. Name each system once")
        for index in clashing:
            names[index] = choices[index].pop(0) if choices[index] else names[index]
    return {name: system.transcripts for name, system in zip(names, systems, strict=True)}


def _names(system: _System) -> list[str]:
    # Not resolved: a link is named after itself, not its target.
    path = Path(os.path.normpath(system.path.absolute()))
    short = path.name if path.is_dir() else stem(path)
    names = [short, f"{path.parent.name}/{short}", f"{path.parent.name}/{path.name}", str(path)]
    if system.name_in_table is None:
        return names
    return [system.name_in_table, *(f"{name}/{system.name_in_table}" for name in names)]
