import json

import pytest

from asr_fusion.base.errors import InputError
from asr_fusion.transcripts import Word, read_with_references
from asr_fusion.transcripts.formats import json as json_format
from asr_fusion.transcripts.formats.source import Source

JOB = "3f2c1d4e-5a6b-4c7d-8e9f-0a1b2c3d4e5f"
TIMED = [{"word": "a", "start": 1, "end": 2}, {"word": "b", "start": 2, "end": 3}]
TUPLES = [[1, 2, " a", None], [2, 3, " b", None]]


def cpp(text, start, end, **more):
    return {"text": text, "offsets": {"from": start, "to": end}, **more}


@pytest.mark.parametrize(
    "messages",
    [
        [{"id": JOB, "status": "COMPLETED", "output": {"segments": [{"words": TIMED}]}}],
        [{"id": JOB, "language": "en", "text": "a b", "words": TIMED}],
        [TIMED],
        [[{"id": 1, "start": 1, "end": 3, "text": " a b", "words": TUPLES}]],
        [[[1, 0, 0, 9, " a b", [50, 51], 0.0, -0.2, 1.1, 0.0, TUPLES]]],
        [{"id": n, "start": n, "end": n + 1, "text": text} for n, text in enumerate("ab", 1)],
        [{"segments": [{"start": "00:00:01,000", "end": "0:03.0", "text": "a b"}]}],
        [
            {
                "transcription": [
                    {"timestamps": {"from": "00:00:01,000", "to": "0:03"}, "text": "a b"}
                ]
            }
        ],
        [{"chunks": [{"text": "a", "timestamp": [1, 2]}, {"text": "b", "timestamp": [2, 3]}]}],
        [json.dumps({"result": [word], "text": word["word"]}, indent=2) for word in TIMED],
        [[json.dumps({"result": [word]}) for word in TIMED]],
        [{"alternatives": [{"confidence": 210.4, "result": TIMED, "text": "a b"}, {"text": "c"}]}],
        [{"schemaVersion": "2.0", "monologues": [{"speaker": {"id": "unknown"}, "terms": TIMED}]}],
    ],
)
def test_the_ways_that_people_save_results(words, messages):
    assert words(*messages) == [Word("a", 1, 2), Word("b", 2, 3)]


def test_whisperx_with_speakers_and_a_numeral_that_has_no_time(read):
    first = {"text": "a 5", "speaker": "S0", "words": [TIMED[0] | {"score": 0.5}, {"word": "5"}]}
    second = {"text": "b", "speaker": "S0", "words": [TIMED[1] | {"speaker": "S1"}]}
    call = read({"segments": [first, second], "word_segments": TIMED})["call"]
    assert call.speaker is None
    assert call.words == (
        Word("a", 1, 2, 0.5, "S0"),
        Word("5", speaker="S0"),
        Word("b", 2, 3, speaker="S1"),
    )


def test_openais_words_get_the_punctuation_and_speakers_of_its_segments(words):
    segments = [
        {"start": n, "text": text, "speaker": text} for n, text in enumerate(["A,", "B."], 1)
    ]
    found = words({"words": TIMED, "segments": segments})
    assert found == [Word("A,", 1, 2, speaker="A,"), Word("B.", 2, 3, speaker="B.")]


def test_openais_streamed_segments_count_once(words):
    segment = {"type": "transcript.text.segment", "id": "seg_0", "start": 1, "end": 2, "text": "a"}
    assert words(segment, {"type": "transcript.text.done", "text": "a"}) == [Word("a", 1, 2)]


def test_milliseconds_under_whispers_keys_are_noticed(words, caplog):
    found = words({"segments": [{"start": 0, "end": 900, "text": "a b c"}]})
    assert [word.end for word in found] == [0.3, 0.6, 0.9]
    assert "milliseconds" in caplog.text


@pytest.mark.parametrize(
    ("pieces", "expected"),
    [
        ([" Un", "like", "ly", ".", " No"], "Unlikely. No"),
        (["O", "N", " ", "I", "T"], "ON IT"),
        (["ON", "IT"], "ON IT"),
        ([" 下雨", "了", "。", "OK"], "下雨 了。 OK"),
    ],
)
def test_pieces_of_words_are_joined(texts, pieces, expected):
    chunks = [{"text": text, "timestamp": [n, None]} for n, text in enumerate(pieces)]
    assert texts({"chunks": chunks}) == {"call": expected}
    assert texts({"transcription": [cpp(text, 0, 1) for text in pieces]}) == {"call": expected}


def test_phrases_are_not_taken_for_pieces(texts):
    segments = [cpp(text, 0, 1) for text in (" a b.", "C d")]
    assert texts({"transcription": segments}) == {"call": "a b. C d"}
    chunks = [{"text": text, "timestamp": [0, 1]} for text in (" a b", "c")]
    assert texts({"chunks": chunks}) == {"call": "a b c"}


def test_whisper_cpp_tokens_give_times_and_the_lowest_confidence(words):
    pieces = [("[_BEG_]", 0.1), (" O", 0.9), ("wl", 0.6), (".", 0.2), ("<|endoftext|>", 0.1)]
    tokens = [cpp(text, n * 1000, n * 1000 + 1000, p=p) for n, (text, p) in enumerate(pieces)]
    segment = cpp(" Owl.", 0, 9000, tokens=tokens, speaker="1")
    assert words({"transcription": [segment]}) == [Word("Owl.", 1, 4, 0.6, "1")]


def test_whisper_cpp_tokens_with_no_times_share_the_segments(words):
    tokens = [{"text": " a", "p": 0.5}, cpp(" b", -10, -10, p=0.6)]
    found = words({"transcription": [cpp(" a b", 1000, 3000, tokens=tokens)]})
    assert found == [Word("a", 1, 2, 0.5), Word("b", 2, 3, 0.6)]


def test_a_manifest_keeps_every_word_of_its_text(tmp_path):
    row = {"audio_filepath": "u.wav", "text": "a c", "pred_text": "A x b", "status": "failed"}
    path = tmp_path / "m.json"
    path.write_text(json.dumps(row | {"word": TIMED}))
    references, systems = read_with_references(path, [path])
    assert references["u"].words == (Word("a"), Word("c"))
    assert systems["m"]["u"].words == (Word("A", 1, 2), Word("x"), Word("b", 2, 3))


def test_lines_with_names_are_utterances_even_with_times(texts):
    rows = [{"id": name, "start": 0, "end": 1, "text": "a"} for name in "uv"]
    assert texts(*rows) == {"u": "a", "v": "a"}
    with pytest.raises(InputError, match="line 2: the id 'u' is repeated from line 1"):
        texts(rows[0], rows[0])
    with pytest.raises(InputError, match="line 2: nothing names the utterance"):
        texts(rows[0], {"text": "b"})


def test_seglst_is_put_in_order_by_session(read):
    rows = [("s", "B", "1:00:00", "c"), ("t", "A", 0, "x"), ("s", "A", "2.5", "a b")]
    keys = ("session_id", "speaker", "start_time", "words")
    found = read([dict(zip(keys, row, strict=True)) for row in rows])
    assert [(w.text, w.start, w.speaker) for w in found["s"].words] == [
        ("a", 2.5, "A"),
        ("b", 2.5, "A"),
        ("c", 3600, "B"),
    ]
    assert (found["t"].text, found["t"].speaker) == ("x", "A")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('[{"session_id": "s", "words": "a"}, {"session_id": ', True),
        ('{"id": "u", "text": "a"}\n{"id": "v", "text": "b"}', True),
        ('{"audio_filepath": "u.wav", "text": "a"}', True),
        ('{"text": "a"}\n{"text": "b"}', False),
        ('{"text": "audio_filepath", "segments": []}', False),
    ],
)
def test_which_formats_name_their_recordings(tmp_path, text, expected):
    assert json_format.names_recordings(Source(tmp_path / "a.json", text)) is expected


@pytest.mark.parametrize("as_tokens", [False, True])
def test_whisper_cpp_may_cut_a_character_in_two(tmp_path, caplog, as_tokens):
    cut = [" caf\udcc3", "\udca9", " noir"]  # The two bytes of an e with an accent.
    pieces = [cpp(text, n * 1000, n * 1000 + 1000) for n, text in enumerate(cut)]
    segments = [cpp(" café noir", 0, 3000, tokens=pieces)] if as_tokens else pieces
    text = json.dumps({"systeminfo": "", "transcription": segments}, ensure_ascii=False)
    (call,) = json_format.read(Source(tmp_path / "call.json", text))
    assert call.words == (Word("café", 0, 2), Word("noir", 2, 3))
    assert not caplog.records
