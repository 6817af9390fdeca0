"""The noise that a name stands for in each split of a corpus: a file's stretch, or a made one."""

import logging
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from asr_fusion.audio.files import AudioFile
from asr_fusion.audio.noise.sources import (
    BAND_NAME,
    GENERATED,
    SPEECH_BAND,
    Babble,
    GeneratedNoise,
    Noise,
)
from asr_fusion.base.errors import InputError, unknown_choice
from asr_fusion.corpus.records import SPLITS, Utterance
from asr_fusion.corpus.settings import existing_path
from asr_fusion.corpus.splits import evenly_spaced

_STRETCHES = {"train": (0.0, 0.5), "dev": (0.5, 0.75), "test": (0.75, 1.0)}
_AUDIO_SUFFIXES = {".wav", ".flac", ".ogg", ".opus", ".mp3", ".sph", ".m4a", ".aiff"}

logger = logging.getLogger(__name__)


def noise_files(root: Path) -> dict[str, AudioFile]:
    """The audio files in and below `root`, sorted, under names that are fit for conditions."""
    root = existing_path(root, "noise.root")
    folder = root if root.is_dir() else root.parent
    files: dict[str, AudioFile] = {}
    for path in sorted(root.rglob("[!.]*")) if root.is_dir() else [root]:
        if path.is_file() and _is_usable(file := AudioFile(path)):
            name = re.sub(r"[^\w-]+", "_", str(path.relative_to(folder).with_suffix("")))
            while name in files:
                name += f"_{path.suffix[1:].lower()}"
            files[name] = file
    if not files:
        raise InputError(f"noise.root: {root} holds no audio file of a second or more with sound")
    return dict(sorted(files.items()))


def _is_usable(file: AudioFile) -> bool:
    try:
        if file.duration >= 1 and replace(file, end=min(file.duration, 60)).load(8000).any():
            return True
        logger.warning(f"{file.path}: silent or shorter than a second, so not used as noise")
    except InputError as error:
        if file.path.suffix.lower() in _AUDIO_SUFFIXES:
            logger.warning(f"not used as noise: {error}")
    return False


def find_noise(
    name: str, split: str, files: dict[str, AudioFile], train: Sequence[Utterance]
) -> Noise:
    """The stretch for `split` of the file called `name`, or else of that generated noise."""
    if file := files.get(name):
        start, end = _STRETCHES[split]
        return replace(file, start=start * file.duration, end=end * file.duration)
    if name == "babble":
        own = train[SPLITS.index(split) :: len(SPLITS)] or train
        return Babble(tuple(utterance.audio for utterance in evenly_spaced(own, 64)))
    if band := BAND_NAME.fullmatch(name):
        if not SPEECH_BAND[0] <= int(band[1]) <= SPEECH_BAND[1]:
            raise InputError(f"noise '{name}': a band's centre must lie in {SPEECH_BAND} Hz")
    elif name not in GENERATED:
        raise unknown_choice("noise", name, [*files, *GENERATED])
    return GeneratedNoise(name, split)
