from itertools import groupby

import pytest

from asr_fusion.transcripts import read_transcripts


@pytest.fixture
def saved(tmp_path):
    def save(name, text):
        (tmp_path / name).write_text(text, "utf-8")
        return tmp_path / name

    return save


@pytest.fixture
def recording(saved):
    """The only transcript of a file, which must be named after it."""

    def read(text, name="talk.txt"):
        transcripts = read_transcripts(saved(name, text))
        assert list(transcripts) == ["talk"]
        return transcripts["talk"]

    return read


@pytest.fixture
def turns():
    """A transcript as `(speaker, start, text)` for each run of one speaker's words."""

    def of(transcript):
        runs = [list(run) for _, run in groupby(transcript.words, lambda word: word.speaker)]
        return [
            (run[0].speaker or transcript.speaker, run[0].start, " ".join(w.text for w in run))
            for run in runs
        ]

    return of
