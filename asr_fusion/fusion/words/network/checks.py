"""What must hold before systems are measured against references."""

from asr_fusion.base.errors import InputError
from asr_fusion.fusion.words.network.participation import Systems
from asr_fusion.transcripts.records import Transcripts


def check_against_references(references: Transcripts, systems: Systems) -> None:
    """Refuse empty references, fewer than two systems, and utterances with no reference."""
    if len(systems) < 2:
        raise InputError(f"at least two systems are needed, and there are {len(systems)}")
    if not any(transcript.words for transcript in references.values()):
        raise InputError("the references hold no words")
    for name, transcripts in systems.items():
        if strays := [id for id in transcripts if id not in references]:
            raise InputError(
                f"system '{name}' has {len(strays)} utterance(s) that the references lack, "
                f"such as '{strays[0]}'. Add their references, or remove them."
            )
