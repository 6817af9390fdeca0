"""The same trouble from another tool, under another option, or under another name."""

import json

import pytest

from asr_fusion import InputError
from asr_fusion.transcripts import read_systems, read_transcripts, read_with_references

ONE, TWO = "Mind the step.", "Thanks."


def cues(*texts):
    return "".join(f"00:0{n}.000 --> 00:0{n + 1}.000\n{text}\n\n" for n, text in enumerate(texts))


def item(text, start, **more):
    return {"text": text, "start": start, "end": start + 300, "confidence": 0.9, **more}


@pytest.mark.parametrize(
    "text",
    [
        f"0.0\t2.0\t[[SPEAKER_00]]{ONE}\n2.0\t3.0\t[[SPEAKER_01]]{TWO}\n",
        f"SPEAKER: S1\n{ONE}\nSPEAKER: S2\n{TWO}\n",
        f"[Speaker:0] {ONE}\n[Speaker:1] {TWO}\n",
        f"Speaker 1\n{ONE}\n\nIda Roe\n{TWO}\n\nTranscribed by https://otter.ai\n",
        f"SPEAKER_00 [0.00s - 2.50s]: {ONE}\nSPEAKER_01 [2.50s - 4.00s]: {TWO}\n",
        f"00:00:01,000 --> 00:00:02,000 [Speaker 0]\n{ONE}\n\n"
        f"00:00:03,000 --> 00:00:04,000 [Speaker 1]\n{TWO}\n",
        f"Ida\t\t00:00:00.500\t0.5\t00:00:02.000\t2.0\t{ONE}\n"
        f"Bo\t\t00:00:02.500\t2.5\t00:00:03.000\t3.0\t{TWO}\n",
        "Attendees\nIda, Bo\nThis editable transcript was computer generated.\n"
        f"Ida: {ONE}\n00:05:00\nBo: {TWO}\nMeeting ended after 00:06:00\n",
        cues(f"+1 555 0100: {ONE}", f"iPad (2): {TWO}"),
        f"Speaker,Start Time,Message\nIda,00;00;01;12,{ONE}\nIda,00;00;02;00,(pause 0.50)\n"
        f"Bo,00;00;03;00,{TWO}\n",
    ],
)
def test_labels_and_times_are_not_words(recording, turns, text):
    assert [said for _, _, said in turns(recording(text))] == [ONE, TWO]


@pytest.mark.parametrize("text", [cues(f"Ida Roe: {ONE}", TWO), f"[00:00:01] Ida: {ONE}\n{TWO}\n"])
def test_a_lone_speaker_is_named_once(recording, text, caplog):
    assert recording(text).text == f"{ONE} {TWO}"
    assert "read as speakers" in caplog.text


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("talk.txt", f"[1.00 - 2.50] {ONE}\n"),
        ("talk.txt", f"00:00:01.000 --> 00:00:03.000 {ONE}\n"),
        ("talk.srt", "1\n00:00:01 --> 00:00:03\n<em>Mind</em><br>the\\Nstep.\n"),
        ("talk.srt", f"start\tend\ttext\n1000\t2000\t{ONE}\n"),
        ("talk.csv", f"[00:01.000 --> 00:02.000]  {ONE}\n"),
        ("talk.stm", "talk 1 1.0 0.2 Mind\ntalk 1 1.2 0.2 the\ntalk 1 1.4 0.2 step.\n"),
        ("talk.json", json.dumps({"segments": [{"text": ONE, "start_ms": 1000, "end_ms": 2000}]})),
        ("talk.json", json.dumps([item(w, 1000 + 300 * n) for n, w in enumerate(ONE.split())])),
        (
            "talk.json",
            json.dumps([item(w, 1000, speaker="A", words=[item(w, 1000)]) for w in ONE.split()]),
        ),
    ],
)
def test_times_are_found(recording, name, text):
    transcript = recording(text, name)
    assert (transcript.text, transcript.words[0].start) == (ONE, 1.0)


@pytest.mark.parametrize("job", [{"id": "job_81", "model": "x"}, {"id": "x7", "status": "done"}])
def test_a_job_does_not_name_its_recording(recording, job):
    assert recording(json.dumps({**job, "text": ONE}), "talk.json").text == ONE


@pytest.mark.parametrize(
    "text",
    [
        '<?xml version="1.0"?>\n<tt><p begin="1s">Yes</p></tt>',
        "[Script Info]\nTitle: x\n",
        "{\\rtf1\\ansi Yes.}",
        "SPEAKER r 1 0.00 1.00 <NA> <NA> a <NA> <NA>\n",
        "{'text': ' Yes.'}\n",
    ],
)
def test_markup_of_other_formats_is_not_taken_for_words(saved, text):
    with pytest.raises(InputError, match="cannot be read"):
        read_transcripts(saved("talk.txt", text))


def test_a_ctm_in_milliseconds_is_reported(saved, caplog):
    read_transcripts(saved("a.ctm", "r 1 0 200 mind\nr 1 200 90 the\nr 1 290 300 step\n"))
    assert "Convert the times to seconds" in caplog.text


@pytest.mark.parametrize(
    "text", ["3 men left.", "a dog barked", "iPhone Sales rose.", "B12 helps. Eat well."]
)
def test_a_lone_line_loses_no_word_in_silence(saved, text, caplog):
    assert list(read_transcripts(saved("talk.txt", text))) == text.split()[:1]
    assert "--format plain" in caplog.text


@pytest.mark.parametrize("text", ["u1 men left.", "007 men left", "1 men left\n2 dogs barked"])
def test_sure_ids_bring_no_warning(saved, text, caplog):
    assert text.split()[0] in read_transcripts(saved("talk.txt", text))
    assert not caplog.text


@pytest.mark.parametrize("text", ["rain fell all day", "rain Rain fell all day."])
def test_another_input_tells_an_id_from_a_word(saved, text):
    reference = saved("r.srt", cues("Rain fell all day."))
    _, systems = read_with_references(reference, [saved("h.txt", text)])
    assert [len(item.words) for item in systems["h"].values()] == [4]


def test_a_folder_may_hold_kaldi_text_of_several_utterances(saved, tmp_path):
    saved("7-1.trans.txt", "7-1-0000 MIND THE STEP\n7-1-0001 THANKS\n")
    assert list(read_transcripts(tmp_path)) == ["7-1-0000", "7-1-0001"]


def test_a_folder_of_whisper_cpp(saved, tmp_path):
    (tmp_path / "cpp").mkdir()
    saved("cpp/a.wav.srt", cues(ONE))
    saved("cpp/a.wav.vtt", cues(ONE))
    saved("cpp/a.wav.csv", f'start,end,text\n0,1000," {ONE}"\n')
    systems = read_systems([tmp_path / "cpp", saved("k.ctm", "a 1 0 1 mind\n")])
    assert {id: item.text for id, item in systems["cpp"].items()} == {"a": ONE}


@pytest.mark.parametrize(
    "table", ["clip,x,y\nu1.wav,yes,\n", "audio_id,model,text\nu1,x,yes\nu1,y,\n"]
)
def test_tables_of_two_systems(saved, table):
    systems = read_systems([saved("t.csv", table)])
    assert {name: own["u1"].text for name, own in systems.items()} == {"x": "yes", "y": ""}


def test_a_second_column_of_transcripts_is_reported(saved, caplog):
    read_transcripts(saved("t.csv", "id,text,kaldi,room\nu1,mind the step,mind a step,hall\n"))
    assert "'kaldi'" in caplog.text
    assert "room" not in caplog.text


def test_a_table_keeps_its_channels_apart(saved):
    table = "file,channel,start,end,text\nr.wav,A,0.5,2,yes\nr.wav,B,1,4,no\n"
    transcripts = read_transcripts(saved("t.csv", table))
    assert {id: item.text for id, item in transcripts.items()} == {"r-A": "yes", "r-B": "no"}


@pytest.mark.parametrize("opening", ["[", '{"words": ['])
def test_an_endless_list_is_refused_before_it_is_parsed(saved, opening):
    never_closed = opening + '{"word":"a","start":1},' * 400_002
    with pytest.raises(InputError, match="200,000 words"):
        read_transcripts(saved("a.json", never_closed))
