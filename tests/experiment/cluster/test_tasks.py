import os
import socket

import pytest

from asr_fusion.base.errors import InputError
from asr_fusion.experiment.cluster import tasks

find_task = tasks.find_task.__wrapped__


@pytest.fixture
def step(monkeypatch, tmp_path):
    """The variables of `srun -n 4` on two of a job's nodes, where there is no `scontrol`."""
    for name in "MASTER_ADDR", "MASTER_PORT":
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("PATH", str(tmp_path))

    def find(**changes):
        usual = {"STEP_NUM_TASKS": 4, "STEP_NUM_NODES": 2, "PROCID": 3, "LOCALID": 1}
        usual |= {"JOB_ID": 9, "STEP_ID": 0, "NODELIST": "n[1-4]", "STEP_NODELIST": "n[3-4]"}
        for name, value in (usual | changes).items():
            monkeypatch.setenv(f"SLURM_{name}", str(value))
        return find_task()

    return find


@pytest.mark.parametrize(
    ("nodes", "first"),
    [("n[3-4]", "n3"), ("a,b", "a"), ("a[1-2]-[07,09],b3", "a1-07"), ("gpu2,n[1,5]", "gpu2")],
)
def test_tasks_meet_on_the_first_node_of_their_step(step, nodes, first):
    task = step(STEP_NODELIST=nodes)
    assert (task.rank, task.local_rank, task.size, task.address) == (3, 1, 4, first)


def test_steps_and_jobs_on_one_node_meet_at_different_ports(step):
    ports = {step(JOB_ID=job, STEP_ID=n).port for job in range(100, 110) for n in range(10)}
    assert len(ports) == 100


def test_one_task_or_a_command_in_an_interactive_shell_is_on_its_own(step, monkeypatch):
    assert step(STEP_NUM_TASKS=1) is None
    monkeypatch.setattr(os, "isatty", lambda file: True)
    assert step(PTY_PORT=1, TASK_PID=os.getppid()) is None
    assert step(PTY_PORT=1, TASK_PID=os.getpid())


def test_a_port_that_is_taken_gets_advice(step):
    with socket.create_server(("127.0.0.1", 0)) as other, pytest.raises(InputError, match="_PORT"):
        tasks.listen(step(STEP_NUM_NODES=1), other.getsockname()[1])
