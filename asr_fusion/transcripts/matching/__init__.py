"""Finding which transcripts of different files hold the same speech."""

from asr_fusion.transcripts.matching.ids import name_channels_alike, recording_of, spell_ids_alike
from asr_fusion.transcripts.matching.references import match_references
from asr_fusion.transcripts.matching.segments import join_segments

__all__ = [
    "join_segments",
    "match_references",
    "name_channels_alike",
    "recording_of",
    "spell_ids_alike",
]
