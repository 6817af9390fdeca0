"""Kaldi data folders: `wav.scp` and `text`, and optionally `segments` and `utt2spk`."""

import logging
from pathlib import Path

from asr_fusion.audio.commands import Command, allowed_command
from asr_fusion.audio.signals import Audio
from asr_fusion.base.errors import InputError
from asr_fusion.corpus.readers import own_data
from asr_fusion.corpus.records import Listing, Utterance, words_of
from asr_fusion.corpus.settings import ToolkitSettings
from asr_fusion.transcripts.decoding import read_text

_EXPECTED = "a folder with wav.scp and text, or a folder of such folders"

logger = logging.getLogger(__name__)


def read(settings: ToolkitSettings) -> Listing:
    root = own_data.root_of(settings, _EXPECTED)
    folders = own_data.find_splits(settings, root, _data_folders(root) if root else (), _EXPECTED)
    splits = {split: _read_folder(folder, settings) for split, folder in folders.items()}
    return Listing(splits["train"], splits.get("dev", ()), splits.get("test", ()))


def read_keyed_lines(path: Path, encoding: str | None) -> dict[str, tuple[str, str]]:
    """For each line's first field: the line's place for messages, and the rest of the line."""
    entries: dict[str, tuple[str, str]] = {}
    for number, line in enumerate(read_text(path, encoding).split("\n"), start=1):
        fields = line.split(maxsplit=1)
        if fields and not fields[0].startswith(";;"):
            place, key = f"{path}, line {number}", own_data.as_name(fields[0])
            if key in entries:
                raise InputError(f"{place}: '{key}' comes a second time; keep one of its lines")
            entries[key] = place, "".join(fields[1:]).strip()
    return entries


def _data_folders(root: Path) -> list[Path]:
    """The data folders that lie nearest to `root`."""
    patterns = ("wav.scp", "*/wav.scp", "data/*/wav.scp")
    depths = ([path.parent for path in root.glob(pattern)] for pattern in patterns)
    return next(filter(None, depths), [])


def _read_folder(folder: Path, settings: ToolkitSettings) -> list[Utterance]:
    for name in ("wav.scp", "text"):
        if not (folder / name).is_file():
            raise InputError(f"{folder} has no file '{name}', which a Kaldi data folder needs")
    texts = read_keyed_lines(folder / "text", settings.encoding)
    sounds = _read_sounds(folder, settings)
    listed_in = folder / ("segments" if (folder / "segments").is_file() else "wav.scp")
    if sounds.keys().isdisjoint(texts):
        raise InputError(f"{folder / 'text'} and {listed_in} share no id; start each line with one")
    ids = list(texts | sounds)
    speakers = _read_speakers(folder, ids, settings.encoding)
    missing = own_data.MissingAudio(f"{listed_in} has no line for it; add one")
    words = {id: words_of(text) for id, (_, text) in texts.items()}
    return [
        Utterance(id, sounds.get(id, missing), words.get(id, ()), speakers.get(id)) for id in ids
    ]


def _read_sounds(folder: Path, settings: ToolkitSettings) -> dict[str, Audio]:
    """Each utterance's audio: a whole recording, or the stretch that `segments` gives."""
    recordings: dict[str, Path | Command] = {}
    for id, (place, value) in read_keyed_lines(folder / "wav.scp", settings.encoding).items():
        if not value:
            raise InputError(f"{place}: expected `id path`, but found only '{id}'")
        if value.endswith("|"):
            recordings[id] = allowed_command(value[:-1].strip(), settings.allow_commands, place)
        else:
            recordings[id] = own_data.locate_file(value, folder / "wav.scp")
    if not (folder / "segments").is_file():
        return {
            id: own_data.stretch_of(source, 0.0, None, settings.channel)
            for id, source in recordings.items()
        }
    sounds: dict[str, Audio] = {}
    for id, (place, value) in read_keyed_lines(folder / "segments", settings.encoding).items():
        fields = value.split()
        if len(fields) != 3 and not (len(fields) == 4 and fields[3].isdecimal()):
            raise InputError(f"{place}: expected `utterance recording start end [channel]`")
        start, end = (own_data.parse_seconds(field, place) for field in fields[1:3])
        channel = int(fields[3]) if len(fields) == 4 else settings.channel
        if source := recordings.get(own_data.as_name(fields[0])):
            sounds[id] = own_data.stretch_of(source, start, None if end == -1 else end, channel)
        else:
            sounds[id] = own_data.MissingAudio(f"{place}: wav.scp lacks '{fields[0]}'; add it")
    return sounds


def _read_speakers(folder: Path, ids: list[str], encoding: str | None) -> dict[str, str]:
    if (path := folder / "utt2spk").is_file():
        entries = read_keyed_lines(path, encoding).items()
        speakers = {id: own_data.as_name(speaker) for id, (_, speaker) in entries}
    elif (path := folder / "spk2utt").is_file():
        entries = read_keyed_lines(path, encoding).items()
        speakers = {own_data.as_name(id): name for name, (_, own) in entries for id in own.split()}
    else:
        return {}
    if lacking := [id for id in ids if not speakers.get(id)]:
        logger.warning(f"{path} lacks {len(lacking)} utterance(s), such as {lacking[0]}")
    return {id: speaker for id, speaker in speakers.items() if speaker}
