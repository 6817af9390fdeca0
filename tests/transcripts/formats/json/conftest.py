import json

import pytest

from asr_fusion.transcripts import read_transcripts


@pytest.fixture
def read(tmp_path):
    """Reads its arguments as the file `call.json`: one as a document, several as lines."""

    def read_file(*messages, name="call.json"):
        lines = [it if isinstance(it, str) else json.dumps(it) for it in messages]
        (tmp_path / name).write_text("\n".join(lines), "utf-8")
        return read_transcripts(tmp_path / name)

    return read_file


@pytest.fixture
def words(read):
    """The words of a file that must hold just the recording `call`."""

    def read_words(*messages):
        (transcript,) = read(*messages).values()
        assert transcript.id == "call"
        return list(transcript.words)

    return read_words


@pytest.fixture
def texts(read):
    return lambda *messages, **options: {
        id: item.text for id, item in read(*messages, **options).items()
    }
