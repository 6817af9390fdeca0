import json

import pytest
import yaml
from click.testing import CliRunner

from asr_fusion.cli import main


def sweep(*arguments):
    return CliRunner().invoke(main, ["run", "-m", *arguments], catch_exceptions=False)


def test_a_job_that_fails_costs_no_other_its_result(small, tmp_path):
    result = sweep(*small, "streams.plp.deltas=1,-1", f"out={tmp_path}")
    assert result.exit_code == 1
    assert "job 1: streams.plp.deltas" in result.output
    assert (tmp_path / "0" / "report.html").exists()
    assert (tmp_path / "report.html").exists()


def test_a_mistake_shows_before_any_job_starts(small, tmp_path):
    result = sweep(*small, "systems.plp.epoch=1,2", f"out={tmp_path}")
    assert "Did you mean 'epochs'?" in result.output
    assert not any(tmp_path.iterdir())


@pytest.mark.filterwarnings("ignore")
def test_optuna_minimises_the_dev_wer(small, tmp_path):
    search = (
        "sweeper=optuna",
        "hydra.sweeper.n_trials=2",
        "systems.plp.decoder.lm_weight=interval(1,90)",
    )
    assert sweep(*small, *search, f"out={tmp_path}").exit_code == 0
    jobs = [json.loads(path.read_text()) for path in tmp_path.glob("*/results.json")]
    assert len({job["systems"]["plp"]["lm_weight"] for job in jobs}) == 2
    best = yaml.safe_load((tmp_path / "optimization_results.yaml").read_text())["best_value"]
    assert best == min(job["systems"][job["selected"]]["dev"]["wer"] for job in jobs)


def test_submitit_runs_a_job(small, small_run, tmp_path):
    assert sweep(*small, "launcher=local", f"out={tmp_path}").exit_code == 0
    assert (tmp_path / "0" / "results.json").read_text() == (small_run / "results.json").read_text()
