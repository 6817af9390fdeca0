import io
import tarfile
import threading
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
import soundfile

from asr_fusion.base.errors import InputError
from asr_fusion.corpus import load_corpus
from asr_fusion.corpus.readers import an4, fsdd


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests += 1
        if self.server.body is None:
            return self.send_error(404)
        self.send_response(200)
        self.send_header("Content-Length", str(len(self.server.body)))
        self.end_headers()
        return self.wfile.write(self.server.body)

    def log_message(self, *arguments):
        pass


def packed(files):
    archive = io.BytesIO()
    with tarfile.open(fileobj=archive, mode="w:gz") as tar:
        for name, content in files.items():
            member = tarfile.TarInfo(f"fsdd-0123abc/{name}")
            member.size = len(content)
            tar.addfile(member, io.BytesIO(content))
    return archive.getvalue()


@pytest.fixture
def server(tmp_path, monkeypatch, burst):
    """Serves a tiny FSDD, whose `files` also lie in `shared/fsdd`."""
    source = tmp_path / "shared" / "fsdd"
    (source / "recordings").mkdir(parents=True)
    for number, speaker in enumerate(["ann", "bob", "cy"]):
        soundfile.write(source / "recordings" / f"7_{speaker}_0.wav", burst(number), 8000)
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files = {f"recordings/{p.name}": p.read_bytes() for p in source.rglob("*.wav")}
        server.body, server.requests = packed(server.files | {"README.md": b"unused"}), 0
        url = f"http://127.0.0.1:{server.server_port}/fsdd.tar.gz"
        local = replace(fsdd.FSDD, url=url, checksum=fsdd.FSDD.checksum_of(source))
        monkeypatch.setattr(fsdd, "FSDD", local)
        monkeypatch.setenv("ASR_FUSION_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.delenv("ASR_FUSION_DATA", raising=False)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def test_a_corpus_is_downloaded_once(server, tmp_path, contents):
    expected = contents(load_corpus("fsdd", root=tmp_path / "shared" / "fsdd"))
    assert server.requests == 0
    assert contents(load_corpus("fsdd")) == contents(load_corpus("fsdd")) == expected
    assert server.requests == 1


def test_the_data_folder_comes_before_a_download(server, tmp_path, monkeypatch):
    monkeypatch.setenv("ASR_FUSION_DATA", str(tmp_path / "shared"))
    assert load_corpus("fsdd").test[0].audio.path.is_relative_to(tmp_path / "shared")
    assert server.requests == 0


@pytest.mark.parametrize("fault", ["changed", "cut short", "not an archive", "gone"])
def test_a_bad_download_leaves_nothing_and_can_be_retried(server, tmp_path, fault):
    good = server.body
    server.body = {
        "changed": packed(server.files | {"recordings/7_ann_0.wav": b"other"}),
        "cut short": good[: len(good) // 2],
        "not an archive": b"<html>sign in</html>",
        "gone": None,
    }[fault]
    with pytest.raises(InputError, match=r"^[^\n]*corpus\.root=DIR$"):
        load_corpus("fsdd")
    assert not any(path.is_dir() for path in (tmp_path / "cache" / "corpora").iterdir())
    server.body = good
    assert len(load_corpus("fsdd").train) == 1


def test_nothing_is_unpacked_outside_the_corpus_folder(server, tmp_path):
    server.body = packed(server.files | {"recordings/../../stray.wav": b"x"})
    assert len(load_corpus("fsdd").train) == 1
    assert not list(tmp_path.rglob("stray.wav"))


def test_the_pinned_checksums_are_those_of_the_real_corpora(real_data):
    for corpus in (an4.AN4, fsdd.FSDD):
        assert corpus.checksum_of(real_data / corpus.name) == corpus.checksum
