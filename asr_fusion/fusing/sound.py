"""The sound side of `fuse`: from the names of models to a listener, or to transcripts."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from asr_fusion.audio.files import AudioFile
from asr_fusion.audio.recordings import find_recordings as find_recordings
from asr_fusion.base.errors import InputError
from asr_fusion.pretrained.hub import model_folder, require
from asr_fusion.transcripts.records import Transcript

if TYPE_CHECKING:
    from asr_fusion.listening.listener import Listener
    from asr_fusion.listening.models import SpeechModel

DEFAULT_ACOUSTIC_MODEL = "facebook/wav2vec2-base-960h"


def open_listener(name: str | None, recordings: Mapping[str, AudioFile]) -> "Listener":
    """The `Evidence` and `Clock` of a CTC model from the hub or a folder, or of a run of ours."""
    require("torch")
    from asr_fusion.base.gpus import best_device
    from asr_fusion.listening.listener import Listener
    from asr_fusion.pretrained.ctc import CtcModel

    name = str(name or DEFAULT_ACOUSTIC_MODEL)
    if run := _run_folder(name):
        from asr_fusion.experiment.runs.listening import RunAcousticModel

        return Listener(RunAcousticModel(run, str(best_device())), recordings)
    return Listener(CtcModel(name, model_folder(name)), recordings)


def recognize(
    names: Sequence[str], recordings: Mapping[str, AudioFile], language: str | None = None
) -> dict[str, dict[str, Transcript]]:
    """Each recogniser's transcripts by id, under a system name that is fit for a file's.

    Every piece of audio is cached as soon as it is heard, so a stopped job goes on. `language`,
    such as "de", is for Whisper, which else detects it.
    """
    require("faster_whisper")  # Its speech detector serves every recogniser.
    from asr_fusion.listening.recognizing import transcribe

    names = list(map(str, names))
    # All are opened first, so that a mistyped name does not show after hours of work.
    models = {system: _open_recognizer(n, language) for system, n in _system_names(names).items()}
    # Each is let go when it is done, so that only one model's weights are in memory.
    return {system: transcribe(models.pop(system), recordings) for system in list(models)}


def _open_recognizer(name: str, language: str | None) -> "SpeechModel":
    from asr_fusion.base.gpus import best_device
    from asr_fusion.pretrained.recognizers import open_recognizer

    if run := _run_folder(name):
        from asr_fusion.experiment.runs.listening import RunRecognizer

        return RunRecognizer(run, str(best_device()))
    return open_recognizer(name, language)


def _run_folder(name: str) -> Path | None:
    folder = Path(name).expanduser()
    marks = folder / "models" / "recipe.json", folder / "results.json"
    return folder if any(mark.is_file() for mark in marks) else None


def _system_names(names: Sequence[str]) -> dict[str, str]:
    """Each name by its last part, or by as many more as tell it from the others."""
    paths = [Path(name).expanduser() for name in names]
    parts = [(path.resolve() if path.is_dir() else path).parts for path in paths]

    def short(own: Sequence[str], depth: int) -> str:
        return re.sub(r"[^\w.-]+", "_", "-".join(own[-depth:])).strip("._-") or "recognizer"

    systems = {}
    for name, own in zip(names, parts, strict=True):
        for depth in range(1, len(own) + 2):
            if [short(x, depth).casefold() for x in parts].count(short(own, depth).casefold()) == 1:
                systems[short(own, depth)] = name
                break
        else:
            raise InputError(f"the recogniser '{name}' is given twice; give it once")
    return systems
