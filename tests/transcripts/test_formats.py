import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from asr_fusion.base.errors import InputError
from asr_fusion.transcripts import Transcript, Word, read_transcripts, write_transcripts
from asr_fusion.transcripts.formats import FORMAT_NAMES
from asr_fusion.transcripts.records import WordColumns
from asr_fusion.transcripts.timing import ordered_spans

AWKWARD = (
    "<unk>",
    "=SUM(A1)",
    "'em",
    'a"b',
    "null",
    "25",
    ".",
    "AT&T",
    "<b>",
    "café",
    "a,b;c",
    "\\",
)
WORDS = tuple(Word(text, n / 2, n / 2 + 0.25, n / 20) for n, text in enumerate(AWKWARD))


@pytest.fixture
def read(tmp_path):
    def read_file(name, content):
        text = content if isinstance(content, str) else json.dumps(content)
        (tmp_path / name).write_text(text, "utf-8")
        return read_transcripts(tmp_path / name)

    return read_file


@pytest.mark.parametrize("format", FORMAT_NAMES)
def test_each_format_gives_back_all_that_it_can_hold(tmp_path, format):
    path = tmp_path / f"call.{format}"
    write_transcripts(path, {"call": Transcript("call", WORDS)})
    (back,) = read_transcripts(path).values()
    assert back.tokens == list(AWKWARD)
    assert back.id == "call" or back.segment.recording == "call"
    if format in ("ctm", "nlp", "json", "jsonl"):
        assert back.words == WORDS
    if format == "mlf":
        assert [(w.start, w.end) for w in back.words] == [(w.start, w.end) for w in WORDS]


@pytest.mark.parametrize("format", ["txt", "trn", "mlf", "jsonl", "json", "csv", "tsv"])
def test_many_utterances_keep_their_ids_even_when_empty(tmp_path, format):
    texts = {"a.1": "yes no", "../b": "", "-c@wind_0dB": "so"}
    write_transcripts(
        tmp_path / f"x.{format}", {i: Transcript.from_text(i, t) for i, t in texts.items()}
    )
    assert {i: t.text for i, t in read_transcripts(tmp_path / f"x.{format}").items()} == texts


times = st.none() | st.floats(0, 10)


@settings(max_examples=100, derandomize=True, deadline=None, database=None)
@given(st.lists(st.builds(Word, st.just("w"), times, times), max_size=8), times, times)
def test_filled_in_times_never_run_backwards(words, start, end):
    spans = ordered_spans(WordColumns.of(words), start, end)
    assert len(spans) == len(words)
    assert [begin for begin, _ in spans] == sorted(begin for begin, _ in spans)
    assert all(0 <= begin <= finish for begin, finish in spans)


def test_whisper_pieces_join_into_words(read):
    pieces = [(" Up", 0, 1, 0.9), (" 3", 1, 2, 0.8), (".5", 2, 3, 0.5)]
    words = [dict(zip(("word", "start", "end", "probability"), p, strict=True)) for p in pieces]
    call = read("call.json", {"text": " Up 3.5", "segments": [{"id": 0, "words": words}]})["call"]
    assert call.words == (Word("Up", 0, 1, 0.9), Word("3.5", 1, 3, 0.5))


@pytest.mark.parametrize(
    "document",
    [
        {"segments": [{"start": 1, "end": 3, "text": " a b"}]},
        [{"id": 0, "start": 1, "end": 3, "text": " a b"}],
        {"transcription": [{"offsets": {"from": 1000, "to": 3000}, "text": " a b"}]},
        {"text": "a b", "chunks": [{"timestamp": [1, 3], "text": " a b"}]},
        {"words": [{"word": "a", "start": 1, "end": 2}, {"word": "b", "start": 2, "end": 3}]},
    ],
)
def test_the_json_of_whispers_relatives(read, document):
    assert read("call.json", document)["call"].words == (Word("a", 1, 2), Word("b", 2, 3))


def test_srt_without_its_styling(read):
    srt = "1\n00:00:01,000 --> 00:00:03,000\n{\\an8}<i>R&D</i>\n42\n\n"
    srt += "2\n01:00:00,000 --> 01:00:01,000\n7\n"
    expected = (Word("R&D", 1, 2), Word("42", 2, 3), Word("7", 3600, 3601))
    assert read("a.srt", srt)["a"].words == expected


def test_webvtt_with_notes_names_and_voices(read):
    vtt = "WEBVTT\nKind: captions\n\nNOTE not\nspoken\n\nintro\n00:01.000 --> 00:03.000 line:0\n"
    vtt += "<v Ann Lee>a&amp;b <00:02.000><c.loud>c</c>\n"
    assert read("a.vtt", vtt)["a"] == Transcript(
        "a", (Word("a&b", 1, 2), Word("c", 2, 3)), "Ann Lee"
    )


def test_mlf_of_a_recogniser(read):
    mlf = '#!MLF!#\n"/data/u1.rec"\n0 1000000 k -80.1 caf\\303\\251 -2.5\n1000000 3000000 ae -7\n'
    mlf += '///\n0 3000000 k -1 other\n.\n"*/u2.lab"\nONE\n2\n.\n'
    transcripts = read("out.mlf", mlf)
    assert transcripts["u1"].words == (Word("café", 0, 0.3),)
    assert transcripts["u2"].words == (Word("ONE"), Word("2"))


def test_nemo_names_utterances_after_their_audio(read):
    rows = [
        {"audio_filepath": "/d/a.wav", "offset": t, "text": "x", "pred_text": "y"} for t in (0, 1.5)
    ]
    transcripts = read("manifest.json", "\n".join(map(json.dumps, rows)))
    assert {id: item.text for id, item in transcripts.items()} == {"a": "y", "a-00001500": "y"}
    assert read("list.json", rows) == transcripts


def test_ctm_channels_stay_apart_and_choices_give_the_first(read):
    ctm = "r A 0 1 a\nr B * * <ALT_BEGIN>\nr B 0 1 b\nr B * * <ALT>\nr B 0 1 c\nr B * * <ALT_END>\n"
    assert {id: item.text for id, item in read("x.ctm", ctm).items()} == {"r-A": "a", "r-B": "b"}


def test_nlp_with_slipped_punctuation_and_a_phrase(read):
    words = read("a.nlp", "token|ts|endTs\nend||.\nNew York|1|3\n")["a"].words
    assert words == (Word("end"), Word("New", 1, 2), Word("York", 2, 3))


@pytest.mark.parametrize(
    "content",
    ["a b (u -1234)\n", "u a b\n", "u 1 0.0 0.5 a\nu 1 0.5 0.5 b\n", '{"id": "u", "text": "a b"}'],
)
def test_an_unknown_extension_is_told_by_content(read, content):
    assert read("system.hyp", content)["u"].text == "a b"


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.ctm", "u A 0 1 a\nu A 1 1\n", "line 2: 4 fields"),
        ("a.ctm", "\nu A 0 1 a\nu A one 1 b\n", "line 3: the start 'one'"),
        ("a.ctm", "u A 0 1 a\nu A nan 1 b\n", "line 2: the start is missing"),
        ("a.ctm", "u A 0 1 new york\n", "line 1: the confidence 'york'"),
        ("a.ctm", "u A 0 1 a 1\nu A 1 1 b 1\nu A 2 1 wor", "line 3: the file seems cut off"),
        ("a.ctm", "u A * * <ALT_BEGIN>\nu A 0 1 a\n", "line 1: <ALT_BEGIN> is never closed"),
        ("a.stm", "u A s 0 1 a\nu A s 1\n", "line 2: 4 fields"),
        ("a.stm", "u A s 2 1 a\n", "line 1: '2 1' is no span"),
        ("a.trn", "a (u)\nb (v\n", "line 2: no id"),
        ("a.nlp", "token|speaker|ts\na|1|0\nb|1\n", "line 3: 2 fields"),
        ("a.nlp", "a|1|0\n", "line 1: the header is missing"),
        ("a.mlf", '#!MLF!#\n"*/u.lab"\na\n"*/v.lab"\nb\n.\n', "line 2: 'u' is cut off"),
        ("a.srt", "1\n00:00:01,000 --> 00:00:02,000\na\n\n2\n00:00:03,000 --> 00:", "line 6"),
        ("a.srt", "1\n00:00:01,000 --> 00:00:02,000\na\n\n2\n00:00:0", "line 5"),
        ("a.json", '{"segments": [\n{"text": "a"', "line 2: not valid JSON"),
        ("a.json", '{"colours": []}', "no known format"),
        ("a.json", '{"segments": [{"words": ["a"]}]}', "segment 1 of 'a'"),
        ("a.json", "[" * 100_000, "too deep"),
        ("a.jsonl", '{"id": "u", "text": "a"}\n{"id": "v", "te', "line 2: not valid JSON"),
        ("a.jsonl", '{"text": "a", "duration": 1}\n', "line 1: nothing names the utterance"),
        ("a.csv", "id,text\nu,a, b\n", "line 2: 3 cells"),
        ("a.csv", "id,system,text\nu,s\n", "line 2: 2 cells"),
        ("a.csv", 'id,text\nu,"a\nv,b\n', "line 2: a quoted cell"),
        ("a.csv", "id,said\nu,a\n", "column 'text'"),
        ("a.csv", "id,system,text\nu,s,a\nu,s,b\n", "line 3: the id 'u' is repeated"),
        ("a.txt", "PK\x03\x04\0\0\0\0", "binary"),
    ],
    ids=lambda value: value[:12].replace("\0", ""),
)
def test_a_broken_file_is_named_with_its_place(read, name, content, message):
    with pytest.raises(InputError, match=message) as caught:
        read(name, content)
    assert name in str(caught.value)


@pytest.mark.parametrize(
    ("name", "ids", "message"),
    [
        ("a.txt", ["my call"], "not one word"),
        ("a.srt", ["u", "v"], "one recording, not 2"),
        ("a.docx", ["u"], "unknown output format"),
    ],
)
def test_what_a_format_cannot_hold_is_refused_and_nothing_written(tmp_path, name, ids, message):
    with pytest.raises(InputError, match=message):
        write_transcripts(tmp_path / name, {id: Transcript(id, WORDS) for id in ids})
    assert not list(tmp_path.iterdir())


def test_writing_goes_through_a_link(tmp_path):
    (tmp_path / "link.txt").symlink_to(tmp_path / "real.txt")
    write_transcripts(tmp_path / "link.txt", {"u": Transcript.from_text("u", "a")})
    assert (tmp_path / "real.txt").read_text() == "u a\n"
