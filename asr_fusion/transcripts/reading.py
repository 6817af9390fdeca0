"""Reading several systems, so that their names differ and their ids agree."""

import os
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path

from asr_fusion.base.errors import InputError
from asr_fusion.transcripts.faults.backward import without_backward_times
from asr_fusion.transcripts.faults.clocks import on_clock_of
from asr_fusion.transcripts.formats.source import as_text, stem
from asr_fusion.transcripts.guesses import reconsidered, warn_of_guesses
from asr_fusion.transcripts.loading import NO_IDS_HINT, LoadedSystem, Loader
from asr_fusion.transcripts.matching import (
    join_segments,
    match_references,
    name_channels_alike,
    recording_of,
    spell_ids_alike,
)
from asr_fusion.transcripts.matching.ids import moved, without_media_extensions
from asr_fusion.transcripts.matching.segments import is_segment, joined
from asr_fusion.transcripts.records import Transcript, Transcripts


def read_transcripts(
    path: Path | str, encoding: str | None = None, format: str | None = None
) -> dict[str, Transcript]:
    """One system's transcripts by id, from a file or a folder with one file per recording."""
    systems = Loader(encoding, format).load(Path(path))
    warn_of_guesses(systems)
    return _only(systems).transcripts


def read_systems(
    paths: Iterable[Path | str],
    encoding: str | None = None,
    format: str | None = None,
    *,
    punctuated: bool = False,
    alternatives: bool = False,
) -> dict[str, dict[str, Transcript]]:
    """Each system's transcripts, under its file's stem, its folder's name or its name in a table.

    An utterance that a system lacks is absent from that system. With `punctuated`, the words of an
    `.nlp` file get the marks of its `punctuation` column. With `alternatives`, a transcript from a
    lattice or an N-best list keeps the rest of it, for `fuse` and for a `Combiner` that asks.
    """
    loader = Loader(encoding, format, punctuated=punctuated, alternatives=alternatives)
    systems = [system for path in paths for system in loader.load(Path(path))]
    systems = reconsidered(systems, loader)
    _name_lone_recordings(systems)
    _update(systems, without_media_extensions)
    for system in systems:
        system.transcripts = dict(without_backward_times(system.transcripts, str(system.path)))
    if any(item.segment for system in systems for item in system.transcripts.values()):
        _update(systems, name_channels_alike)
        _update(systems, join_segments)
        # Joining has made new ids.
        _update(systems, name_channels_alike)
    # In a table, two workers' `a1` and `A1` may well be two utterances.
    _update([system for system in systems if system.name_in_table is None], spell_ids_alike)
    warn_of_guesses(systems)
    return _by_name(systems)


def read_with_references(
    reference: Path | str,
    paths: Iterable[Path | str],
    encoding: str | None = None,
    format: str | None = None,
    alternations: bool = False,
    *,
    alternatives: bool = False,
) -> tuple[dict[str, Transcript], dict[str, dict[str, Transcript]]]:
    """The references and the systems, with the systems under the references' ids.

    See `match_references`: STM references cut timed words into their segments, and an id that
    the references lack is an error. An utterance that a system lacks stays absent.
    With `alternations`, NIST's markup is read: see `markup.parse_markup`. For `alternatives`, see
    `read_systems`.
    """
    loader = Loader(encoding, format, alternations, alternatives=alternatives)
    truth = _only(replace(loader, is_reference=True, alternatives=False).load(Path(reference)))
    if not truth.transcripts:
        raise InputError(f"{reference} holds no references. Check the path")
    systems = [system for path in paths for system in loader.load(Path(path))]
    truth, *systems = reconsidered([truth, *systems], loader)
    _name_lone_recordings([truth, *systems])
    _update([truth, *systems], without_media_extensions)
    _update([truth, *systems], name_channels_alike)
    references, _ = match_references(truth.transcripts, {})
    recordings = _segmented_recordings(truth.transcripts)
    for system in systems:
        inexact = _mend_times(system, recordings) if recordings else ()
        try:
            _, system.transcripts = match_references(truth.transcripts, system.transcripts, inexact)
        except InputError as error:
            hint = NO_IDS_HINT if ".txt" in (system.path.suffix, truth.path.suffix) else ""
            raise InputError(f"{system.path}: {error}{hint}") from None
    warn_of_guesses([truth, *systems])
    return references, _by_name(systems)


def _segmented_recordings(references: Transcripts) -> dict[str, Transcript]:
    """The references that come in segments, joined."""
    segments = {id: item for id, item in references.items() if is_segment(item)}
    return joined(segments, {recording_of(item).lower() for item in segments.values()})


def _mend_times(system: LoadedSystem, recordings: Transcripts) -> set[str]:
    """Make the times fit for cutting into segments. Returns the ids whose times are no guide."""
    name = str(system.path)
    transcripts = without_backward_times(system.transcripts, name)
    shifted = on_clock_of(recordings, transcripts, name)
    system.transcripts = {**transcripts, **shifted}
    prose = [id for id, it in transcripts.items() if all(word.start is None for word in it.words)]
    return {*shifted, *(prose if system.lacks_id else ())}


def _only(systems: list[LoadedSystem]) -> LoadedSystem:
    if len(systems) > 1:
        raise InputError(
            f"{systems[0].path} holds {len(systems)} systems where one is needed. "
            "Keep the rows of one"
        )
    return systems[0]


def _update(
    systems: list[LoadedSystem],
    change: Callable[[list[dict[str, Transcript]]], list[dict[str, Transcript]]],
) -> None:
    changed = change([system.transcripts for system in systems])
    for system, transcripts in zip(systems, changed, strict=True):
        system.transcripts = transcripts


def _name_lone_recordings(systems: list[LoadedSystem]) -> None:
    """Files that name no recording take the same id, if the others have at most one recording."""
    loose = [system for system in systems if system.lacks_id]
    if not loose:
        return
    known = {
        recording_of(item)
        for system in systems
        if not system.lacks_id
        for item in system.transcripts.values()
    }
    if len({name.lower() for name in known}) <= 1:
        own = (recording_of(item) for system in loose for item in system.transcripts.values())
        recording = min(known or own, default="")
        for system in loose:
            items = [moved(item, recording) for item in system.transcripts.values()]
            system.transcripts = {item.id: item for item in items}


def _by_name(systems: list[LoadedSystem]) -> dict[str, dict[str, Transcript]]:
    """Systems whose short names clash take more of their paths, until the names differ."""
    of_path = {path: _names_of(path) for path in {system.path for system in systems}}
    choices = [_in_table(of_path[system.path], system.name_in_table) for system in systems]
    names = [choice.pop(0) for choice in choices]
    while clashes := {name for name, count in Counter(names).items() if count > 1}:
        clashing = [index for index, name in enumerate(names) if name in clashes]
        if not any(choices[index] for index in clashing):
            raise InputError(f"{systems[clashing[0]].path} is given twice. Name each system once")
        for index in clashing:
            names[index] = choices[index].pop(0) if choices[index] else names[index]
    return {name: system.transcripts for name, system in zip(names, systems, strict=True)}


def _names_of(given: Path) -> list[str]:
    # Not resolved: a link is named after itself, not its target.
    path = Path(os.path.normpath(given.absolute()))
    parent, name = as_text(path.parent.name), as_text(path.name)
    short = name if path.is_dir() else stem(path)
    return [short, f"{parent}/{short}", f"{parent}/{name}", as_text(str(path))]


def _in_table(file_names: list[str], own: str | None) -> list[str]:
    return [*file_names] if own is None else [own, *(f"{name}/{own}" for name in file_names)]
