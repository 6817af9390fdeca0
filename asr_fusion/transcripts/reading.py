"""Reading several systems, so that their names differ and their ids agree."""

import os
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from asr_fusion.errors import InputError
from asr_fusion.transcripts.formats.source import stem
from asr_fusion.transcripts.loading import LoadedSystem, Loader
from asr_fusion.transcripts.matching import match_references, name_channels_alike
from asr_fusion.transcripts.records import Transcript


def read_transcripts(
    path: Path | str, encoding: str | None = None, format: str | None = None
) -> dict[str, Transcript]:
    """One system's transcripts by id, from a file or a folder with one file per recording."""
    return _only(Loader(encoding, format).load(Path(path))).transcripts


def read_systems(
    paths: Iterable[Path | str], encoding: str | None = None, format: str | None = None
) -> dict[str, dict[str, Transcript]]:
    """Each system's transcripts, under its file's stem, its folder's name or its name in a table.

    An utterance that a system lacks is absent from that system.
    """
    loader = Loader(encoding, format)
    systems = [system for path in paths for system in loader.load(Path(path))]
    _agree_on_ids(systems)
    return _by_name(systems)


def read_with_references(
    reference: Path | str,
    paths: Iterable[Path | str],
    encoding: str | None = None,
    format: str | None = None,
    alternations: bool = False,
) -> tuple[dict[str, Transcript], dict[str, dict[str, Transcript]]]:
    """The references and the systems, with the systems under the references' ids.

    See `match_references`: STM references cut timed words into their segments, and an id that
    the references lack is an error. An utterance that a system lacks stays absent.
    With `alternations`, NIST's markup is read: see `markup.parse_markup`.
    """
    loader = Loader(encoding, format, alternations)
    truth = _only(replace(loader, is_reference=True).load(Path(reference)))
    if not truth.transcripts:
        raise InputError(f"{reference} holds no references. Check the path")
    systems = [system for path in paths for system in loader.load(Path(path))]
    _agree_on_ids([truth, *systems])
    references, _ = match_references(truth.transcripts, {})
    for system in systems:
        try:
            _, system.transcripts = match_references(truth.transcripts, system.transcripts)
        except InputError as error:
            hint = ". For text with no ids, give --format plain" * (system.path.suffix == ".txt")
            raise InputError(f"{system.path}: {error}{hint}") from None
    return references, _by_name(systems)


def _only(systems: list[LoadedSystem]) -> LoadedSystem:
    if len(systems) > 1:
        raise InputError(
            f"{systems[0].path} holds {len(systems)} systems where one is needed. "
            "Keep the rows of one"
        )
    return systems[0]


def _agree_on_ids(systems: list[LoadedSystem]) -> None:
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


def _by_name(systems: list[LoadedSystem]) -> dict[str, dict[str, Transcript]]:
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


def _names(system: LoadedSystem) -> list[str]:
    # Not resolved: a link is named after itself, not its target.
    path = Path(os.path.normpath(system.path.absolute()))
    short = path.name if path.is_dir() else stem(path)
    names = [short, f"{path.parent.name}/{short}", f"{path.parent.name}/{path.name}", str(path)]
    if system.name_in_table is None:
        return names
    return [system.name_in_table, *(f"{name}/{system.name_in_table}" for name in names)]
