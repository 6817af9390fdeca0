"""The sound side of `fuse`: from the names of models to a listener, or to transcripts."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from asr_fusion.audio.files import AudioFile
from asr_fusion.audio.recordings import find_recordings as find_recordings

if TYPE_CHECKING:
    from asr_fusion.listening.listener import Listener

DEFAULT_ACOUSTIC_MODEL = "facebook/wav2vec2-base-960h"


def open_listener(name: str | None, recordings: Mapping[str, AudioFile]) -> "Listener":
    """The `Evidence` and `Clock` of a CTC model from the hub or a folder, or of a run of ours."""
    from asr_fusion.listening.listener import Listener
    from asr_fusion.pretrained.ctc import CtcModel
    from asr_fusion.pretrained.hub import model_folder

    name = str(name or DEFAULT_ACOUSTIC_MODEL)
    return Listener(CtcModel(name, model_folder(name)), recordings)
