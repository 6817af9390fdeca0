import json

import pytest

from asr_fusion.transcripts import Transcript, Word, read_transcripts, write_transcripts

SAID = [("Ready?", "Ida"), ("Not", "Bo"), ("yet.", "Bo"), ("Now?", "Ida")]
TALK = {
    "talk": Transcript(
        "talk", tuple(Word(text, n, n + 1, speaker=name) for n, (text, name) in enumerate(SAID))
    )
}


@pytest.mark.parametrize(
    "name", ["srt", "vtt", "stm", "nlp", "csv", "tsv", "TextGrid", "seglst.json", "plain"]
)
def test_speakers_and_times_come_back(tmp_path, turns, name, caplog):
    write_transcripts(tmp_path / f"talk.{name}", TALK)
    back = read_transcripts(tmp_path / f"talk.{name}")
    starts = [None] * 3 if name == "plain" else [0, 1, 3]
    found = [(speaker, text) for item in back.values() for speaker, _, text in turns(item)]
    assert found == [("Ida", "Ready?"), ("Bo", "Not yet."), ("Ida", "Now?")]
    if len(back) == 1:
        assert [start for _, start, _ in turns(back["talk"])] == starts
    else:
        assert [item.segment.start for item in back.values()] == starts
    assert not caplog.text


def test_seglst_follows_the_double_extension(tmp_path):
    write_transcripts(tmp_path / "a.seglst.json", TALK)
    assert json.loads((tmp_path / "a.seglst.json").read_text())[0]["session_id"] == "talk"


def test_prose_has_paragraphs(tmp_path):
    times = {"We": 0, "rowed.": 1, "It": 2, "rained.": 6, "Then": 12, "sun.": 13}
    words = tuple(Word(text, start, start + 1) for text, start in times.items())
    write_transcripts(tmp_path / "a.txt", {"a": Transcript("a", words)}, "plain")
    assert (tmp_path / "a.txt").read_text() == "We rowed. It rained.\n\nThen sun.\n"
    write_transcripts(
        tmp_path / "b.txt", {"b": Transcript.from_text("b", "We row on. " * 90)}, "plain"
    )
    assert (tmp_path / "b.txt").read_text().count(".\n\nWe") == 2


def test_two_channels_take_turns(saved, tmp_path):
    call = read_transcripts(saved("a.ctm", "r A 0 1 ready\nr A 4 1 now\nr B 2 1 no\n"))
    write_transcripts(tmp_path / "a.txt", call, "plain")
    expected = "Channel A: ready\n\nChannel B: no\n\nChannel A: now\n"
    assert (tmp_path / "a.txt").read_text() == expected


@pytest.mark.parametrize("format", ["txt", "trn", "stm", "csv", "srt", "vtt", "plain"])
def test_characters_are_written_without_spaces(tmp_path, format):
    words = tuple(Word(text, n, n + 1) for n, text in enumerate("下雨了。"))
    write_transcripts(tmp_path / "a.out", {"a": Transcript("a", words)}, format)
    assert "下雨了。" in (tmp_path / "a.out").read_text("utf-8")


@pytest.mark.parametrize("format", ["txt", "trn", "stm", "csv", "json", "jsonl", "plain"])
def test_text_keeps_the_spaces_that_it_had(tmp_path, saved, format):
    write_transcripts(
        tmp_path / "a.out", read_transcripts(saved("a.txt", "u1 下雨 了 。\n")), format
    )
    assert "下雨 了 。" in (tmp_path / "a.out").read_text("utf-8")


def test_lines_of_prose_gain_no_spaces(tmp_path, saved):
    write_transcripts(tmp_path / "b.txt", read_transcripts(saved("a.txt", "下雨了。\n带伞吧。\n")))
    assert (tmp_path / "b.txt").read_text("utf-8") == "a 下雨了。带伞吧。\n"
