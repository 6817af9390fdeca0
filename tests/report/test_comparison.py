import json

import pytest
from click.testing import CliRunner

from asr_fusion.cli import main
from asr_fusion.report.differences import differing_settings, main_settings


def report(*arguments):
    return CliRunner().invoke(main, ["report", *map(str, arguments)])


def test_a_sweep_is_ranked_on_dev_with_its_swept_setting(make_run, tmp_path):
    for job, (components, rate) in enumerate([(4, 0.6), (16, 0.05), (8, 0.3)]):
        config = {"out": str(job), "seed": 0, "systems": {"mfcc": {"components": components}}}
        make_run(tmp_path / str(job), {"mfcc": (rate, None)}, config=config)
    (tmp_path / "3").mkdir()
    (tmp_path / "3" / "run.json").write_text("{}")
    result = report(tmp_path)
    rows = [line.split() for line in result.stdout.splitlines() if " mfcc " in line]
    assert [row[:2] for row in rows] == [["1", "16"], ["2", "8"], ["0", "4"]]
    assert "systems.mfcc.components" in result.stdout and "seed" not in result.stdout
    assert "unfinished" in result.stderr
    assert (tmp_path / "report.html").read_text("utf-8").count("<svg") == 2


def test_runs_on_other_data_are_flagged(make_run, tmp_path):
    for name, splits in ("a", ["dev"]), ("b", ["dev", "test"]):
        make_run(tmp_path / name, splits=splits, utterances=3)
        (tmp_path / name / "run.json").write_text(json.dumps({"data_fingerprint": name}))
    result = report(tmp_path / "a", tmp_path / "b", "-o", tmp_path / "both.html")
    assert "differ in their data" in result.stdout
    assert "differ in their data" in (tmp_path / "both.html").read_text("utf-8")


def test_one_run_gets_its_own_page(make_run, tmp_path):
    result = report(make_run(tmp_path, {"mfcc": (0.1, None)}))
    assert "mfcc *" in result.stdout and (tmp_path / "report.html").is_file()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(["."], "no finished run"), (["gone"], "not a folder"), ([".", "-o", "a.json"], ".html")],
)
def test_bad_arguments_get_one_line(tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    result = report(*arguments)
    assert result.exit_code == 1 and message in result.stderr
    assert not list(tmp_path.iterdir())


def test_settings_that_follow_from_others_are_set_aside():
    configs = [
        {"seed": seed, "vars": {"dim": dim}, "streams": {"lda": {"dim": dim}}}
        for seed, dim in [(0, 13), (0, 39), (1, 13)]
    ]
    differences = differing_settings(configs)
    assert differences["streams.lda.dim"] == ["13", "39", "13"]
    assert list(main_settings(differences)) == ["seed", "vars.dim"]

    recipes = [{"recipe": name, "systems": {name: {"model": "gmm"}}} for name in "ab"]
    assert main_settings(differing_settings(recipes)) == {"recipe": ["a", "b"]}
