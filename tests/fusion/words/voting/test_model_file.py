import json
from pathlib import Path

import numpy as np
import pytest

from asr_fusion.base.errors import InputError
from asr_fusion.fusion.words import Combiner, combine
from asr_fusion.fusion.words.voting.model_file import FORMAT
from asr_fusion.transcripts import read_systems, read_transcripts

# Fitted on invented sentences. These files stand for users' models: never make them again.
FORMAT_1 = Path(__file__).parents[3] / "stored" / "combiners-format-1"


@pytest.mark.parametrize("name", ["rover", "baycom", "cmc", "learned", "crowd"])
def test_models_of_format_1_give_the_same_output(name):
    systems = read_systems(sorted(FORMAT_1.glob("*.ctm")))
    combined = combine(systems, Combiner.load(FORMAT_1 / f"{name}.model"))
    for id, expected in read_transcripts(FORMAT_1 / "expected" / f"{name}.ctm").items():
        assert combined[id].text == expected.text
        assert [word.confidence for word in combined[id].words] == pytest.approx(
            [word.confidence for word in expected.words], abs=1e-3
        )


def test_a_model_of_format_3_keeps_its_output_and_its_weights_for_fuse():
    folder = FORMAT_1.with_name("combiners-format-3")
    combiner = Combiner.load(folder / "learned.model")
    combined = combine(read_systems(sorted(FORMAT_1.glob("*.ctm"))), combiner)
    expected = read_transcripts(folder / "combined.ctm")
    assert {id: it.text for id, it in expected.items()} == {
        id: combined[id].text for id in expected
    }
    assert len(combiner.fusing_weights) == 11
    assert combiner.fusing_weights["said by ash"] == 0.4264


def test_a_model_of_format_3_keeps_its_use_of_alternatives():
    combiner = Combiner.load(FORMAT_1.with_name("combiners-format-3") / "baycom.model")
    lists = sorted((FORMAT_1.parents[2] / "examples" / "alternatives").iterdir())
    combined = combine(read_systems(lists, alternatives=True), combiner)
    assert combined["call"].text == "we ship the new model in may"
    assert (combiner.alternatives, combiner.rule.backing_weight) == (True, 32.0)


@pytest.mark.parametrize("content", [b"", b"u1 hello", (FORMAT_1 / "cmc.model").read_bytes()[:900]])
def test_what_is_no_model_is_refused(tmp_path, content):
    (tmp_path / "x").write_bytes(content)
    with pytest.raises(InputError, match="not a combiner"):
        Combiner.load(tmp_path / "x")


@pytest.mark.parametrize(
    ("header", "message"),
    [
        (np.frombuffer(json.dumps({"format": FORMAT + 1}).encode(), np.uint8), "newer asr-fusion"),
        (np.array([{"format": 1}], object), "not a combiner"),
    ],
)
def test_newer_formats_and_pickles_are_refused(tmp_path, header, message):
    np.savez(tmp_path / "x.npz", header=header)
    with pytest.raises(InputError, match=message):
        Combiner.load(tmp_path / "x.npz")
