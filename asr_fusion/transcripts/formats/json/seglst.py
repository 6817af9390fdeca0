"""SegLST, of MeetEval and the CHiME challenges: one list of the segments of all recordings."""

import json
from collections.abc import Sequence

from asr_fusion.transcripts.records import Transcript
from asr_fusion.transcripts.timing import phrases


def write(transcripts: Sequence[Transcript]) -> str:
    rows = [
        {
            "session_id": item.segment.recording if item.segment else item.id,
            "speaker": item.speaker or "unknown",
            "start_time": start,
            "end_time": end,
            "words": " ".join(word.text for word in words),
        }
        for item in transcripts
        for start, end, words in phrases(item.words)
    ]
    return json.dumps(rows, ensure_ascii=False, indent=1) + "\n"
