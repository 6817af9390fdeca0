import json
import unicodedata

import numpy as np
import pytest

from asr_fusion.base.errors import InputError
from asr_fusion.corpus import AudioFile, find_problems, load_corpus


def everything(corpus):
    return {u.id: u for split in corpus.splits.values() for u in split}


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        lambda text: ("My corpus;;\n;;\n" + text.replace(",", ";") + ";;\n").encode(),
        lambda text: text.replace("audio,text,speaker", "PATH, Sentence ,client_id").encode(),
        lambda text: text.replace("audio/", "audio\\").encode(),
        lambda text: (text + ",,Total: 12\n").encode(),
        lambda text: unicodedata.normalize("NFD", text).encode(),
        lambda text: "\n\n".join(text.split("\n")[:1] + text.split("\n")[:0:-1]).encode(),
    ],
)
def test_a_table_saved_another_way_reads_the_same(table, contents, save):
    expected = contents(load_corpus("table", root=table))
    table.write_bytes(save(table.read_text(encoding="utf-8")))
    assert contents(load_corpus("table", root=table)) == expected


def test_both_apostrophes_spell_one_word(table):
    table.write_bytes(table.read_bytes().replace(b"yes no", "it's it’s".encode()))
    assert load_corpus("table", root=table).test[0].words == ("it's", "it's")


def test_a_code_page_needs_the_encoding_setting(table, contents):
    expected = contents(load_corpus("table", root=table))
    table.write_bytes(table.read_text(encoding="utf-8").encode("cp1252"))
    with pytest.raises(InputError, match=r"line 4.*corpus\.encoding"):
        load_corpus("table", root=table)
    assert contents(load_corpus("table", root=table, encoding="cp1252")) == expected


@pytest.mark.parametrize("as_list", [False, True])
def test_nemo_manifests_named_after_their_splits(table, recordings, contents, tmp_path, as_list):
    (folder := tmp_path / "manifests").mkdir()
    for name, speakers in {"train": ("ann", "di"), "val": ("bob",), "test": ("cy",)}.items():
        records = [
            {"audio_filepath": str(path), "duration": 0.5, "text": text, "speaker": speaker}
            for _, path, text, speaker in recordings
            if speaker in speakers
        ]
        text = json.dumps(records, indent=1) if as_list else "\n".join(map(json.dumps, records))
        (folder / f"{name}_manifest.json").write_text(text)
    assert contents(load_corpus("table", root=folder)) == contents(load_corpus("table", root=table))


@pytest.mark.parametrize(
    ("header", "times"), [("offset;duration", "0,{};0,1"), ("start;end", "0.{};0.{}")]
)
def test_segments_of_one_file(table, recordings, header, times):
    rows = [f"audio/ann0.wav;NA;{times.format(tenth, tenth + 1)}" for tenth in range(4)]
    table.write_text("\n".join([f"audio;text;{header}", *rows]))
    segment = everything(load_corpus("table", root=table))["ann0-00000200"]
    assert np.array_equal(
        segment.audio.load(8000), AudioFile(recordings[0][1]).load(8000)[1600:2400]
    )
    assert segment.words == ("NA",)


def test_files_with_one_name_get_their_folders_into_the_id(table, recordings, tmp_path):
    for folder, (_, path, _, _) in zip(("a b", "é=c", "d"), recordings, strict=False):
        (tmp_path / folder).mkdir()
        path.rename(tmp_path / folder / "1.wav")
    table.write_text("audio,text\na b/1.wav,no\né=c/1.wav,no\nd/1.wav,no\n", encoding="utf-8")
    corpus = load_corpus("table", root=table)
    assert set(everything(corpus)) == {"a_b-1", "é=c-1", "d-1"}
    assert find_problems(corpus) == []


def test_bad_audio_does_not_stop_loading(table, recordings):
    recordings[0][1].unlink()
    recordings[6][1].write_text("not audio")
    table.write_bytes(table.read_bytes() + b",yes,ann\n")
    problems = find_problems(load_corpus("table", root=table))
    assert [(p.utterance, p.kind) for p in problems] == [
        (id, "unreadable audio") for id in ("ann0", "row13", "cy0")
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("audio,text\n", "no rows"),
        ("audio,speaker\na.wav,ann\n", "column 'text'"),
        ("audio,text\na.wav,no\na.wav,yes\n", "line 3: 'a' comes a second time"),
        ("audio,text,split\na.wav,no,tset\n", "line 2: unknown split 'tset'"),
        ("audio,text,split\na.wav,no,test\n", "no training utterances"),
        ("audio,text,start\na.wav,no,soon\n", "line 2: 'soon' is not a time"),
        ("audio,text\na.wav,no\n", "at least 3"),
        ('{"audio": "a.wav", "text": "no"}\n\n{"audio": "b.wav"}', "line 3: has no 'text'"),
        ('{"audio": "a.wav", "text": "no"}\n{"audio": "b.w', "line 2: not valid JSON"),
    ],
)
def test_a_bad_table_is_explained(table, text, message):
    table.write_text(text)
    with pytest.raises(InputError, match=message):
        load_corpus("table", root=table)
