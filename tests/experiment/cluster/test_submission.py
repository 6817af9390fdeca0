"""`launcher=slurm` against stand-ins for SLURM's commands, and `launcher=local`'s GPUs."""

import os
import shlex
import subprocess

import pytest
from click.testing import CliRunner

from asr_fusion.base.errors import InputError
from asr_fusion.cli import main
from asr_fusion.experiment.cluster import submission


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Makes commands of shell scripts. There are no others."""
    monkeypatch.setenv("PATH", str(tmp_path))

    def make(**commands):
        for name, script in commands.items():
            (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
            (tmp_path / name).chmod(0o755)

    return make


def test_lost_jobs_are_reported_and_memory_grows_with_the_ranks(install, small, tmp_path):
    (tmp_path / "out" / "0").mkdir(parents=True)
    (tmp_path / "out" / "0" / "error.txt").write_text("of an earlier sweep")
    squeue = 'case "$*" in *5_0) echo OUT_OF_MEMORY;; *) echo CANCELLED;; esac'
    install(srun="", sbatch="echo job 5", squeue=squeue)
    overrides = "launcher=slurm", *small, "trainer.devices=4", "seed=0,1", f"out={tmp_path / 'out'}"
    result = CliRunner().invoke(main, ["run", "-m", *overrides], catch_exceptions=False)
    assert result.exit_code == 1
    assert "job 0: it ended without a result (OUT_OF_MEMORY)" in result.output
    assert "job 1: it ended without a result (CANCELLED)" in result.output
    script = next(tmp_path.glob("out/.submitit/*/5_submission.sh")).read_text()
    assert {"--mem=64GB", "--ntasks-per-node=4", "--kill-on-bad-exit"} <= set(script.split())


def test_a_missing_or_refusing_slurm_gets_a_plain_error(install, tmp_path):
    def submit():
        with submission.submitting(print, print):
            submission.submitit.AutoExecutor(tmp_path, "slurm").map_array(print, [[]], [""], [0])

    with pytest.raises(InputError, match="needs srun"):
        submit()
    install(srun="", sbatch="echo no such partition >&2; exit 1")
    with pytest.raises(InputError, match="SLURM refused the sweep: no such partition"):
        submit()


@pytest.mark.parametrize(
    ("squeue", "state"),
    [
        ("echo SUSPENDED", None),
        ("echo PENDING", None),
        ("echo Unable to contact slurm controller >&2; exit 1", None),
        ("echo Invalid job id specified >&2; exit 1", "UNKNOWN"),
    ],
)
def test_only_a_job_that_cannot_run_again_has_ended(install, squeue, state):
    install(squeue=squeue)
    assert submission._final_state("5") == state


@pytest.mark.parametrize("gpus", [None, "", "2,3", "GPU-8f6c"])
def test_local_jobs_see_the_gpus_that_the_sweep_sees(monkeypatch, tmp_path, gpus):
    monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)
    if gpus is not None:
        monkeypatch.setenv("CUDA_VISIBLE_DEVICES", gpus)
    # What the executor would start: its command, in the environment that it makes.
    seen = []

    def start_controller(command, cuda_devices, **options):
        python = shlex.split(command.partition(" -u -m ")[0])
        code = "import os; print(repr(os.environ.get('CUDA_VISIBLE_DEVICES')))"
        environment = os.environ | {"CUDA_VISIBLE_DEVICES": cuda_devices}
        seen.append(subprocess.check_output([*python, "-Sc", code], env=environment, text=True))
        raise InterruptedError

    monkeypatch.setattr("submitit.local.local.start_controller", start_controller)
    with submission.submitting(print, print), pytest.raises(InterruptedError):
        submission.submitit.AutoExecutor(tmp_path, "local").submit(print)
    assert seen == [f"{gpus!r}\n"]
