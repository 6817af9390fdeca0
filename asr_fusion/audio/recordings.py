"""Finding the audio of transcripts: the file by its stem, and the part of it that each covers."""

import logging
import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path

from asr_fusion.audio.files import AudioFile
from asr_fusion.base.errors import InputError
from asr_fusion.transcripts.records import Segment

logger = logging.getLogger(__name__)

SUFFIXES = (
    *(".wav", ".flac", ".sph", ".aiff", ".aif", ".caf", ".w64", ".au"),
    *(".m4a", ".m4b", ".opus", ".ogg", ".oga", ".mp3", ".aac", ".wma", ".amr", ".mka", ".weba"),
    *(".mp4", ".m4v", ".mov", ".webm", ".mkv", ".avi", ".wmv", ".3gp", ".mpg", ".mpeg"),
)
"""What counts as audio in a folder. Of one recording in several formats, the earliest is taken."""

# The ids that the readers give to the segments of an STM file, and to the channels of a CTM file.
_SEGMENT_ID = re.compile(r"(.+)-([^-]+)-(\d{8,})-(\d{8,})(?:-.+)?")
_CHANNEL_ID = re.compile(r"(.+)-([A-Ha-h0-8])")


def find_recordings(audio: Path, ids: Collection[str] | None = None) -> dict[str, AudioFile]:
    """The audio of each id, from a file or from any depth of a folder. Without `ids`, all of it.

    Files go by their stems, but a lone file matches a lone recording whatever its name. Ids with
    no file are left out, with a warning. Every file is opened, so that a bad one is named at once.
    """
    paths = _audio_files(Path(audio))
    by_stem = defaultdict(list)
    for path in paths:
        by_stem[_key(path.stem)].append(path)
    wanted = sorted({path.stem for path in paths}) if ids is None else list(ids)
    segments = {id: _segment_of(id, by_stem) for id in wanted}
    names = dict.fromkeys(segment.recording for segment in segments.values())
    if len(paths) == len(names) == 1:
        files = {name: AudioFile(paths[0]) for name in names}
    else:
        matches = {name: by_stem.get(_key(name)) or by_stem.get(_stem(name)) for name in names}
        files = {name: AudioFile(_one_of(own, name)) for name, own in matches.items() if own}
    found = parts_of(files, segments)
    if missing := [id for id in wanted if segments[id].recording not in files]:
        if not found:
            raise InputError(
                f"{audio} has no audio for any transcript. A file must be named after its "
                f"recording: the ids are {few_of(wanted)}, and the files "
                f"{few_of([path.name for path in paths])}"
            )
        logger.warning("%s has no audio for %s; the text alone decides", audio, few_of(missing))
    return found


def parts_of(
    recordings: Mapping[str, AudioFile], segments: Mapping[str, Segment | None]
) -> dict[str, AudioFile]:
    """For each id with a recording, the time and the channel that its segment names.

    One transcript of a stereo file is marked "A" or "1" out of habit, and gets both channels.
    """
    channels = defaultdict(set)
    for named in filter(None, segments.values()):
        channels[named.recording].add(named.channel.upper())
    parts = {}
    for id, segment in segments.items():
        file = recordings.get(id) or (recordings.get(segment.recording) if segment else None)
        if file and segment and file == AudioFile(file.path):
            length = file.duration
            start = min(max(segment.start or 0.0, 0.0), length)
            end = None if segment.end is None else min(max(segment.end, start), length)
            channel = _channel_number(segment.channel.upper(), channels[segment.recording])
            is_there = channel is not None and 0 <= channel < file.channels
            file = AudioFile(file.path, start, end, channel if is_there else None)
        if file:
            parts[id] = file
    return parts


def few_of(names: Sequence[str]) -> str:
    """The first names, for a message."""
    rest = f" and {len(names) - 3:,} more" if len(names) > 3 else ""
    return ", ".join(f"'{name}'" for name in names[:3]) + rest


def _audio_files(audio: Path) -> list[Path]:
    if audio.is_file():
        return [audio]
    if not audio.is_dir():
        raise InputError(f"{audio}: no such file or folder; check the path")
    paths, seen = [], set()
    for folder, inner, names in os.walk(audio, followlinks=True):
        if (real := Path(folder).resolve()) in seen:
            inner.clear()
            continue
        seen.add(real)
        inner[:] = sorted(name for name in inner if not name.startswith("."))
        visible = (Path(folder, name) for name in sorted(names) if not name.startswith("."))
        paths += [path for path in visible if path.suffix.lower() in SUFFIXES]
    if not paths:
        raise InputError(f"{audio} holds no audio files, such as .wav, .flac, .mp3, .m4a or .mp4")
    return paths


def _key(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def _stem(name: str) -> str:
    """The key of an id that is a file's name or path, such as "calls/monday.mp3"."""
    path = Path(name.replace("\\", "/"))
    return _key(path.stem if path.suffix.lower() in SUFFIXES else path.name)


def _segment_of(id: str, stems: Collection[str]) -> Segment:
    if _key(id) not in stems:
        if match := _SEGMENT_ID.fullmatch(id):
            return Segment(match[1], match[2], int(match[3]) / 1000, int(match[4]) / 1000)
        match = _CHANNEL_ID.fullmatch(id)
        # "take-1" and "take-2" may as well be two recordings.
        if match and (_key(match[1]) in stems or (len(stems) == 1 and match[2] in "AB")):
            return Segment(match[1], match[2])
    return Segment(id)


def _one_of(paths: Iterable[Path], name: str) -> Path:
    rank = {suffix: place for place, suffix in enumerate(SUFFIXES)}
    paths = sorted(paths, key=lambda path: rank.get(path.suffix.lower(), 0))
    # The exact name, with its folders if it has any, comes before one that is merely alike.
    exact = [p for p in paths if any(x.endswith(f"/{name}") for x in _names_of(p))]
    best, *others = exact or paths
    for other in others:
        if other.parent != best.parent and not other.samefile(best):
            raise InputError(
                f"both {best} and {other} could be the audio of '{name}'; "
                "rename one, or name a folder that holds only one"
            )
    if others:
        logger.warning("'%s' has %d audio files; %s is used", name, len(others) + 1, best)
    return best


def _names_of(path: Path) -> tuple[str, str]:
    return path.absolute().as_posix(), path.absolute().with_suffix("").as_posix()


def _channel_number(channel: str, all_named: Collection[str]) -> int | None:
    if len(all_named) == 1 and channel in ("A", "0", "1"):
        return None
    if channel.isdecimal():
        return int(channel) - ("0" not in all_named)
    return ord(channel) - ord("A") if len(channel) == 1 else None
