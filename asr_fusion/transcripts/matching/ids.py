"""Giving the same recording, and the same channel, the same id in every system."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace

from asr_fusion.transcripts.alternatives import lattice_of, with_lattice
from asr_fusion.transcripts.records import Segment, Transcript, columns_of, from_columns

_LETTERS = "abcdefghijklmnopqrstuvwxyz"
_MEDIA = re.compile(r"\.(wav|flac|mp3|mp4|m4a|ogg|opus|webm|mkv|mov|aac|sph)$", re.IGNORECASE)


def recording_of(item: Transcript) -> str:
    return item.segment.recording if item.segment else item.id


def moved(item: Transcript, recording: str, channel: str | None = None) -> Transcript:
    """`item` as a part of another recording or channel, with its id changed to suit."""
    old = item.segment or Segment(item.id)
    new = replace(old, recording=recording, channel=channel or old.channel)
    id, prefix = item.id, f"{old.recording}-{old.channel}"
    if id == prefix or id.startswith(f"{prefix}-"):
        id = f"{new.recording}-{new.channel}{id.removeprefix(prefix)}"
    elif id.startswith(old.recording):
        id = recording + id.removeprefix(old.recording)
    return _renamed(item, id, item.segment and new)


def name_channels_alike(systems: Sequence[dict[str, Transcript]]) -> list[dict[str, Transcript]]:
    """Channels `A`, `B` and `1`, `2` are named as in the first system that has the most of them.

    Where any system has two channels of a recording, all systems get ids like `NAME-A`.
    """
    systems = _with_one_naming(systems)
    ids = {
        (item.segment.recording, item.segment.channel.lower()): id
        for system in systems
        for id, item in system.items()
        if item.segment and item.segment.start is None and id != item.segment.recording
    }
    if not ids:
        return systems

    def rename(item: Transcript) -> Transcript:
        if item.segment is None or item.segment.start is not None:
            return item
        key = (item.segment.recording, item.segment.channel.lower())
        return _renamed(item, ids.get(key, item.id), item.segment)

    return [{item.id: item for item in map(rename, system.values())} for system in systems]


def spell_ids_alike(systems: Sequence[dict[str, Transcript]]) -> list[dict[str, Transcript]]:
    """Ids that differ only in case take their commonest spelling, unless a system has both."""
    uses = Counter(id for system in systems for id in system)
    usual = {id.lower(): id for id in sorted(uses, key=lambda id: (uses[id], id))}
    if len(usual) == len(uses) or any(len({*map(str.lower, it)}) < len(it) for it in systems):
        return list(systems)
    renamed = ([replace(it, id=usual[it.id.lower()]) for it in s.values()] for s in systems)
    return [{item.id: item for item in items} for items in renamed]


def without_media_extensions(
    systems: Sequence[dict[str, Transcript]],
) -> list[dict[str, Transcript]]:
    """whisper.cpp saves `call.wav.json`. That is the recording `call`, if any system has one."""
    if not any("." in id for system in systems for id in system):
        return list(systems)
    known = {recording_of(item) for system in systems for item in system.values()}
    stems = {
        name: stem for name in known if (stem := _MEDIA.sub("", name)) != name and stem in known
    }

    def rename(system: dict[str, Transcript]) -> dict[str, Transcript]:
        items = (
            moved(item, stems[name]) if (name := recording_of(item)) in stems else item
            for item in system.values()
        )
        renamed = {item.id: item for item in items}
        return renamed if len(renamed) == len(system) else system

    return list(map(rename, systems))


def same_channels(names: Collection[str], known: Collection[str]) -> dict[str, str]:
    """Which of the `known` channels of a recording each of `names` is, where that can be told."""
    by_spelling = {name.lower(): name for name in known}
    spelled = {name: by_spelling[name.lower()] for name in names if name.lower() in by_spelling}
    by_number = {_number(name, known): name for name in known}
    counted = {name: by_number.get(_number(name, names)) for name in names}
    is_one_to_one = len(by_number) == len(known) and len(set(counted.values())) == len(names)
    if len(spelled) == len(names) or not is_one_to_one:
        return spelled
    return {name: other for name, other in counted.items() if other is not None}


def _renamed(item: Transcript, id: str, segment: Segment | None) -> Transcript:
    return with_lattice(from_columns(id, columns_of(item), item.speaker, segment), lattice_of(item))


def _number(channel: str, siblings: Collection[str]) -> int | str:
    """A channel's place, counted from 1. Some services count from 0."""
    name = channel.lower()
    if name.isdecimal() and len(name) < 4:
        return int(name) + ("0" in siblings)
    return _LETTERS.index(name) + 1 if len(name) == 1 and name in _LETTERS else name


def _with_one_naming(systems: Sequence[dict[str, Transcript]]) -> list[dict[str, Transcript]]:
    channels: list[dict[str, set[str]]] = [{} for _ in systems]
    for system, named in zip(systems, channels, strict=True):
        for item in system.values():
            if item.segment:
                named.setdefault(item.segment.recording.lower(), set()).add(item.segment.channel)
    fullest: dict[str, set[str]] = {}
    for named in channels:
        for recording, names in named.items():
            if len(names) > len(fullest.get(recording, ())):
                fullest[recording] = names

    def rename(item: Transcript, changes: dict[str, dict[str, str]]) -> Transcript:
        if item.segment is None or (recording := item.segment.recording.lower()) not in changes:
            return item
        if item.id == item.segment.recording and len(fullest[recording]) == 1:
            return item
        return moved(item, item.segment.recording, changes[recording].get(item.segment.channel))

    result = []
    for system, named in zip(systems, channels, strict=True):
        changes = {
            recording: same_channels(names, fullest[recording])
            for recording, names in named.items()
            if not names <= fullest[recording]
        }
        items = [rename(item, changes) for item in system.values()] if changes else []
        renamed = {item.id: item for item in items}
        result.append(renamed if len(renamed) == len(system) else system)
    return result
