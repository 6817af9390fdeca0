"""Jobs on a real SLURM with two nodes, which `scripts/test-slurm` starts."""

import json
import os
import shutil
import subprocess
import time
from pathlib import Path

import pytest
import torch

from asr_fusion.models import DiagonalGmm

pytestmark = pytest.mark.skipif(
    "ASR_FUSION_TEST_SLURM" not in os.environ, reason="needs SLURM: run scripts/test-slurm"
)

EXAMPLE = Path(__file__).parents[3] / "examples" / "two_nodes.sbatch"
MISHAPS = f"plugins=[{Path(__file__).with_name('mishaps.py')}]"
RUN = "asr-fusion", "run"
SWEEP = *RUN, "-m", "launcher=slurm"
EPOCHS = 16
SECONDS = 900
RECIPE = f"""
streams:
  mfcc: {{type: mfcc, deltas: 1, normalize: utterance}}
systems:
  mfcc: {{model: gmm, stream: mfcc, components: 1, epochs: {EPOCHS}}}
"""


@pytest.fixture(scope="module")
def tiny(tmp_path_factory):
    path = tmp_path_factory.mktemp("recipe") / "tiny.yaml"
    path.write_text(RECIPE)
    voices = "corpus.train_voices=4", "corpus.dev_voices=1", "corpus.test_voices=2"
    sizes = "corpus.utterances_per_voice=4", "corpus.max_utterances=null", "corpus.snr=30"
    return f"recipe={path}", *voices, *sizes, "trainer.batch_frames=1500"


@pytest.fixture(scope="module")
def plain(run_recipe, tiny):
    """The runs of one process without SLURM, for two numbers of cepstra."""
    return {n: run_recipe(*tiny, f"streams.mfcc.cepstra={n}") for n in (13, 8)}


@pytest.fixture(autouse=True)
def fresh_start(plain, tmp_path, monkeypatch):
    """An empty queue and working folder, and a cache with only the audio."""
    corpora = Path(os.environ["ASR_FUSION_CACHE"], "corpora")
    shutil.copytree(corpora, tmp_path / "cache" / "corpora")
    monkeypatch.setenv("ASR_FUSION_CACHE", str(tmp_path / "cache"))
    monkeypatch.chdir(tmp_path)
    yield
    call("scancel", "--me")


def call(*command):
    done = subprocess.run(command, text=True, capture_output=True, timeout=SECONDS)
    print(done.stdout, done.stderr)
    return done


def ask(*command):
    return subprocess.check_output(command, text=True).strip()


def wait_until(condition):
    deadline = time.monotonic() + SECONDS
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(1)


def jobs(folder, *fields):
    """What SLURM knows of the jobs that were submitted from `folder`, once they have ended."""
    wait_until(lambda: not ask("squeue", "--noheader"))
    lines = ask("scontrol", "--oneliner", "show", "jobs").splitlines()
    known = [dict(word.partition("=")[::2] for word in line.split()) for line in lines]
    own = [job for job in known if job["WorkDir"] == str(folder)]
    own.sort(key=lambda job: job.get("ArrayTaskId", ""))
    return [tuple(job[field] for field in fields) for job in own]


def attempts():
    """Those that have made an epoch. None may have made one again."""
    record = Path("epochs.txt")
    lines = [line.split() for line in record.read_text().splitlines()] if record.exists() else []
    assert len({epoch for _, epoch in lines}) == len(lines)
    return {attempt for attempt, _ in lines}


def pre_empt_in_training():
    wait_until(attempts)
    urgent = "--partition=urgent", "--nodes=2", "--exclusive", "--chdir=/"
    assert call("srun", *urgent, "true").returncode == 0


def logs(folder):
    return "".join(path.read_text() for path in sorted(folder.glob("**/*_log.*")))


def assert_same(folder, plain):
    """The same words and figures, from a model that differs only by the order of its sums."""
    runs = Path(folder), plain
    found, expected = (json.loads((run / "results.json").read_text())["systems"] for run in runs)
    assert found == expected
    ctms = ((run / "hypotheses/mfcc/test.ctm").read_text().splitlines() for run in runs)
    found, expected = ([line.split()[:5] for line in ctm] for ctm in ctms)
    assert found == expected != []
    model = "models/systems/mfcc/model/gmm.safetensors"
    found, expected = (DiagonalGmm.load(run / model).means for run in runs)
    torch.testing.assert_close(found, expected, atol=1e-3, rtol=1e-3)


def test_a_sweep(tiny, plain, tmp_path):
    assert call(*SWEEP, *tiny, "streams.mfcc.cepstra=13,8", "out=sweep").returncode == 0
    assert_same("sweep/0", plain[13])
    assert_same("sweep/1", plain[8])
    assert Path("sweep/report.html").exists()
    assert jobs(tmp_path, "JobState") == [("COMPLETED",)] * 2


def test_the_example_on_two_nodes(tiny, plain, tmp_path):
    Path("hpc_ckpt_1.ckpt").write_text("another project's checkpoint")
    done = call("sbatch", "--wait", "--ntasks-per-node=1", EXAMPLE, *tiny, "out=run")
    assert done.returncode == 0, next(tmp_path.glob("slurm-*.out")).read_text()
    assert_same("run", plain[13])
    assert jobs(tmp_path, "JobState", "NodeList") == [("COMPLETED", "node[1-2]")]


def test_two_tasks_with_a_gpu_each_that_does_not_work(tiny, plain, monkeypatch):
    monkeypatch.setenv("MISHAPS", "broken_gpus")
    done = call("srun", "-n", "2", "--gpus-per-task=1", *RUN, *tiny, MISHAPS, "out=run")
    assert done.returncode == 0
    assert done.stderr.count("GPU 0 cannot be used") == 2
    assert_same("run", plain[13])


def test_a_job_goes_on_after_pre_emption_and_after_its_time(tiny, plain, tmp_path, monkeypatch):
    monkeypatch.setenv("MISHAPS", "slow_twice")
    with subprocess.Popen([*SWEEP, *tiny, MISHAPS, "trainer.num_nodes=2", "out=sweep"]) as sweep:
        try:
            pre_empt_in_training()
            wait_until(lambda: "1" in attempts())
            # What SLURM sends shortly before the time limit.
            call("scancel", "--signal=USR2", ask("squeue", "--noheader", "--format=%i"))
            assert sweep.wait(SECONDS) == 0, logs(tmp_path)
        finally:
            sweep.kill()
    assert_same("sweep/0", plain[13])
    assert jobs(tmp_path, "JobState", "Restarts") == [("COMPLETED", "2")]
    assert attempts() == {"0", "1", "2"}
    assert "Bypassing signal SIGTERM" in logs(tmp_path)
    assert not Path("sweep/0/error.txt").exists()


def test_the_example_goes_on_after_pre_emption(tiny, plain, tmp_path, monkeypatch):
    monkeypatch.setenv("MISHAPS", "slow_once")
    call("sbatch", "--nodes=1", "--ntasks-per-node=1", EXAMPLE, *tiny, MISHAPS, "out=run")
    pre_empt_in_training()
    assert jobs(tmp_path, "JobState", "Restarts") == [("COMPLETED", "1")]
    assert attempts() == {"0", "1"}
    assert_same("run", plain[13])


def test_failing_ranks_end_their_jobs_and_no_other(tiny, plain, tmp_path, monkeypatch):
    monkeypatch.setenv("MISHAPS", "error kill none")
    done = call(*SWEEP, *tiny, MISHAPS, "trainer.devices=2", "seed=1,2,0", "out=sweep")
    assert done.returncode == 1
    assert "job 0: rank 1 on localhost: RuntimeError: the card is on fire" in done.stderr
    assert "job 1: it ended without a result (FAILED); rank 1 was killed" in done.stderr
    assert_same("sweep/2", plain[13])
    assert Path("sweep/report.html").exists()
    states, memory = zip(*jobs(tmp_path, "JobState", "MinMemoryNode"), strict=True)
    assert states == ("FAILED", "FAILED", "COMPLETED")
    assert set(memory) == {"32G"}


def test_a_killed_rank_ends_the_other_node_though_srun_would_not(tiny, monkeypatch):
    monkeypatch.setenv("MISHAPS", "kill")
    done = call("srun", "--nodes=2", "--kill-on-bad-exit=0", *RUN, *tiny, MISHAPS, "out=run")
    assert done.returncode != 0
    assert "Error: rank 1 was killed" in done.stderr
