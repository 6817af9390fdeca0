import json
import re
import shutil
from html import unescape

import pytest

from asr_fusion.base.errors import InputError
from asr_fusion.report import print_results, write_report
from asr_fusion.report.finished_run import FinishedRun
from asr_fusion.report.noise_view import NoiseView

NOISY = ("clean", "street_0dB", "street_20dB", "wind_-5dB", "wind_20dB")


def visible_text(page):
    body = re.sub(r"<style.*?</style>", "", page.read_text("utf-8"), flags=re.DOTALL)
    return " ".join(unescape(re.sub(r"<[^>]+>", " ", body)).split())


def results_of(folder):
    return json.loads((folder / "results.json").read_text())


def test_the_page_answers_the_four_questions(make_run, tmp_path):
    text = visible_text(write_report(make_run(tmp_path)))
    results = results_of(tmp_path)
    winner = results["systems"]["vote"]["test"]
    assert f"Best system on dev {winner['wer']:.2f}% test WER vote" in text
    assert f"{results['gain']['test']['difference']:.2f} points significant" in text
    assert "Most complementary" in text and "LBWER" in text
    assert f"vote makes {winner['errors']} errors on test" in text
    assert "Worst utterances" in text and "one-voice" in text
    assert "ynthetic" not in text and "Noise" not in text


def test_the_winner_is_chosen_on_dev_and_a_loss_is_called_one(make_run, tmp_path, capsys):
    make_run(tmp_path, {"mfcc": (0.1, None), "plp": (0.3, None), "vote": (0.6, "words")})
    results = results_of(tmp_path)
    results["systems"]["plp"]["test"]["wer"] = 0.0
    (tmp_path / "results.json").write_text(json.dumps(results))
    text = visible_text(write_report(tmp_path))
    assert "test WER mfcc It makes" in text and "significantly worse" in text
    print_results(tmp_path)
    printed = capsys.readouterr().out
    assert printed.index("mfcc *") < printed.index("plp") and "vote loses" in printed


def test_caveats_are_stated(make_run, tmp_path, capsys):
    problem = {"split": "train", "utterance": "u7", "message": "is unreadable", "skipped": True}
    corpus = {"name": "demo", "synthetic": True}
    make_run(tmp_path, {"mfcc": (0, None)}, splits=["dev"], corpus=corpus, problems=[problem] * 2)
    text = visible_text(write_report(tmp_path))
    for caveat in ("Synthetic speech", "Dev only", "1 utterance was skipped", "u7 is unreadable"):
        assert caveat in text
    print_results(tmp_path)
    assert "synthetic speech" in capsys.readouterr().out


def test_noises_are_pooled_by_level_from_clean_to_loud(make_run, tmp_path):
    make_run(tmp_path, conditions=NOISY, utterances=5)
    table = NoiseView(FinishedRun(tmp_path)).by_level()
    assert list(table) == ["clean", "20 dB", "0 dB", "-5 dB"]
    counts = results_of(tmp_path)["systems"]["plp"]["test"]["conditions"]
    street, wind = counts["street_20dB"], counts["wind_20dB"]
    pooled = 100 * (street["errors"] + wind["errors"]) / (street["words"] + wind["words"])
    assert table["20 dB"]["plp"] == pytest.approx(pooled)
    assert len(FinishedRun(tmp_path).samples("plp")) == 5
    assert "SNR in dB" in visible_text(write_report(tmp_path))


def test_the_contract_keys_alone_make_a_page(make_run, tmp_path):
    results = results_of(make_run(tmp_path / "whole"))
    shutil.rmtree(tmp_path / "whole")
    systems = {
        name: {key: system[key] for key in ("fuses", "dev", "test")}
        for name, system in results["systems"].items()
    }
    for system in systems.values():
        del system["dev"]["interval"], system["test"]["interval"]
    bare = {"format": 1, "selected": "vote", "systems": systems}
    (tmp_path / "results.json").write_text(json.dumps(bare))
    assert "test WER vote" in visible_text(write_report(tmp_path))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "has no results.json"),
        ('{"format": 1, "sel', "is damaged"),
        ('{"format": 2}', "Upgrade"),
        ('{"format": 1, "systems": {}}', "not the results of a run"),
    ],
)
def test_a_bad_folder_is_named(tmp_path, content, message):
    if content:
        (tmp_path / "results.json").write_text(content)
    with pytest.raises(InputError, match=message):
        write_report(tmp_path)


def test_lattices_are_shown_for_the_systems_that_have_them(make_run, tmp_path):
    assert "Lattices" not in visible_text(write_report(make_run(tmp_path)))
    results = results_of(tmp_path)
    figures = results["systems"]["plp"]["test"]
    figures["lattices"] = {"oracle_wer": 4.321, "density": 17.26}
    (tmp_path / "results.json").write_text(json.dumps(results))
    table = f"system WER oracle WER density plp {figures['wer']:.2f} 4.32 17.3"
    assert table in visible_text(write_report(tmp_path))
