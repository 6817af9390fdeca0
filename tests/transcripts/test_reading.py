import gzip

import pytest

from asr_fusion.base.errors import InputError
from asr_fusion.transcripts import read_systems, read_transcripts, read_with_references
from asr_fusion.transcripts.decoding import read_text
from asr_fusion.transcripts.limits import MAX_FILE_BYTES, MAX_WORDS
from asr_fusion.transcripts.tables import parse_table


@pytest.fixture
def files(tmp_path):
    def write(contents):
        for name, text in contents.items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_text(text, "utf-8")
        return [tmp_path / name for name in contents]

    return write


def texts(transcripts):
    return {id: item.text for id, item in transcripts.items()}


def test_a_folder_holds_one_recording_per_file(files, tmp_path):
    whisper = {"s/c.json": '{"text": "three"}', "s/c.txt": "three", "s/c.tsv": "start\tend\ttext"}
    files({"s/a.txt": "one\nmore", "s/b.txt": "b two", "s/.DS_Store": "", **whisper})
    assert texts(read_systems([tmp_path / "s"])["s"]) == {"a": "one more", "b": "two", "c": "three"}


def test_a_recording_in_two_files_of_a_folder_is_an_error(files, tmp_path):
    files({"s/a.txt": "one", "s/a.ctm": "a A 0 1 two\n"})
    with pytest.raises(InputError, match="'a' is repeated"):
        read_transcripts(tmp_path / "s")
    assert texts(read_transcripts(tmp_path / "s", format="ctm")) == {"a": "two"}


def test_systems_with_the_same_stem_get_longer_names(files):
    paths = files({"x/out.txt": "u a", "y/out.txt": "u b", "z.txt": "u c"})
    assert list(read_systems(paths)) == ["x/out", "y/out", "z"]
    with pytest.raises(InputError, match="given twice"):
        read_systems([paths[0], paths[0]])


def test_files_with_no_ids_are_the_same_recording(files):
    paths = files(
        {"one.json": '{"text": "a"}', "two.nlp": "token\nb\n", "three.ctm": "call A 0 1 c\n"}
    )
    assert [list(system) for system in read_systems(paths).values()] == [["call"]] * 3
    references, systems = read_with_references(paths[0], paths[1:2])
    assert references.keys() == systems["two"].keys()


def test_a_system_that_heard_one_channel_of_two_uses_the_same_ids(files):
    systems = read_systems(files({"a.ctm": "r A 0 1 x\nr B 0 1 y\n", "b.ctm": "r B 0 1 y\n"}))
    assert texts(systems["b"]) == {"r-B": "y"}


def test_stm_cuts_timed_words_and_refuses_untimed_ones(files):
    stm = "r A s 0 2 a\nr A s 2 4 IGNORE_TIME_SEGMENT_IN_SCORING\nr A s 4 6 b\n"
    ctm = "r A 0 1 a\nr A 2 1 noise\nr A 9 1 b\n"
    reference, timed, untimed = files({"ref.stm": stm, "a.ctm": ctm, "b.txt": "r a b"})
    references, systems = read_with_references(reference, [timed])
    assert texts(systems["a"]) == texts(references) and len(references) == 2
    with pytest.raises(InputError, match="no word times"):
        read_with_references(reference, [untimed])


def test_a_manifest_is_its_own_reference(files):
    (path,) = files({"m.jsonl": '{"audio_filepath": "u.wav", "text": "a", "pred_text": "b"}'})
    references, systems = read_with_references(path, [path])
    assert (references["u"].text, systems["m"]["u"].text) == ("a", "b")


def test_limits_of_size(files, tmp_path):
    (path,) = files({"long.txt": "u" + " a" * (MAX_WORDS + 1)})
    with pytest.raises(InputError, match="over the limit"):
        read_transcripts(path)
    with path.open("wb") as sparse:
        sparse.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="over the limit"):
        read_transcripts(path)


def test_gzip_is_unpacked_and_a_cut_one_refused(tmp_path):
    packed, path = gzip.compress(b"u A 0 1 a\n"), tmp_path / "x.ctm.gz"
    path.write_bytes(packed)
    assert texts(read_systems([path])["x"]) == {"u": "a"}
    path.write_bytes(packed[:-9])
    with pytest.raises(InputError, match="cannot read"):
        read_text(path)


def test_stray_quotes_in_a_tab_separated_table_are_text(files):
    (path,) = files({"t.tsv": 'id\ttext\nu\t"so he said\nv\tand left"\n'})
    rows = parse_table(read_text(path), path, {"id": (), "text": ()})
    assert [(row.line, row.cells["text"]) for row in rows] == [(2, '"so he said'), (3, 'and left"')]
