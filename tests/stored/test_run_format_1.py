"""A run folder of format 1, with every kind of stage, which every later release must open.

It was trained on a few synthetic utterances with `tests/experiment/every_stage.yaml`. Never make it
again: a new format gets a folder and a test of its own.
"""

import json
from pathlib import Path

import numpy as np
import pytest

from asr_fusion.corpus import AudioArray, Utterance
from asr_fusion.experiment import Recognizer, System
from asr_fusion.experiment.runs.stored_run import StoredRun
from asr_fusion.report import write_report

RUN = Path(__file__).with_name("run-format-1")
TIMES = np.arange(8000) / 8000
CHIRPS = AudioArray(
    sum(np.sin(k * 300 * TIMES**2 + k**2 * 40 * TIMES) for k in range(1, 20)) / 20, 8000
)


def mean_scores():
    run = StoredRun(RUN)
    with run.dataset([Utterance("chirps", CHIRPS)]) as data:
        return {s.name: float(s.scores(data)[0].values.mean()) for s in run.recipe.all(System)}


def test_every_system_gives_the_scores_that_it_gave_when_stored():
    expected = json.loads(RUN.with_name("run-format-1-scores.json").read_text())
    assert mean_scores() == pytest.approx(expected, rel=1e-3)


def test_its_systems_transcribe_and_its_results_make_a_page(tmp_path):
    for system in "triphone", "sgmm", "vote":
        words = Recognizer(RUN, system).transcribe(CHIRPS).words
        assert words and all(0 <= word.start < word.end <= 1 for word in words)
    write_report(RUN, tmp_path / "report.html")
    assert "soft_missing_data" in (tmp_path / "report.html").read_text("utf-8")
