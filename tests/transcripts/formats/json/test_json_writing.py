import json

import pytest

from asr_fusion.transcripts import Transcript, Word
from asr_fusion.transcripts.formats.json import write_json, write_jsonl, write_seglst
from asr_fusion.transcripts.records import Segment

TALK = (Word("So", 1, 2, 0.5, "Al"), Word("then", 2, 3, 1, "Al"), Word("Yes", 1.5, 2, 0.5, "Bo"))
CHANNELS = [
    Transcript("r-A", TALK, None, Segment("r", "A")),
    Transcript("r-B", (Word("下雨", 0, 1), Word("了", 1, 2)), None, Segment("r", "B")),
]


@pytest.mark.parametrize("write", [write_json, write_jsonl])
@pytest.mark.parametrize("transcripts", [CHANNELS, CHANNELS[1:]])
def test_speakers_and_channels_come_back(read, write, transcripts):
    assert list(read(write(transcripts)).values()) == transcripts


def test_seglst_has_a_segment_for_each_turn_even_if_they_overlap():
    assert json.loads(write_seglst([Transcript("r", TALK)])) == [
        {"session_id": "r", "speaker": "Al", "start_time": 1, "end_time": 3, "words": "So then"},
        {"session_id": "r", "speaker": "Bo", "start_time": 1.5, "end_time": 2, "words": "Yes"},
    ]


def test_seglst_keeps_the_bounds_of_segments_and_makes_up_no_times():
    cut = Transcript("x", (Word("a."), Word("b")), "Al", Segment("r", "A", 4, 9))
    rows = json.loads(write_seglst([cut, Transcript.from_text("u", "c. d"), Transcript("v")]))
    assert rows == [
        {"session_id": "r", "speaker": "Al", "start_time": 4, "end_time": 9, "words": "a. b"},
        {"session_id": "u", "speaker": "unknown", "words": "c. d"},
        {"session_id": "v", "speaker": "unknown", "words": ""},
    ]


def test_seglst_gives_back_its_channels(texts):
    assert texts(write_seglst(CHANNELS)) == {"r-A": "So then Yes", "r-B": "下雨了"}
