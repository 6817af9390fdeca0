"""Run folders of format 1, which every later release must open.

Release 0.1.0 made them from a few synthetic utterances, as their `config.yaml` says. Never make
them again: a new format or kind of stage gets a folder of its own.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import yaml

from asr_fusion.corpus import AudioArray, Utterance
from asr_fusion.corpus.archives import write_matrices
from asr_fusion.experiment import Combination, Recognizer, Stream, System
from asr_fusion.experiment.engine.stage import SELECTORS
from asr_fusion.experiment.runs.stored_run import StoredRun
from asr_fusion.fusion.words import Combiner, combine
from asr_fusion.report import compare_runs, print_results, write_report
from asr_fusion.transcripts import read_transcripts

STORED = Path(__file__).parent
RUN, VOTES, FOLDS = (STORED / f"run-format-1{suffix}" for suffix in ("", "-votes", "-folds"))
TIMES = np.arange(8000) / 8000
CHIRPS = AudioArray(
    sum(np.sin(k * 300 * TIMES**2 + k**2 * 40 * TIMES) for k in range(1, 20)) / 20, 8000
)


@pytest.fixture
def outside_files(tmp_path, monkeypatch):
    """The archives that the imported stages of `VOTES` name, in the current folder."""
    monkeypatch.chdir(tmp_path)
    for name, columns in (("features", 3), ("scores", 18)):
        matrix = -(np.cos(np.arange(100 * columns, dtype=np.float32)).reshape(100, columns) ** 2)
        write_matrices(name, [("chirps", matrix)])


def mean_scores(folder):
    run = StoredRun(folder)
    systems = [system for system in run.recipe.all(System) if system.name != "on_encoder"]
    with run.dataset([Utterance("chirps", CHIRPS)]) as data:
        return {system.name: float(system.scores(data)[0].values.mean()) for system in systems}


@pytest.mark.parametrize("folder", [RUN, VOTES], ids=lambda folder: folder.name)
def test_every_system_gives_the_scores_that_it_gave_when_stored(folder, outside_files):
    expected = json.loads((STORED / f"{folder.name}-scores.json").read_text())
    assert mean_scores(folder) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("folder", "systems"),
    [(RUN, ["triphone", "sgmm", "vote"]), (VOTES, ["rover", "baycom", "cmc", "learned"])],
    ids=["systems", "votes"],
)
def test_stored_systems_transcribe(folder, systems):
    for system in systems:
        words = Recognizer(folder, system).transcribe(CHIRPS).words
        assert words and all(0 <= word.start < word.end <= 1 for word in words)


@pytest.mark.parametrize("name", ["baycom", "cmc", "learned"])
def test_fitted_combinations_vote_as_they_did(name):
    def written(system):
        return read_transcripts(VOTES / "hypotheses" / system / "test.ctm")

    voters = {voter: written(voter) for voter in StoredRun(VOTES).stage(name, Combination).fuses}
    combiner = Combiner.load(VOTES / "models" / "combinations" / name / "model" / "combiner.npz")
    again = {id: transcript.text for id, transcript in combine(voters, combiner).items()}
    assert again == {id: transcript.text for id, transcript in written(name).items()}


def test_pretrained_stages_find_their_model_again(tiny_wav2vec2, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(tiny_wav2vec2, "wav2vec2")
    run = StoredRun(VOTES)
    with run.dataset([Utterance("chirps", CHIRPS)]) as data:
        assert run.stage("encoder", Stream).features(data)[0].values.shape == (1, 100, 16)
        assert run.stage("on_encoder", System).scores(data)[0].values.isfinite().all()
    assert set(Recognizer(VOTES, "recognizer").transcribe(CHIRPS).text) <= set("ab ")


@pytest.mark.parametrize("folder", [RUN, VOTES, FOLDS], ids=lambda folder: folder.name)
def test_results_are_shown_again(folder, tmp_path, capsys):
    write_report(folder, tmp_path / "report.html")
    print_results(folder)
    page, table = (tmp_path / "report.html").read_text("utf-8"), capsys.readouterr().out
    results = json.loads((folder / "results.json").read_text())
    assert all(name in page for name in results["systems"])
    assert results["selected"] in table


def test_stored_runs_are_compared(tmp_path):
    compare_runs([RUN, VOTES], tmp_path / "both.html")
    assert VOTES.name in (tmp_path / "both.html").read_text("utf-8")


def test_every_released_kind_of_stage_is_in_a_stored_run():
    stored = set()
    for path in STORED.glob("run-*/config.yaml"):
        config = yaml.safe_load(path.read_text())
        for section, selector in SELECTORS.items():
            stored |= {f"{section} {entry[selector]}" for entry in config[section].values()}
    for record in STORED.parent.glob("promises/releases/*.json"):
        things = json.loads(record.read_text())
        released = {t for t in things if t.split()[0] in SELECTORS and "." not in t}
        assert released and released - stored == set()
