import numpy as np
import pytest
import soundfile
from click.testing import CliRunner

from asr_fusion.cli import main


@pytest.fixture
def table(tmp_path):
    """Six files of 18 s, in a folder whose name needs quoting."""
    (folder := tmp_path / "my é=data").mkdir()
    rows = ["audio,text,speaker,split"]
    for number, split in enumerate(["train"] * 4 + ["dev", "test"]):
        sound = np.random.default_rng(number).normal(0, 0.1, 18 * 8000)
        soundfile.write(folder / f"u{number}.wav", sound, 8000)
        rows.append(f"u{number}.wav,yes no,s{number},{split}")
    (folder / "all.csv").write_text("\n".join(rows))
    return folder / "all.csv"


def check(table, *overrides):
    return CliRunner().invoke(main, ["check", "corpus=table", f"corpus.root={table}", *overrides])


def test_a_sound_corpus_is_described(table):
    result = check(table, "noise=band_limited")
    assert result.exit_code == 0
    assert "train 4 4 8 0.020 18.0 s" in " ".join(result.stdout.split())
    assert "siren" in result.stdout


def test_every_problem_is_listed_at_once(table, tmp_path):
    (tmp_path / "lexicon").write_text("yes y e s\nno n o\n")
    table.write_text(table.read_text().replace("no,s1", "zebra zebra,s1"))
    table.with_name("u0.wav").unlink()
    table.with_name("u5.wav").write_text("no audio")
    soundfile.write(table.with_name("u2.wav"), np.linspace(0, 1, 400), 8000)
    result = check(table, f"corpus.lexicon={tmp_path / 'lexicon'}")
    assert result.exit_code == 1
    for expected in ("u0.wav: No such file", "zebra (2)", "u2: has 5 frames", "test utterance u5"):
        assert expected in result.stdout
    assert "Training would skip 3 " in result.stdout


def test_a_speaker_in_train_and_test_is_only_a_warning(table):
    table.write_text(table.read_text().replace("s5", "s0"))
    result = check(table)
    assert result.exit_code == 0
    assert "test: 1 of its speakers are in train too (s0)" in result.stdout
