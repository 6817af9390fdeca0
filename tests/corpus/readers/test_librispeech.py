import hashlib
import shutil
import threading
from dataclasses import replace
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from pathlib import Path

import pytest
import soundfile

from asr_fusion.base.errors import InputError
from asr_fusion.corpus import find_problems, load_corpus
from asr_fusion.corpus.readers import librispeech
from asr_fusion.experiment.recipes.config import compose_config

SUBSETS = ("train-clean-5", "dev-clean-2", "test-clean", "extra")


@pytest.fixture
def root(tmp_path, burst):
    """One speaker in each subset, with one utterance as FLAC and one as Opus."""
    for speaker, subset in enumerate(SUBSETS):
        folder = tmp_path / "LibriSpeech" / subset / str(speaker) / "7"
        folder.mkdir(parents=True)
        stem = f"{folder}/{speaker}-7"
        soundfile.write(f"{stem}-0.flac", burst(speaker, 16000), 16000)
        soundfile.write(f"{stem}-1.opus", burst(speaker, 16000), 16000, "OPUS", format="OGG")
        Path(f"{stem}.trans.txt").write_text(f"{speaker}-7-0 YES NO\n{speaker}-7-1 NO\n")
    return tmp_path / "LibriSpeech"


load = partial(load_corpus, "librispeech", lexicon="letters")


def test_the_default_subsets_are_read_with_the_cmu_dictionary(root):
    corpus = load_corpus("librispeech", root=root.parent)
    assert [(u.id, u.words, u.speaker) for u in corpus.dev] == [
        ("1-7-0", ("yes", "no"), "1"),
        ("1-7-1", ("no",), "1"),
    ]
    assert len(corpus.lexicon.units) == 39 and not find_problems(corpus)


@pytest.mark.parametrize("subsets", ["[train-clean-5,extra]", "extra,train-clean-5,extra"])
def test_a_split_may_be_a_list(root, subsets):
    overrides = ["corpus=librispeech", f"corpus.root={root}", f"corpus.train={subsets}"]
    corpus = load_corpus(**compose_config([*overrides, "corpus.lexicon=letters"])["corpus"])
    assert [u.speaker for u in corpus.train] == ["0", "0", "3", "3"]


def test_faults_are_named(root):
    with pytest.raises(InputError, match=r"corpus\.dev: .*Did you mean .*dev-clean-2"):
        load(root=root, dev="dev-clean")
    with pytest.raises(InputError, match="not a subset"):
        load(root=root, dev="extra/3")
    (root / "test-clean/2/7/2-7-0.flac").unlink()
    assert [p.utterance for p in find_problems(load(root=root))] == ["2-7-0"]
    for text, message in {"": "is for 2-7-1.opus", "2-7-1 A\n2-7-1 B": "line 2.*twice"}.items():
        (root / "test-clean/2/7/2-7.trans.txt").write_text(text)
        with pytest.raises(InputError, match=message):
            load(root=root)


@pytest.fixture
def served(root, tmp_path, monkeypatch):
    """The folder of archives that a local server offers in place of OpenSLR."""
    folder = tmp_path / "served"
    handler = partial(SimpleHTTPRequestHandler, directory=folder)
    with HTTPServer(("127.0.0.1", 0), handler) as server:
        for name in SUBSETS[:3]:
            archive = shutil.make_archive(folder / name, "gztar", tmp_path, f"LibriSpeech/{name}")
            local = replace(
                librispeech.SUBSETS[name],
                url=f"http://127.0.0.1:{server.server_port}/{name}.tar.gz",
                checksum=hashlib.md5(Path(archive).read_bytes()).hexdigest(),
            )
            monkeypatch.setitem(librispeech.SUBSETS, name, local)
        monkeypatch.setenv("ASR_FUSION_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.delenv("ASR_FUSION_DATA", raising=False)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield folder
        server.shutdown()


def test_subsets_are_downloaded_once_and_only_if_all_names_are_right(served, root, contents):
    with pytest.raises(InputError, match="Did you mean 'test-clean'"):
        load(test="test-clen")
    assert not (served.parent / "cache").exists()
    expected = contents(load(root=root))
    assert contents(load()) == expected
    shutil.rmtree(served)
    assert contents(load()) == expected


def test_another_archive_fails_the_checksum(served):
    shutil.copy(served / "test-clean.tar.gz", served / "train-clean-5.tar.gz")
    with pytest.raises(InputError, match="checksum"):
        load()
    assert not list(served.parent.glob("cache/corpora/*/"))


def test_the_real_subsets_are_whole(real_data):
    corpus = load(root=real_data / "librispeech", dev="test-clean-a", test="test-clean-b")
    assert [len(split) for split in corpus.splits.values()] == [1519, 1002, 763]
