import shlex
import shutil

import kaldiio
import numpy as np
import pytest

from asr_fusion.base.errors import InputError
from asr_fusion.corpus import find_problems, load_corpus


def write(path, lines, encoding="utf-8"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes("".join(f"{line}\n" for line in lines).encode(encoding))


@pytest.fixture
def folder(tmp_path, recordings):
    folder = tmp_path / "data" / "all"
    write(folder / "wav.scp", [f"{id} {path}" for id, path, _, _ in recordings])
    write(folder / "text", [f"{id} {text}" for id, _, text, _ in recordings])
    write(folder / "utt2spk", [f"{id} {speaker}" for id, _, _, speaker in recordings])
    return folder


def test_a_folder_reads_like_the_same_table(folder, table, recordings, contents):
    expected = contents(load_corpus("table", root=table))
    assert contents(load_corpus("kaldi", root=folder)) == expected
    write(
        folder / "wav.scp", [f"{id}\taudio/{id}.wav\r\n" for id, *_ in recordings[::-1]], "utf-16"
    )
    write(folder / "spk2utt", [f"{s} {s}0 {s}1 {s}2" for s in ("ann", "bob", "cy", "di")])
    (folder / "utt2spk").unlink()
    assert contents(load_corpus("kaldi", root=table.parent)) == expected


def test_segments_are_cut_as_kaldiio_cuts_them(folder, recordings):
    ends = ("0.5", "-1")
    write(
        folder / "segments",
        [f"{r[0]} {r[0]} 0.125 {ends[n % 2]}" for n, r in enumerate(recordings)],
    )
    peer = kaldiio.load_scp(str(folder / "wav.scp"), segments=str(folder / "segments"))
    for utterance in load_corpus("kaldi", root=folder).train:
        assert np.array_equal(utterance.audio.load(8000) * 32768, peer[utterance.id][1])


def test_splits_are_found_by_name_or_must_be_chosen(folder):
    for name in ("train_5k", "train_sp", "dev", "eval92"):
        shutil.copytree(folder, folder.with_name(name))
    with pytest.raises(InputError, match=r"corpus\.train=NAME\. Choices: train_5k, train_sp"):
        load_corpus("kaldi", root=folder.parent)
    corpus = load_corpus("kaldi", root=folder.parent, train="train_sp")
    assert [len(split) for split in corpus.splits.values()] == [12, 12, 12]
    assert len(load_corpus("kaldi", train=folder, test=folder.with_name("dev")).test) == 12


def test_a_command_runs_only_when_allowed_and_once_per_recording(folder, recordings, tmp_path):
    log = tmp_path / "log"
    command = f"echo ran >> {shlex.quote(str(log))}; cat {shlex.quote(str(recordings[0][1]))} |"
    write(folder / "wav.scp", [f"good {command}", "bad echo broken >&2; exit 3 |"])
    write(
        folder / "segments",
        [f"{id} {'bad' if id == 'di2' else 'good'} 0 0.6" for id, *_ in recordings],
    )
    with pytest.raises(InputError, match=r"wav\.scp, line 1.*corpus\.allow_commands=true"):
        load_corpus("kaldi", root=folder)
    assert not log.exists()
    corpus = load_corpus("kaldi", root=folder, allow_commands=True)
    (problem,) = [problem for problem in find_problems(corpus) if not problem.is_warning]
    assert "di2" in str(problem) and "exit status 3): broken" in problem.message
    assert corpus.test[0].audio.duration == 0.6
    assert log.read_text() == "ran\n"


def test_lines_that_one_file_lacks_are_listed_as_problems(folder, recordings):
    write(folder / "wav.scp", [f"{id} {path}" for id, path, _, _ in recordings[1:]])
    write(folder / "text", [f"{id} {text}" for id, _, text, _ in recordings[:-1]])
    problems = find_problems(load_corpus("kaldi", root=folder))
    assert [(p.utterance, p.kind) for p in problems] == [
        ("ann0", "unreadable audio"),
        ("di2", "no words"),
    ]


@pytest.mark.parametrize(
    ("name", "lines", "message"),
    [
        ("text", ["ann0 yes", "ann0 no"], "text, line 2: 'ann0' comes a second time"),
        ("text", ["other yes"], "share no id"),
        ("wav.scp", ["ann0"], "line 1: expected `id path`"),
        ("segments", ["ann0 ann0 0.1"], "line 1: expected `utterance recording start end"),
        ("segments", ["ann0 ann0 0 nan"], "'nan' is not a time"),
    ],
)
def test_a_bad_file_is_explained(folder, name, lines, message):
    write(folder / name, lines)
    with pytest.raises(InputError, match=message):
        load_corpus("kaldi", root=folder)
