"""Finding which transcripts of different files hold the same speech."""

from asr_fusion.transcripts.matching.ids import name_channels_alike as name_channels_alike
from asr_fusion.transcripts.matching.ids import recording_of as recording_of
from asr_fusion.transcripts.matching.ids import spell_ids_alike as spell_ids_alike
from asr_fusion.transcripts.matching.references import match_references as match_references
from asr_fusion.transcripts.matching.segments import join_segments as join_segments
