"""Hydra's submitit launchers, with jobs that may fail alone and that see the right devices.

Hydra loads no launcher from outside its own packages, so the executor is replaced underneath it.
"""

import os
import re
import shlex
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any
from unittest.mock import patch

import submitit
from hydra.core.utils import JobReturn, JobStatus
from submitit.core.utils import FailedJobError, FailedSubmissionError, pickle_load

from asr_fusion.base.errors import InputError

_FORGOTTEN = "UNKNOWN"  # SLURM forgets a job some minutes after its end.
_ENDED = {
    *("COMPLETED", "FAILED", "CANCELLED", "TIMEOUT", "OUT_OF_MEMORY"),
    *("PREEMPTED", "NODE_FAIL", "BOOT_FAIL", "DEADLINE", _FORGOTTEN),
}
_MOST_SECONDS_BETWEEN_QUESTIONS = 60
_SECONDS_FOR_FILES = 60


@contextmanager
def submitting(
    on_submit: Callable[[int], None], on_loss: Callable[[int, str], float]
) -> Iterator[None]:
    """Both functions get a job's number. `on_loss` gets how it ended too, and gives its result."""

    class Executor(submitit.AutoExecutor):
        def __init__(self, folder: str, cluster: str, **options: Any) -> None:
            if cluster == "slurm" and submitit.SlurmExecutor.affinity() <= 0:
                raise InputError("launcher=slurm needs srun and sbatch; launcher=local does not")
            super().__init__(folder, cluster, local_python=_python_with_our_gpus(), **options)

        def update_parameters(self, **parameters: Any) -> None:
            srun_args = ["--kill-on-bad-exit"]
            # Some releases of SLURM, such as 22.05, do not hand this on from sbatch to srun.
            if cpus := parameters.get("cpus_per_task"):
                srun_args.append(f"--cpus-per-task={cpus}")
            super().update_parameters(**parameters, slurm_srun_args=srun_args)

        def map_array(self, launcher: Any, *arguments: Any) -> list[Any]:
            overrides, _, numbers, *_ = arguments
            for number in numbers:
                on_submit(number)
            try:
                jobs = super().map_array(launcher, *arguments)
            except (FailedJobError, FailedSubmissionError) as error:
                raise InputError(f"SLURM refused the sweep: {error}") from None
            return [_Job(*job, on_loss) for job in zip(jobs, numbers, overrides, strict=True)]

    with patch.object(submitit, "AutoExecutor", Executor):
        yield


def _python_with_our_gpus() -> str:
    """The local executor empties CUDA_VISIBLE_DEVICES, or else fills it with others' GPUs."""
    name = "CUDA_VISIBLE_DEVICES"
    restore = [f"{name}={os.environ[name]}"] if name in os.environ else ["-u", name]
    return shlex.join(["env", *restore, sys.executable])


@dataclass(frozen=True)
class _Job:
    """As much of a submitit job as Hydra uses."""

    job: submitit.Job
    number: int
    overrides: Sequence[str]
    on_loss: Callable[[int, str], float]

    def results(self) -> list[JobReturn]:
        """Where submitit would raise an error and abandon the other jobs, this reports a loss."""
        state = self._wait()
        result = self.job.paths.result_pickle
        if result.exists():
            outcome, returned = pickle_load(result)
            if outcome == "success":
                return [returned]
        value = self.on_loss(self.number, self._story(state))
        return [JobReturn(self.overrides, status=JobStatus.COMPLETED, _return_value=value)]

    def _story(self, state: str) -> str:
        """With the last words of a first rank that had to end at once, if there are any."""
        log = self.job.paths.stderr
        text = log.read_text("utf-8", errors="replace") if log.exists() else ""
        last_words = re.findall(r"^Error: (.*)", text, re.MULTILINE)[-1:]
        logs = f"its logs are in {self.job.paths.folder}"
        return "; ".join([f"it ended without a result ({state})", *last_words, logs])

    def _wait(self) -> str:
        """Wait for the job's end. Returns its state, which counts if it left no result."""
        if not isinstance(self.job, submitit.SlurmJob):
            self.job.wait()
            return "FAILED"
        started = next_question = time.monotonic()
        while not self._has_result():
            if (now := time.monotonic()) >= next_question:
                if state := _final_state(self.job.job_id):
                    self._wait_for_files(state)
                    return state
                next_question = now + min(2 + (now - started) / 10, _MOST_SECONDS_BETWEEN_QUESTIONS)
            time.sleep(1)
        return "FAILED"

    def _wait_for_files(self, state: str) -> None:
        """A shared file system shows a node's last files with a delay."""
        for _ in range(_SECONDS_FOR_FILES if state in ("COMPLETED", _FORGOTTEN) else 0):
            if not self._has_result():
                time.sleep(1)

    def _has_result(self) -> bool:
        # Listing the folder makes NFS forget that the file was missing.
        folder = self.job.paths.folder
        return folder.exists() and self.job.paths.result_pickle in folder.iterdir()


def _final_state(job_id: str) -> str | None:
    """None while the job may still run. submitit asks `sacct`, which not every cluster has."""
    command = ["squeue", "--noheader", "--states=all", "--format=%T", f"--jobs={job_id}"]
    answer = subprocess.run(command, capture_output=True, text=True)
    if answer.returncode:
        # Any other error is that of a controller which will be back.
        return _FORGOTTEN if "Invalid job id" in answer.stderr else None
    states = answer.stdout.split() or [_FORGOTTEN]
    return states[0] if _ENDED.issuperset(states) else None
