import json
import runpy
from pathlib import Path
from statistics import mean

import pytest

from asr_fusion.experiment.recipes.config import compose_config
from asr_fusion.report import print_results, write_report
from tests.recipes.conftest import CLEAR_SPEECH
from tests.recipes.test_feature_recipes import TINY

SCRIPT = Path(__file__).parents[2] / "benchmarks" / "stream_pairs.py"
SMALL = (*TINY, "vars.dim=12", "vars.joined=[bsl,da4]")


def test_seen_conditions_leave_out_what_training_never_had(run_built_in, capsys):
    systems = compose_config(["recipe=stream_pairs"])["systems"]
    hidden = [f"systems.{name}.evaluate=false" for name in set(systems) - {"bsl", "lda"}]
    louder = "noise.snrs=[20,0]", "noise.train_snrs=[20]"
    folder, systems, _ = run_built_in("stream_pairs", *SMALL, *hidden, *louder)

    def errors(name):
        conditions = systems[name]["test"]["conditions"]
        return sum(own["errors"] for key, own in conditions.items() if not key.endswith("_0dB"))

    seen = systems["lda"]["test"]["seen"]
    assert seen["errors"] == errors("lda") < systems["lda"]["test"]["errors"]
    gain = json.loads((folder / "results.json").read_text())["seen"]["gain"]["test"]
    assert gain["difference"] == pytest.approx(
        100 * (errors("bsl") - errors("lda")) / seen["words"]
    )
    print_results(folder)
    assert "seen %" in capsys.readouterr().out
    assert "On test in seen conditions, lda" in write_report(folder).read_text("utf-8")


def test_the_table_averages_the_runs_of_all_pairs(tmp_path, capsys, monkeypatch):
    monkeypatch.syspath_prepend(SCRIPT.parent)
    choice = ["--streams", "bsl", "da4", "--methods", "pca", "--out", str(tmp_path)]
    runpy.run_path(str(SCRIPT))["main"]([*CLEAR_SPEECH, *SMALL, "evaluate=[dev]", *choice])

    def wer(pair):
        results = json.loads((tmp_path / pair / "results.json").read_text())
        return results["systems"]["pca"]["dev"]["seen"]["wer"]

    *_, row = (line for line in capsys.readouterr().out.splitlines() if line.startswith("| `pca`"))
    _, _, decorrelating, _, combining, *_ = row.split("|")
    assert float(decorrelating) == pytest.approx(mean([wer("bsl+bsl"), wer("da4+da4")]), abs=0.01)
    assert float(combining) == pytest.approx(wer("bsl+da4"), abs=0.01)
