"""What the readers of users' corpora share: finding splits and audio, and parsing fields."""

import json
import math
import os
import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NoReturn

from asr_fusion.audio.commands import Command, CommandAudio
from asr_fusion.audio.files import AudioFile
from asr_fusion.audio.signals import Audio
from asr_fusion.base.errors import InputError
from asr_fusion.corpus.records import SPLITS
from asr_fusion.corpus.settings import OwnDataSettings, existing_path
from asr_fusion.transcripts.records import Seconds

SPLIT_NAMES = {
    **dict.fromkeys(("train", "training", "trn"), "train"),
    **dict.fromkeys(("dev", "devel", "development", "val", "valid", "validation"), "dev"),
    **dict.fromkeys(("test", "testing", "tst", "eval", "evaluation"), "test"),
}


@dataclass(frozen=True)
class MissingAudio:
    """Stands in for audio that a corpus fails to name, so that it is listed with all else."""

    reason: str

    def load(self, sample_rate: int) -> NoReturn:
        raise InputError(self.reason)

    @property
    def duration(self) -> NoReturn:
        raise InputError(self.reason)

    @property
    def fingerprint(self) -> NoReturn:
        raise InputError(self.reason)


def root_of(settings: OwnDataSettings, expected: str) -> Path | None:
    """`corpus.root`, which may be left out only if `corpus.train` is given."""
    if settings.root is None and settings.train is None:
        raise InputError(f"say where the corpus is: corpus.root=PATH, where PATH is {expected}")
    return existing_path(settings.root, "corpus.root") if settings.root else None


def find_splits(
    settings: OwnDataSettings, root: Path | None, candidates: Iterable[Path], expected: str
) -> dict[str, Path]:
    """Each split's file or folder: the one that the settings name, else the one named like it.

    A lone candidate is the training data, whatever its name.
    """
    found = {}
    for split in SPLITS:
        if (named := getattr(settings, split)) is not None:
            base = root if root is None or root.is_dir() else root.parent
            is_inside = base is not None and (base / named).exists()
            found[split] = existing_path(base / named if is_inside else named, f"corpus.{split}")
    free = sorted(set(candidates) - set(found.values()))
    if len(free) == 1 and "train" not in found:
        return found | {"train": free[0]}
    for split in SPLITS:
        alike = [path for path in free if _split_in(path.name) == split and path != root]
        alike = [path for path in alike if path.name.split(".")[0].lower() == split] or alike
        if split not in found and len(alike) > 1:
            names = ", ".join(path.name for path in alike)
            raise InputError(f"{root}: choose one with corpus.{split}=NAME. Choices: {names}")
        if split not in found and alike:
            found[split] = alike[0]
    if "train" in found:
        return found
    if not free:
        raise InputError(f"corpus.root: {root} is not {expected}")
    names = ", ".join(path.name for path in free)
    raise InputError(f"{root}: name the training data with corpus.train=NAME. Choices: {names}")


def _split_in(name: str) -> str | None:
    words = re.findall(r"[a-z]+", name.lower())
    return next((SPLIT_NAMES[word] for word in words if word in SPLIT_NAMES), None)


def locate_file(written: str, list_file: Path) -> Path:
    """The file that a list names. A relative path may start from any of the usual places.

    Those are the list's folder, its `clips` and `wavs`, the working folder, and the two folders
    above the list's, which is where a Kaldi recipe runs.
    """
    folder = list_file.parent
    bases = (folder, folder / "clips", folder / "wavs", Path(), folder.parent, folder.parent.parent)
    name = os.path.expanduser(written)  # noqa: PTH111 (the method raises for an unknown user)
    slashed = name.replace("\\", "/").strip('"')
    spellings = [name, *(unicodedata.normalize(form, slashed) for form in ("NFC", "NFD"))]
    paths = (base / spelling for spelling in dict.fromkeys(spellings) for base in bases)
    return next((path for path in paths if os.path.isfile(path)), folder / name)  # noqa: PTH113


def stretch_of(
    source: Path | Command, start: Seconds, end: Seconds | None, channel: int | None
) -> Audio:
    if isinstance(source, Command):
        return CommandAudio(source, start, end, channel)
    return AudioFile(source, start, end, channel)


def parse_seconds(value: object, place: str) -> Seconds:
    """A number with a decimal point or a decimal comma."""
    try:
        seconds = float(str(value).replace(",", "."))
    except ValueError:
        seconds = math.nan
    if not math.isfinite(seconds):
        raise InputError(f"{place}: '{value}' is not a time; write seconds, such as 12.5")
    return seconds


def as_name(value: object) -> str:
    """An id or a speaker as one token, since transcript files split at spaces."""
    return "_".join(unicodedata.normalize("NFC", str(value)).split())


def json_records(text: str, path: Path) -> Iterator[tuple[str, dict[str, Any]]]:
    """The objects of JSON lines, or of one JSON list, each with its place for messages."""
    decoder, position, line, counted = json.JSONDecoder(), 0, 1, 0
    next_value = re.compile(r"\S")
    while start := next_value.search(text, position):
        line, counted = line + text.count("\n", counted, start.start()), start.start()
        try:
            value, position = decoder.raw_decode(text, start.start())
        except json.JSONDecodeError as error:
            raise InputError(
                f"{path}, line {error.lineno}: not valid JSON ({error.msg}); "
                "write one object per line"
            ) from None
        is_list = isinstance(value, list)
        for number, record in enumerate(value if is_list else [value], start=1):
            place = f"{path}, item {number}" if is_list else f"{path}, line {line}"
            if not isinstance(record, dict):
                raise InputError(f"{place}: expected a JSON object, not {str(record)[:40]}")
            yield place, record
