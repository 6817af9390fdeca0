from pathlib import Path

import pytest
from click.testing import CliRunner

from asr_fusion.cli import main

SLF, VOSK = sorted((Path(__file__).parents[2] / "examples" / "alternatives").iterdir())
BEST_PATH, TRUTH = "call we skip the new medal in may\n", "call we ship the new model in may\n"


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("truth.txt").write_text(TRUTH)
    return lambda *arguments: CliRunner().invoke(main, list(map(str, arguments)))


def test_fuse_uses_alternatives_unasked(run):
    assert run("fuse", SLF, VOSK, "-o", "out.txt", "--review", "page.html").exit_code == 0
    assert Path("out.txt").read_text() == TRUTH
    assert "medal" in Path("page.html").read_text("utf-8")


def test_terms_choose_within_a_single_lattice(run):
    Path("terms").write_text("model\n")
    assert run("fuse", SLF, "--terms", "terms", "-o", "out.txt").exit_code == 0
    assert Path("out.txt").read_text() == "call we skip the new model in may\n"


@pytest.mark.parametrize(("flags", "expected"), [((), BEST_PATH), (("--alternatives",), TRUTH)])
def test_a_model_remembers_whether_it_uses_them(run, flags, expected):
    fitted = run("fit", "truth.txt", SLF, VOSK, "--method", "rover", *flags, "-o", "model")
    assert fitted.exit_code == 0, fitted.output
    run("combine", SLF, VOSK, "--model", "model", "-o", "out.txt", "--network", "votes.csv")
    assert Path("out.txt").read_text() == expected
    assert run("fuse", SLF, VOSK, "--model", "model", "-o", "fused.txt").exit_code == 0
    asked = run("combine", SLF, VOSK, "--model", "model", "--alternatives", "-o", "out.txt")
    assert ("fitted without" in asked.output) == (not flags)


def test_asking_for_alternatives_that_no_input_has_is_warned_of(run, caplog):
    Path("other.txt").write_text(TRUTH)
    result = run("combine", "truth.txt", "other.txt", "--alternatives", "-o", "out.txt")
    assert "no input has alternatives" in caplog.text + result.output
    assert Path("out.txt").read_text() == TRUTH
