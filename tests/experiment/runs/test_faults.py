"""Real processes: killed, out of disk, on two ranks, and in sweeps."""

import errno
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
import torch
from click.testing import CliRunner

from asr_fusion.cli import main
from asr_fusion.models import DiagonalGmm

RUN = [sys.executable, "-m", "asr_fusion", "run"]


@pytest.fixture
def empty_cache(tmp_path, monkeypatch):
    """Call it to start again with no stages. The demo's audio is kept."""
    corpora = Path(os.environ["ASR_FUSION_CACHE"]) / "corpora"
    corpora.mkdir(exist_ok=True)

    def empty():
        (tmp_path / "cache").mkdir()
        (tmp_path / "cache" / "corpora").symlink_to(corpora)
        monkeypatch.setenv("ASR_FUSION_CACHE", str(tmp_path / "cache"))
        return tmp_path / "cache" / "stages"

    return empty


def stored(folder):
    """The results, and the bytes of every model and hypothesis."""
    files = [*folder.glob("models/**/*.*"), *folder.glob("hypotheses/*/*"), folder / "results.json"]
    return {path.relative_to(folder): path.read_bytes() for path in files}


def test_a_run_that_is_killed_twice_ends_like_an_unbroken_one(
    run_recipe, small, empty_cache, tmp_path
):
    overrides = [*small, "systems.mfcc.epochs=60", f"out={tmp_path / 'out'}"]
    unbroken = run_recipe(*overrides[:-1])
    stages = empty_cache()

    def last_epoch():
        found = stages.glob("*.partial/checkpoints/epoch-*")
        return max((int(path.name.split("-")[1]) for path in found), default=0)

    for stop in signal.SIGKILL, signal.SIGTERM:
        goal = last_epoch() + 3
        with subprocess.Popen([*RUN, *overrides]) as job:
            while job.poll() is None and last_epoch() < goal:
                time.sleep(0.002)
            job.send_signal(stop)
        assert job.returncode == -stop
        assert last_epoch() >= goal
    assert stored(run_recipe(*overrides)) == stored(unbroken)


def test_a_full_disk_gets_one_line_and_the_run_goes_on(small_run, small, empty_cache, tmp_path):
    empty_cache()
    command = ["run", *small, f"out={tmp_path / 'out'}"]
    write = Path.write_bytes
    for room in (4, 25, 25):
        allowed = iter(range(room))

        def write_until_full(path, data, allowed=allowed):
            if next(allowed, None) is None:
                write(path, data[: len(data) // 2])
                raise OSError(errno.ENOSPC, "No space left on device")
            return write(path, data)

        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(Path, "write_bytes", write_until_full)
            result = CliRunner().invoke(main, command)
        assert result.exit_code == 1
        assert "free some space" in result.output.splitlines()[-1]
    result = CliRunner().invoke(main, command)
    assert "synthetic" in result.output.lower()
    assert stored(tmp_path / "out") == stored(small_run)
    assert (tmp_path / "out" / "report.html").exists()


def test_a_sweep_on_two_ranks_equals_one_process(run_recipe, small, empty_cache, tmp_path):
    """Dev and test are one batch of three utterances, so the second rank has nothing to decode."""
    overrides = [
        *small,
        "corpus.test_voices=1",
        "corpus.dev_voices=1",
        "corpus.utterances_per_voice=3",
    ]
    alone = run_recipe(*overrides)
    empty_cache()
    sweep = ["-m", "launcher=joblib", "trainer.devices=2", "systems.plp.epochs=2,1"]
    done = subprocess.run(
        [*RUN, *overrides, *sweep, "out=sweep"], cwd=tmp_path, text=True, capture_output=True
    )
    assert done.returncode == 0, done.stderr

    folder = tmp_path / "sweep"
    assert sorted(path.name for path in folder.iterdir() if path.is_dir()) == ["0", "1"]
    assert (folder / "report.html").exists()
    built = [json.loads(path.read_text())["seconds"] for path in folder.glob("*/run.json")]
    assert sum("fit system mfcc" in seconds for seconds in built) == 1
    for system in "mfcc", "plp":
        place = f"models/systems/{system}/model/gmm.safetensors"
        one, two = (DiagonalGmm.load(run / place) for run in (alone, folder / "0"))
        torch.testing.assert_close(two.means, one.means, atol=1e-3, rtol=1e-3)
    one, two = (json.loads((run / "results.json").read_text()) for run in (alone, folder / "0"))
    assert two["systems"] == one["systems"]
    lines = (folder / "0" / "hypotheses" / "mfcc" / "test.ctm").read_text().splitlines()
    assert len({line.split()[0] for line in lines}) == 3
