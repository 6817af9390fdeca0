import numpy as np
import pytest
import soundfile

from asr_fusion.audio.files import AudioFile
from asr_fusion.audio.recordings import find_recordings, parts_of
from asr_fusion.base.errors import InputError
from asr_fusion.transcripts import Segment


@pytest.fixture
def folder(tmp_path):
    def make(*names, channels=2):
        for name in names:
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            soundfile.write(tmp_path / name, np.zeros((16000, channels)), 8000, format="WAV")
        return tmp_path

    return make


def names(found):
    return {id: file.path.name for id, file in found.items()}


def test_files_are_found_by_stem_at_any_depth(folder):
    root = folder("a.1.WAV", "deep/er/b.m4a", "._a.1.wav", ".trash/b.wav", "b.txt")
    (root / "deep" / "loop").symlink_to(root)
    assert names(find_recordings(root)) == {"a.1": "a.1.WAV", "b": "b.m4a"}


@pytest.mark.parametrize("id", ["café", "CAFÉ", "cafe\u0301", "café.mp3", "C:\\calls\\café.wav"])
def test_an_id_may_be_spelled_as_other_tools_do(folder, id):
    assert names(find_recordings(folder("café.wav", "b.wav"), [id])) == {id: "café.wav"}


@pytest.mark.parametrize("ids", [["talk"], ["talk-A", "talk-B"], ["talk-1-00000000-00001000"]])
def test_a_lone_file_matches_a_lone_recording(folder, ids):
    assert names(find_recordings(folder("x.bin") / "x.bin", ids)) == dict.fromkeys(ids, "x.bin")


def test_missing_audio_is_a_warning_and_none_is_an_error(folder, caplog):
    root = folder("a.wav")
    assert names(find_recordings(root, ["a", "b"])) == {"a": "a.wav"}
    assert "no audio for 'b'" in caplog.text
    with pytest.raises(InputError, match=r"ids are 'b', 'c', and the files 'a\.wav'"):
        find_recordings(root, ["b", "c"])
    with pytest.raises(InputError, match="no such file or folder"):
        find_recordings(root / "absent")
    (root / "empty").mkdir()
    with pytest.raises(InputError, match="holds no audio files"):
        find_recordings(root / "empty")


def test_two_formats_are_one_recording_but_two_folders_are_not(folder, caplog):
    root = folder("a.mp4", "a.flac", "x/b.wav", "y/b.wav")
    assert names(find_recordings(root, ["a"])) == {"a": "a.flac"}
    assert "'a' has 2 audio files" in caplog.text
    assert find_recordings(root, ["y/b"])["y/b"].path == root / "y" / "b.wav"
    with pytest.raises(InputError, match="could be the audio of 'b'"):
        find_recordings(root)


def test_an_unreadable_file_is_named_at_once(folder):
    root = folder("a.wav")
    (root / "b.m4a").write_text("<html>")
    with pytest.raises(InputError, match=r"b\.m4a: not readable as audio"):
        find_recordings(root)


@pytest.mark.parametrize(
    ("named", "picked"),
    [("A", [None]), ("B", [1]), ("AB", [0, 1]), ("12", [0, 1]), ("01", [0, 1]), ("C", [None])],
)
def test_a_channel_is_picked_only_where_the_transcripts_mean_one(folder, named, picked):
    recordings = {"a": AudioFile(folder("a.wav") / "a.wav")}
    parts = parts_of(recordings, {channel: Segment("a", channel) for channel in named})
    assert [part.channel for part in parts.values()] == picked


def test_a_segment_gets_its_span_of_the_file(folder):
    ids = ["a-A-00000500-00001500", "a-B-00001000-00009000-bob"]
    found = find_recordings(folder("a.wav", "b.wav", channels=1), ids)
    assert [(part.start, len(part.load(8000))) for part in found.values()] == [
        (0.5, 8000),
        (1, 8000),
    ]
