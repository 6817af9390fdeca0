import tracemalloc

import pytest

from asr_fusion.base.errors import InputError
from asr_fusion.transcripts.formats import json as json_format
from asr_fusion.transcripts.formats.source import Source

MILLIONS = 4_000_000


@pytest.mark.parametrize(
    ("opening", "part", "closing"),
    [
        ('{"text": "', "a ", '"}'),
        ('{"id": "u", "audio_filepath": "u", "text": "', "a ", '"}'),
        ('{"segments": [{"start": 0, "end": 1, "text": "', "a ", '"}]}'),
        ('{"segments": [', "{},", "{}]}"),
        ("", "[", ""),
    ],
)
def test_a_huge_line_is_refused_before_it_fills_the_memory(tmp_path, opening, part, closing):
    source = Source(tmp_path / "a.json", opening + part * MILLIONS + closing)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="over the limit"):
            json_format.read(source)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 4 * len(source.text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"result": ' * 5000, "too deep"),
        ('{"result": ' * 50 + '{"text": "a"}' + "}" * 50, "no known format"),
        ('{"text": "a", "start": ' + "9" * 5000 + "}", "number is too long"),
        ('{"text": "a"}\n\n{"text": "b"}\n{"text": \n', "line 4: not valid JSON"),
        ('{"words": [{"word": "a", "end": "soon"}]}', "word 1 of 'call': the end 'soon'"),
    ],
    ids=lambda text: text[:20],
)
def test_broken_json_is_named_with_its_place(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
