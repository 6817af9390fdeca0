import zipfile

import pytest

from asr_fusion.base.errors import InputError
from asr_fusion.transcripts import read_systems, read_transcripts

ONE, TWO = "We open at 10:30 today.", "One rule: no dogs."
MEETINGS = {
    "otter": "Ida Moss  0:02  \n{}\n\nSpeaker 2  1:05  \n{}\n\nTranscribed by https://otter.ai\n",
    "teams": "Ida Moss started transcription\n\nIda Moss   0:02\n{}\n\nSpeaker 2   1:05\n{}\n",
    "teams, pasted": "Ida Moss   0:02{}\nSpeaker 2   1:05{}\n",
    "teams, old": "0:0:2.0 --> 0:0:4.5\nIda Moss\n{}\n0:1:5.0 --> 0:1:7.0\nSpeaker 2\n{}\n",
    "rev": "Ida Moss (00:02):\n{}\n\nSpeaker 2 (01:05):\n{}\n",
    "rev, colon first": "Ida Moss: (00:02)\n{}\n\nSpeaker 2: (01:05)\n{}\n",
    "rev, columns": "Ida Moss:    00:02    {}\nSpeaker 2:   01:05    {}\n",
    "descript": "[00:00:02] Ida Moss: {}\n\n[00:01:05] Speaker 2: {}\n",
    "descript, markdown": "[00:00:02] **Ida Moss:** {}\n\n[00:01:05] **Speaker 2:** {}\n",
    "sonix": "Ida Moss: [00:00:02] {}\n\nSpeaker 2: [00:01:05] {}\n",
    "zoom": "[Ida Moss] 00:00:02\n{}\n\n[Speaker 2] 00:01:05\n{}\n",
    "zoom, one line": "00:00:02 Ida Moss: {}\n00:01:05 Speaker 2: {}\n",
    "zoom, tabs": "00:00:02\tIda Moss\t{}\n00:01:05\tSpeaker 2\t{}\n",
    "meet": "00:00:02\n\nIda Moss: {}\n\n00:01:05\n\nSpeaker 2: {}\n",
    "fireflies": "Ida Moss - 00:02\n{}\nSpeaker 2 - 01:05\n{}\n",
    "fathom": "0:02 - Ida Moss\n  {}\n\n1:05 - Speaker 2\n  {}\n",
    "happy scribe": "[00:00:02.000] - Ida Moss\n{}\n\n[00:01:05.000] - Speaker 2\n{}\n",
    "macwhisper": "Ida Moss\n00:02-00:05\n{}\n\nSpeaker 2\n01:05-01:07\n{}\n",
    "whisper": "[00:02.000 --> 00:04.000] Ida Moss: {}\n[01:05.000 --> 01:07.000] Speaker 2: {}",
}


@pytest.mark.parametrize("tool", MEETINGS)
def test_names_and_times_are_not_speech(recording, turns, tool, caplog):
    talk = recording(MEETINGS[tool].format(ONE, TWO))
    assert turns(talk) == [("Ida Moss", 2, ONE), ("Speaker 2", 65, TWO)]
    assert talk.words[4].end <= 5
    assert not caplog.text


def test_a_title_is_reported_and_a_bare_time_continues_the_speaker(recording, turns, caplog):
    talk = recording("Budget call\nSPEAKERS\nida\n\nida  0:02\nYes.\n\n1:00:00\nAnd no.\n")
    assert turns(talk) == [("ida", 2, "Yes. And no.")] and talk.words[1].start == 3600
    assert "'Budget call', 'SPEAKERS'" in caplog.text


def test_times_of_day_count_from_the_first(recording, turns, caplog):
    talk = recording("[ida's phone] 23:59:58\nYes.\n\n[Bo] 00:00:03\nNo.\n")
    assert turns(talk) == [("ida's phone", 0, "Yes."), ("Bo", 5, "No.")]
    assert "times of day" in caplog.text


def test_timecodes_within_prose(recording):
    words = recording("Well, [inaudible 00:00:04] we [00:01:00] left.").words
    assert [word.text for word in words] == ["Well,", "[inaudible]", "we", "left."]
    assert [word.start for word in words] == [None, None, None, 60]


def test_a_word_document(tmp_path, turns):
    paragraph = "<w:p><w:r><w:t>{}</w:t><w:t>   {}</w:t><w:br/><w:t>{}</w:t></w:r></w:p>"
    body = paragraph.format("Ida", "0:02", "Yes.") + paragraph.format("Bo", "0:04", "No.")
    with zipfile.ZipFile(tmp_path / "talk.docx", "w") as document:
        document.writestr("word/document.xml", f'<w:document xmlns:w="w">{body}</w:document>')
    talk = read_transcripts(tmp_path / "talk.docx")["talk"]
    assert turns(talk) == [("Ida", 2, "Yes."), ("Bo", 4, "No.")]


@pytest.mark.parametrize(
    "text",
    [
        "Detected language: English\n[00:01.000 --> 00:03.000]  Go on\n",
        "whisper_init: loading\n\n[00:00:01.000 --> 00:00:03.000]   \x1b[38;5;71mGo\x1b[0m on\n",
        "[00:00:01.000 --> 00:00:03.000]  [_BEG_] Go on[_TT_150] [SPEAKER_TURN]\n",
        "[1.00s -> 3.00s]  Go on\n",
        "Transcript: [1.0 --> 3.0]  Go on\n",
        "1.000000\t3.000000\tGo on\n",
        "[00:00:01.000 --> 00:00:01.500]   G\n[00:00:01.500 --> 00:00:02.000]  o\n"
        "[00:00:02.000 --> 00:00:03.000]   on\n",
    ],
)
def test_console_output(recording, text, caplog):
    words = recording(text).words
    assert [(word.text, word.start, word.end) for word in words] == [("Go", 1, 2), ("on", 2, 3)]
    assert not caplog.text


def test_a_console_log_of_two_files(saved, caplog):
    run = "main: processing 'in/{0}.wav' (9 samples)\n[00:00:00.000 --> 00:00:01.000]   {0} it is\n"
    transcripts = read_transcripts(saved("log.txt", run.format("a") + "oops\n" + run.format("b")))
    assert {id: item.text for id, item in transcripts.items()} == {"a": "a it is", "b": "b it is"}
    assert "'oops'" in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        "Rain fell all night.\nNobody slept.\n",
        " Rain fell all night and the\n roof leaked, so we\n moved the beds.\n",
        "I slept.\nI woke.\n",
        "A storm came, and went.",
        '"Stop," she said.\n\n1984 was worse.\n',
        "Well, it rained.",
        "the rain fell\nthe roof leaked\n",
        "Дождь шёл всю ночь.\n",
        "雨下了一夜。\n我们2点才睡。\n",
        "रात भर बारिश हुई।\n",
        "Note: it rained.\n\nWe met at 10:30\n\nand left (1984)",
        "Time, words, and more words.\nThat is all.",
    ],
)
def test_prose_is_one_recording(recording, text, caplog):
    assert recording(text).tokens == text.split()
    assert not caplog.text


@pytest.mark.parametrize(
    "text",
    [
        "u1 The rain fell.\n\nu2 It did.\n",
        "001 rain\n002\n",
        "a the rain\nb the roof\n",
        "intro Rain fell.\noutro It stopped.\n",
        "u1: rain fell\nu2: it did\n",
        "u1 rain (laughs)\n",
        "u1 well, time, words, and so\nu2 no, yes\n",
        "U1  10:30\nU2  ten thirty\n",
        "录音1 雨下了一夜。\n",
        "talk the rain fell\n",
        "s-1 rain fell all night\ns-2 nobody slept a wink\n",
    ],
)
def test_kaldi_text_keeps_its_ids(saved, text, caplog):
    ids = [line.split()[0] for line in text.splitlines() if line]
    assert list(read_transcripts(saved("talk.txt", text))) == ids
    assert not caplog.text


@pytest.mark.parametrize(
    ("text", "ids", "flag", "settled"),
    [
        ("rain fell all night\n", ["rain"], "plain", ["talk"]),
        ("the rain fell\n", ["talk"], "txt", ["the"]),
        ("Ida Moss came.\n", ["talk"], "txt", ["Ida"]),
    ],
)
def test_what_could_be_either_names_the_flag(saved, caplog, text, ids, flag, settled):
    path = saved("talk.txt", text)
    assert list(read_transcripts(path)) == ids
    assert f"give --format {flag}" in caplog.text
    caplog.clear()
    assert list(read_transcripts(path, format=flag)) == settled
    assert not caplog.text


def test_another_file_bears_out_an_id_and_the_flag_leaves_it_alone(saved, caplog):
    paths = saved("a.txt", "storm rain fell\n"), saved("b.ctm", "storm A 0.0 1.0 rain\n")
    assert read_systems(paths) == read_systems(paths, format="txt")
    assert not caplog.text


def test_a_repeated_id_that_is_a_word_names_the_flag(saved):
    with pytest.raises(InputError, match=r"repeated.*--format plain"):
        read_transcripts(saved("a.txt", "rain fell\nrain stopped\n"))


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("Ida: Yes, I\nthink so.\n\nBo: No.\n", ("Ida", "Bo")),
        ("(speaker 0) Yes, I think so.\n(speaker 1) No.\n", ("speaker 0", "speaker 1")),
        ("[SPEAKER_00]: Yes, I think so.\n[SPEAKER_01]: No.\n", ("SPEAKER_00", "SPEAKER_01")),
        ("host_1: Yes, I think so.\n\nguest_1: No.\n", ("host_1", "guest_1")),
        ("Ida Moss: Yes, I think so.\nBo Lind: No.\n", ("Ida Moss", "Bo Lind")),
    ],
)
def test_a_dialogue_in_prose(recording, turns, text, names, caplog):
    assert turns(recording(text)) == [(names[0], None, "Yes, I think so."), (names[1], None, "No.")]
    assert not caplog.text
