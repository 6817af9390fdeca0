import random
import re

import pytest

from asr_fusion.transcripts import Transcript, Word, read_transcripts, write_transcripts


def srt(*cues):
    """Each cue is a text that lasts a second, or `(start, end, text)`."""
    timed = [cue if isinstance(cue, tuple) else (n, n + 1, cue) for n, cue in enumerate(cues)]
    return "".join(
        f"{n}\n00:00:{start:06.3f} --> 00:00:{end:06.3f}\n{text}\n\n"
        for n, (start, end, text) in enumerate(timed, 1)
    )


def written_cues(path):
    times = r"(\d\d):(\d\d):(\d\d)[.,](\d{3})"
    cues = []
    for *clocks, text in re.findall(rf"{times} --> {times}\n((?:.+\n)+)", path.read_text("utf-8")):
        start, end = (
            sum(int(part) * unit for part, unit in zip(clock, (3600, 60, 1, 0.001), strict=True))
            for clock in (clocks[:4], clocks[4:])
        )
        cues.append((start, end, text.splitlines()))
    return cues


@pytest.mark.parametrize(
    "label", ["{}: ", "[{}]: ", "<v {}>", "<v.loud {}>", "&gt;&gt; {}: ", "- <b>{}:</b> ", "({})\n"]
)
def test_labels_name_speakers(recording, turns, label):
    ida, bo = label.format("Ida van Dam"), label.format("Bo")
    talk = recording(srt(f"{ida}Ready?", f"{bo}One thing: wait.", f"{ida}Fine."))
    assert turns(talk) == [
        ("Ida van Dam", 0, "Ready?"),
        ("Bo", 1, "One thing: wait."),
        ("Ida van Dam", 2, "Fine."),
    ]


def test_two_voices_share_a_cue(recording, turns):
    talk = recording(srt((0, 3, "<v Ida>Ready?</v> <v Bo>Not\nyet.</v>")))
    assert turns(talk) == [("Ida", 0, "Ready?"), ("Bo", 1, "Not yet.")]


def test_names_in_capitals_hold_until_the_next(recording, turns, caplog):
    talk = recording(srt("IDA: Ready?", "I am.", "Truly.", "BO: No.", "Wait."))
    assert turns(talk) == [("IDA", 0, "Ready? I am. Truly."), ("BO", 3, "No. Wait.")]
    assert "BO, IDA" in caplog.text


@pytest.mark.parametrize(
    "texts",
    [
        ["Warning: wet floor.", "Remember: walk."],
        ["Paris: a city.", "It is large.", "At 10:30 it wakes."],
        ["he said: go", "she said: no"],
        ["Thank you.", "Thank you.", "Thank you."],
        ["No\nNo", "No\nNo", "No\nNo"],
        ["<u>Moby</u> Dick", "a <u>long</u> book"],
        ["We row\nthe boat", "the boat\nis slow", "we stop", "we rest", "we sleep"],
        ["Hello\nthere", "Goodbye\nnow"],
        ["GO ON\nTHEN", "I WILL\nNOT"],
    ],
)
def test_speech_is_not_taken_for_labels_or_repeats(recording, texts):
    assert recording(srt(*texts)).tokens == re.sub("</?u>", "", " ".join(texts)).split()


@pytest.mark.parametrize(
    "cues",
    [
        ["row on", "row on\nrow on", "row on\nto land", "to land\nat last"],
        ["row on", "row on\nrow on", "row on\nrow on\nto land", "row on\nto land\nat last"],
        [
            *[(0, 1, " \nrow on"), (1, 1.01, "row on\n "), (1.01, 2, "row on\nrow on")],
            *[(2, 2.01, "row on\n "), (2.01, 3, "row on\nto land"), (3, 3.01, " \n ")],
            (9, 10, " \nat last"),
        ],
        ["row", "row on", "row on row on", "to", "to land", "to land at", "to land at last"],
    ],
)
def test_rolling_lines_are_read_once(recording, cues):
    assert recording(srt(*cues)).text == "row on row on to land at last"


def test_time_tags_time_words_and_not_syllables(recording):
    talk = recording(srt((0, 9, "a<00:02.000><c> ka</c><00:03.000>yak <00:00:07.000>sank")))
    assert talk.words == (Word("a", 0, 2), Word("kayak", 2, 7), Word("sank", 7, 9))


@pytest.mark.parametrize("mark", ["<u>{}</u>", '<font color="#0f0">{}</font>'])
def test_highlighted_words_are_read_once(recording, mark):
    line = [f"[S]: {mark.format('Row')} 3.5\nkm", "[S]: Row 3.5\nkm"]
    line += [f"[S]: Row {mark.format('3')}.5\nkm", f"[S]: Row 3{mark.format('.5')}\nkm"]
    line += [f"[S]: Row 3.5\n{mark.format('km')}"]
    talk = recording(srt(*line, *line))
    assert talk.speaker == "S" and talk.text == "Row 3.5 km Row 3.5 km"
    assert [word.start for word in talk.words] == [0, 2, 4, 5, 7, 9]


def test_ruby_readings_are_not_speech(recording):
    cue = "<ruby>山<rp>(</rp><rt.a><b>やま</b></rt><rp>)</rp>川<rt>かわ</ruby>へ"
    assert recording(srt(cue)).text == "山川へ"


@pytest.mark.parametrize("format", ["srt", "vtt"])
@pytest.mark.parametrize("seed", range(4))
def test_cues_can_be_read_and_give_back_words_and_speakers(tmp_path, format, seed):
    rng, time, speaker, words = random.Random(seed), 0.0, "Ida Moss", []
    for _ in range(300):
        text = "".join(rng.choices("abc", k=rng.randint(1, 14))) + rng.choice(
            [""] * 20 + [",", "."]
        )
        speaker = rng.choice(["Ida Moss", "Bo"]) if rng.random() < 0.06 else speaker
        length = rng.uniform(0.05, 0.9)
        words.append(Word(text, time, time + length, speaker=speaker))
        time += length + rng.choice([0] * 30 + [3])
    path = tmp_path / f"talk.{format}"
    write_transcripts(path, {"talk": Transcript("talk", tuple(words))})
    reached = 0
    for start, end, lines in written_cues(path):
        assert reached <= start < end <= start + 7.001
        assert len(lines) <= 2 and all(len(re.sub("<.*>", "", line)) <= 42 for line in lines)
        reached = end
    back = read_transcripts(path)["talk"].words
    assert [(w.text, w.speaker) for w in back] == [(w.text, w.speaker) for w in words]


def test_a_long_sentence_is_cut_evenly_and_not_after_a_title(tmp_path):
    text = (
        "Dr. Lind said that the northern road was closed for the winter, so we all took the train."
    )
    words = tuple(Word(word, n / 4, (n + 1) / 4) for n, word in enumerate(text.split()))
    write_transcripts(tmp_path / "a.srt", {"a": Transcript("a", words)})
    first, second = (" ".join(lines) for _, _, lines in written_cues(tmp_path / "a.srt"))
    assert f"{first} {second}" == text and len(second) > 20


def test_chinese_lines_are_half_as_long_and_gain_no_spaces(tmp_path):
    text = "雨下了一夜" * 12 + "。"
    write_transcripts(tmp_path / "a.srt", {"a": Transcript("a", (Word(text, 0, 12),))})
    lines = [line for _, _, own in written_cues(tmp_path / "a.srt") for line in own]
    assert "".join(lines) == text and max(map(len, lines)) <= 21


def test_segments_become_cues(saved, tmp_path, caplog):
    stm = "r B bo 4 6 not yet\nr A ida 1 3 ready\nr A x 3 4 IGNORE_TIME_SEGMENT_IN_SCORING\n"
    segments = read_transcripts(saved("a.stm", stm))
    write_transcripts(tmp_path / "a.srt", segments)
    write_transcripts(tmp_path / "all", segments, "srt")
    expected = [(1, 3, ["[ida]: ready"]), (4, 6, ["[bo]: not yet"])]
    assert written_cues(tmp_path / "a.srt") == written_cues(tmp_path / "all/r.srt") == expected
    assert not caplog.text


def test_made_up_times_and_empty_files_are_reported(saved, tmp_path, caplog):
    write_transcripts(tmp_path / "a.vtt", {"a": Transcript.from_text("a", "row on")})
    read_transcripts(saved("b.vtt", "WEBVTT\n"))
    assert "made up" in caplog.text and "b.vtt holds no words" in caplog.text
