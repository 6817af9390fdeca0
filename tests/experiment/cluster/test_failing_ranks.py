"""One rank's failure ends all. The ranks are forks, which spares loading torch again."""

import multiprocessing
import os
import signal
import socket
import sys
import time
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path

import pytest
import torch.distributed as dist
from filelock import FileLock

from asr_fusion.base.errors import InputError
from asr_fusion.experiment.cluster import children, group, launch, lifeline, tasks
from asr_fusion.experiment.recipes.settings import TrainerSettings

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="forks"),
    pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning"),
]

SECONDS = 120


def trainer(devices=1):
    return TrainerSettings(accelerator="cpu", devices=devices, num_nodes=1, batch_frames=1)


def hang():
    time.sleep(10 * SECONDS)


def work(mishap, ranks):
    """Rank 0 is stuck where it notices nothing, as in a collective of NCCL."""
    everyone = ranks.gather(ranks.rank)
    if mishap is None:
        return Path(str(everyone))
    dist.destroy_process_group = hang
    culprit, how = mishap
    if ranks.rank != culprit:
        return hang() if ranks.rank == 0 else ranks.barrier()
    if how == "kill":
        os.kill(os.getpid(), signal.SIGKILL)
    raise how


MISHAPS = pytest.mark.parametrize(
    ("mishap", "message"),
    [
        ((2, KeyError("bug")), "KeyError: 'bug'"),
        ((1, "kill"), "was killed"),
        ((0, "kill"), "was killed"),
    ],
)


@pytest.fixture
def srun(tmp_path, monkeypatch):
    """Calls a function in each of three tasks, and returns their statuses and what they said."""
    monkeypatch.setattr(lifeline, "_GRACE_SECONDS", 1.5)
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    step = {"STEP_NUM_TASKS": 3, "STEP_NUM_NODES": 1, "NTASKS": 3, "JOB_ID": 7, "STEP_ID": 0}

    def task(rank, function):
        own = step | {"PROCID": rank, "LOCALID": rank}
        os.environ |= {f"SLURM_{name}": str(value) for name, value in own.items()}
        os.environ |= {"MASTER_ADDR": "127.0.0.1", "MASTER_PORT": str(port)}
        os.environ["RES_OPTIONS"] = "attempts:0"  # torch would ask DNS for the loopback's name.
        tasks.find_task.cache_clear()
        with (tmp_path / str(rank)).open("w", buffering=1) as sys.stderr:
            try:
                print(function(), file=sys.stderr)
            except InputError as error:
                print(error, file=sys.stderr, flush=True)
                os._exit(1)
        os._exit(0)

    def run(function, ranks=(0, 1, 2)):
        fork = multiprocessing.get_context("fork")
        processes = [fork.Process(target=task, args=(rank, function)) for rank in ranks]
        for process in processes:
            process.start()
        for process in processes:
            process.join(SECONDS)
            process.kill()
        said = [(tmp_path / str(rank)).read_text() for rank in ranks]
        return [process.exitcode for process in processes], said

    return run


@pytest.fixture
def forked_children(monkeypatch):
    @contextmanager
    def forking():
        with monkeypatch.context() as patch:
            patch.setattr(multiprocessing, "Process", multiprocessing.get_context("fork").Process)
            yield

    monkeypatch.setattr(children, "_spawning", forking)
    # numba's threads do not survive a fork.
    monkeypatch.setattr(children, "limit_threads", lambda threads: None)


def test_tasks_need_no_settings_and_can_make_several_runs(srun):
    statuses, said = srun(lambda: [str(launch.launch(work, None, trainer(n))) for n in (1, 3)])
    assert statuses == [0, 0, 0]
    assert set(said) == {"['[0, 1, 2]', '[0, 1, 2]']\n"}


@MISHAPS
def test_a_failing_task_ends_all_with_its_message(srun, mishap, message):
    statuses, said = srun(lambda: launch.launch(work, mishap, trainer()))
    for rank, (status, text) in enumerate(zip(statuses, said, strict=True)):
        if (rank, "kill") == mishap:
            assert status == -signal.SIGKILL
        else:
            assert status == 1
            assert f"rank {mishap[0]} " in text.splitlines()[-1]
            assert message in text.splitlines()[-1]


def test_tasks_that_are_done_learn_of_a_late_failure_and_can_try_again(srun):
    def fail_last(_, ranks):
        if ranks.is_first:
            raise OSError("the disk is full")

    def twice():
        with pytest.raises(InputError, match=r"rank 0 .* the disk is full"):
            launch.launch(fail_last, None, trainer())
        return launch.launch(work, None, trainer())

    assert srun(twice) == ([0, 0, 0], ["[0, 1, 2]\n"] * 3)


def test_a_task_that_never_comes_is_named(srun, monkeypatch):
    monkeypatch.setattr(lifeline, "TIME_TO_JOIN", timedelta(seconds=0.2))
    statuses, said = srun(lambda: launch.launch(work, None, trainer()), ranks=[0])
    assert statuses == [1]
    assert "rank 1, 2 of 3 did not join" in said[0]


def test_settings_that_contradict_the_tasks_are_refused(srun):
    _, said = srun(lambda: launch.launch(work, None, trainer(2)), ranks=[0])
    assert "3 tasks were started, but trainer.devices=2" in said[0]


@MISHAPS
def test_a_failing_child_ends_all_with_its_message(forked_children, mishap, message):
    before = set(multiprocessing.active_children())
    with pytest.raises(InputError, match=f"rank {mishap[0]}.*{message}"):
        launch.launch(work, mishap, trainer(3))
    assert set(multiprocessing.active_children()) <= before


def test_children_that_would_share_a_gpu_are_refused(forked_children, monkeypatch):
    monkeypatch.setattr(group, "gpu_identity", lambda device: "A")
    with pytest.raises(InputError, match="ranks 0 and 1 would share GPU A"):
        launch.launch(work, None, trainer(2))


def test_children_end_with_their_parent(forked_children, tmp_path):
    def kill_parent(_, ranks):
        with FileLock(tmp_path / f"{ranks.rank}.lock"):
            ranks.barrier()
            if ranks.is_first:
                os.kill(os.getppid(), signal.SIGKILL)
            hang()

    fork = multiprocessing.get_context("fork")
    parent = fork.Process(target=launch.launch, args=(kill_parent, None, trainer(2)))
    parent.start()
    parent.join()
    assert parent.exitcode == -signal.SIGKILL
    for rank in 0, 1:
        with FileLock(tmp_path / f"{rank}.lock", timeout=SECONDS):
            pass
