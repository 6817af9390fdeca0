import gzip
import tracemalloc

import pytest

from asr_fusion.base.errors import InputError
from asr_fusion.transcripts import decoding, read_transcripts
from asr_fusion.transcripts.limits import MAX_LINE_CHARACTERS, MAX_WORDS

CUE = "1\n00:00:01,000 --> 00:00:02,000\n"


def peak_memory(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_gzip_takes_the_memory_that_its_content_needs(tmp_path):
    (tmp_path / "a.gz").write_bytes(gzip.compress(b"u1 go\n"))
    assert peak_memory(lambda: decoding.read_text(tmp_path / "a.gz")) < 40 << 20


def test_a_large_gzip_is_measured_before_it_is_kept(tmp_path, monkeypatch):
    monkeypatch.setattr(decoding, "_FIRST_READ", 1000)
    monkeypatch.setattr(decoding, "MAX_FILE_BYTES", 4_000_000)
    path = tmp_path / "a.gz"
    path.write_bytes(gzip.compress(b"abcdefg" * 1000))
    assert decoding.read_text(path) == "abcdefg" * 1000
    path.write_bytes(gzip.compress(b"a" * 4_000_001))

    def refuse():
        with pytest.raises(InputError, match="over the limit"):
            decoding.read_text(path)

    assert peak_memory(refuse) < 2_000_000


@pytest.mark.parametrize("opening", [CUE, "[00:01.000 --> 00:02.000] ", "So, ", "start,text\n0,"])
@pytest.mark.parametrize("words", [MAX_WORDS + 1, MAX_LINE_CHARACTERS // 2 + 1])
def test_an_endless_line_is_refused(tmp_path, opening, words):
    (tmp_path / "a.txt").write_text(opening + "a " * words)
    with pytest.raises(InputError, match="over the limit"):
        read_transcripts(tmp_path / "a.txt")
