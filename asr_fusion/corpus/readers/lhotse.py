"""Lhotse manifests: cuts, or supervisions beside their recordings. Lhotse itself is not needed."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

from asr_fusion.audio.commands import Command, allowed_command
from asr_fusion.audio.signals import Audio, SpeedPerturbedAudio
from asr_fusion.base.errors import InputError
from asr_fusion.corpus.readers import own_data
from asr_fusion.corpus.records import Listing, Utterance, words_of
from asr_fusion.corpus.settings import ToolkitSettings
from asr_fusion.transcripts.decoding import read_text
from asr_fusion.transcripts.records import Seconds

Record: TypeAlias = dict[str, Any]

_EXPECTED = "a JSON manifest of cuts or supervisions, or a folder with such manifests"
# Level and sample rate are ours to set, so the first two need no action.
_KNOWN_TRANSFORMS = ("Resample", "Volume", "Speed")
_ADVICE = "write the audio to files with Lhotse's save_audios"


def read(settings: ToolkitSettings) -> Listing:
    """One utterance per supervision."""
    root = own_data.root_of(settings, _EXPECTED)
    paths = own_data.find_splits(settings, root, _candidates(root) if root else (), _EXPECTED)
    splits = {split: _Manifest(_one_file(path), settings).read() for split, path in paths.items()}
    return Listing(splits["train"], splits.get("dev", ()), splits.get("test", ()))


def _manifests(folder: Path) -> list[Path]:
    """Those of cuts if there are any, else those of supervisions."""
    return sorted(folder.glob("*cuts*.json*")) or sorted(folder.glob("*supervisions*.json*"))


def _candidates(root: Path) -> list[Path]:
    if root.is_file():
        return [root]
    return _manifests(root) or [folder for folder in root.glob("*/") if _manifests(folder)]


def _one_file(path: Path) -> Path:
    manifests = _manifests(path) if path.is_dir() else [path]
    if len(manifests) != 1:
        raise InputError(
            f"{path}: holds {len(manifests)} manifests of cuts or supervisions; name one"
        )
    return manifests[0]


@contextmanager
def _expecting(kind: str, place: str) -> Iterator[None]:
    try:
        yield
    except KeyError as error:
        raise InputError(f"{place}: not a Lhotse {kind}, as it has no {error}") from None
    except (TypeError, AttributeError, IndexError) as error:
        raise InputError(f"{place}: not a Lhotse {kind} ({error})") from None


@dataclass
class _Manifest:
    path: Path
    settings: ToolkitSettings
    _commands: dict[str, Command] = field(default_factory=dict)
    _recordings: dict[str, Record] | None = None

    def read(self) -> list[Utterance]:
        utterances: dict[str, Utterance] = {}
        for place, record in self._records(self.path):
            with _expecting("cut or supervision", place):
                for utterance in self._utterances(record, place):
                    if utterances.setdefault(utterance.id, utterance) is not utterance:
                        raise InputError(
                            f"{place}: the supervision '{utterance.id}' comes a second time; "
                            "keep one"
                        )
        if not utterances:
            raise InputError(f"{self.path}: holds no supervisions")
        return list(utterances.values())

    def _records(self, path: Path) -> Iterator[tuple[str, Record]]:
        return own_data.json_records(read_text(path, self.settings.encoding), path)

    def _utterances(self, record: Record, place: str) -> Iterator[Utterance]:
        if "tracks" in record:
            raise InputError(f"{place}: mixed and padded cuts are not supported; {_ADVICE}")
        if "supervisions" in record:
            supervisions, recording = record["supervisions"], record["recording"]
            offset = own_data.parse_seconds(record["start"], place)
        else:
            supervisions, recording, offset = [record], self._recording(record["recording_id"]), 0.0
        for supervision in supervisions:
            start = offset + own_data.parse_seconds(supervision["start"], place)
            end = start + own_data.parse_seconds(supervision["duration"], place)
            audio: Audio = own_data.MissingAudio(
                f"{place}: its recording is in no manifest; add it"
            )
            if recording is not None:
                audio = self._audio(recording, start, end, supervision.get("channel", 0), place)
            speaker = supervision.get("speaker")
            yield Utterance(
                own_data.as_name(supervision["id"]),
                audio,
                words_of(supervision.get("text") or ""),
                None if speaker is None else own_data.as_name(speaker) or None,
            )

    def _recording(self, id: str) -> Record | None:
        if self._recordings is None:
            twin = self.path.with_name(self.path.name.replace("supervisions", "recordings"))
            alike = sorted(self.path.parent.glob("*recordings*.json*"))
            if not alike:
                raise InputError(f"{self.path}: no manifest of recordings lies beside it")
            self._recordings = {}
            for path in [twin] if twin in alike else alike:
                for place, record in self._records(path):
                    with _expecting("recording", place):
                        self._recordings[record["id"]] = record
        return self._recordings.get(id)

    def _audio(
        self, recording: Record, start: Seconds, end: Seconds, channel: int | list[int], place: str
    ) -> Audio:
        """Of several channels, those in the first one's file are averaged."""
        channels = channel if isinstance(channel, list) else [channel]
        if self.settings.channel is not None:
            channels = [self.settings.channel]
        sources = [source for source in recording["sources"] if channels[0] in source["channels"]]
        if not sources:
            return own_data.MissingAudio(f"{place}: the recording has no channel {channels[0]}")
        held = sources[0]["channels"]
        index = None if set(held) <= set(channels) else held.index(channels[0])
        speed = _speed(recording, place)
        source = self._source(sources[0], place)
        audio = own_data.stretch_of(source, max(start, 0) * speed, end * speed, index)
        return audio if speed == 1 else SpeedPerturbedAudio(audio, speed)

    def _source(self, source: Record, place: str) -> Path | Command:
        if source["type"] == "file":
            return own_data.locate_file(source["source"], self.path)
        if source["type"] == "command":
            command = allowed_command(source["source"], self.settings.allow_commands, place)
            return self._commands.setdefault(command.line, command)
        raise InputError(f"{place}: audio of the type '{source['type']}' is not read; {_ADVICE}")


def _speed(recording: Record, place: str) -> float:
    transforms = recording.get("transforms") or []
    if unknown := [step["name"] for step in transforms if step["name"] not in _KNOWN_TRANSFORMS]:
        raise InputError(f"{place}: the transform {unknown[0]} is not supported; {_ADVICE}")
    return math.prod(step["kwargs"]["factor"] for step in transforms if step["name"] == "Speed")
