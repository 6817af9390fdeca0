"""`asr-fusion doctor` on a healthy machine, and on each fault that it is to find."""

import errno
import fcntl
import json
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import pytest
import torch
from click.testing import CliRunner
from packaging.requirements import Requirement

from asr_fusion.base import leases
from asr_fusion.base.errors import InputError
from asr_fusion.cli import main
from asr_fusion.doctor import collectives, computing, examination, findings, software, storage
from asr_fusion.hmm.kernels import choice, cpu, reference
from asr_fusion.training.ranks import Ranks
from tests.experiment.pretend_gpu import DEVICE, on_pretend_gpu


@pytest.fixture(autouse=True)
def small(monkeypatch, tmp_path):
    monkeypatch.setenv("ASR_FUSION_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(findings, "_SECONDS_TO_MEASURE", 0)
    monkeypatch.setattr(computing, "_UTTERANCES", 1)
    monkeypatch.setattr(computing, "_FRAMES", 10)
    monkeypatch.setattr(collectives, "_MEGABYTES", 1)
    monkeypatch.setattr(storage, "_MEGABYTES_WRITTEN", 1)
    monkeypatch.setattr(storage, "_LITTLE_ROOM", 0)
    monkeypatch.setattr(leases, "RENEWAL_SECONDS", 0.02)


def doctor(*arguments):
    return CliRunner().invoke(main, ["doctor", *arguments], catch_exceptions=False)


def on_two_nodes(work):
    """What `work(ranks)` gives in each of two threads that stand for ranks."""
    barrier, values = threading.Barrier(2, timeout=120), [None, None]

    class Threads(Ranks):
        def gather(self, value):
            values[self.rank] = value
            barrier.wait()
            gathered = list(values)
            barrier.wait()
            return gathered

        def sum_tensor(self, tensor):
            return sum(self.gather(tensor))

    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(work, [Threads(rank, 2, nodes=2) for rank in range(2)]))


def storage_of_two_nodes():
    found = on_two_nodes(lambda ranks: storage.check_storage(ranks.rank, 2, ranks.gather))
    return {(it.check, it.status): it for it in findings.merged(found)}


def test_a_healthy_machine_passes_and_keeps_no_files(tmp_path):
    result = doctor("trainer.accelerator=cpu", "--json")
    report = json.loads(result.stdout)
    assert result.exit_code == 0 and report["ok"], result.stdout
    speeds = {it["check"]: it["speeds"] for it in report["checks"]}
    assert {"versions", "device", "ranks", "locks"} < speeds.keys()
    assert all(min(speeds[it].values()) > 0 for it in ("features", "gaussians", "kernels", "cache"))
    assert list((tmp_path / "cache").iterdir()) == []


def test_every_fault_is_named_with_its_remedy(monkeypatch, tmp_path):
    def wrong(*problem):
        total, *rest = reference.forward_backward(*problem)
        return total + 1, *rest

    monkeypatch.setattr(cpu, "forward_backward", wrong)
    monkeypatch.setattr(software, "_requirements", lambda: map(Requirement, ["numpy<1", "absent"]))
    (tmp_path / "cache").write_text("a file")
    result = doctor("trainer.accelerator=cpu")
    lines, remedies = result.stdout.split("To mend:")
    failed = [line.split()[1] for line in lines.splitlines() if line.startswith("failure")]
    assert result.exit_code == 1 and failed == ["versions", "kernels", "cache"]
    assert "not <1; absent is missing" in lines and "ASR_FUSION_CACHE" in remedies


def test_ranks_that_cannot_start_leave_the_other_checks(monkeypatch):
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 0)
    result = doctor("trainer.accelerator=gpu", "--json")
    statuses = {it["check"]: it["status"] for it in json.loads(result.stdout)["checks"]}
    assert result.exit_code == 1 and (statuses["ranks"], statuses["locks"]) == ("failure", "ok")


@pytest.mark.parametrize(
    ("override", "message"), [("launcher=slurm", "srun"), ("trainer.devices=0", "trainer.devices")]
)
def test_wrong_keys_are_refused(override, message):
    result = doctor(override)
    assert result.exit_code == 1 and message in result.stderr


def test_the_checks_keep_their_tensors_on_the_device(monkeypatch):
    monkeypatch.setattr(choice, "kernels_for", lambda device: reference)
    with on_pretend_gpu():
        assert {it.status for it in computing.check_computing(DEVICE, "cpu")} == {"ok"}


def test_the_first_rank_reports_for_all(monkeypatch, tmp_path):
    monkeypatch.setattr(torch.distributed, "get_backend", lambda: "threads")
    monkeypatch.setattr(computing, "check_computing", lambda *_: [])
    versions = [findings.Finding("versions", "ok", f"torch {n}") for n in range(2)]
    monkeypatch.setattr(examination, "check_software", lambda: [versions.pop()])
    job = examination._Job("cpu", tmp_path / "report.json")
    first, second = on_two_nodes(lambda ranks: examination._on_every_rank(job, ranks))
    found = [(it["status"], it["detail"], it["ranks"]) for it in json.loads(first.read_bytes())]
    assert second is None and [ranks for *_, ranks in found[:2]] == [[0], [1]]
    assert ("ok", "2 on 2 node(s), over threads", []) in found
    assert ("ok", "the system's locks hold across 2 nodes", []) in found
    assert found[-1] == ("failure", "they differ between the ranks", [])


def test_a_sum_that_is_wrong_or_hangs_is_found(monkeypatch):
    monkeypatch.setattr(torch.distributed, "get_backend", lambda: "gloo")
    network = threading.Event()

    @dataclass(frozen=True)
    class Deaf(Ranks):
        def sum_tensor(self, tensor):
            network.wait()
            return tensor

    with monkeypatch.context() as patch, pytest.raises(InputError, match="NCCL_SOCKET_IFNAME"):
        patch.setattr(collectives, "_SECONDS_TO_FINISH", 0.01)
        collectives.check_collective(Deaf(0, 2))
    network.set()
    assert collectives.check_collective(Deaf(0, 2)).status == "failure"


def test_a_cache_on_each_nodes_own_disk_is_found(monkeypatch, tmp_path):
    monkeypatch.setattr(storage, "cache_folder", lambda: tmp_path / str(threading.get_ident()))
    assert "ASR_FUSION_CACHE" in storage_of_two_nodes()["sharing", "failure"].advice


def test_locks_that_do_not_reach_other_nodes_are_found_and_the_advice_helps(monkeypatch):
    monkeypatch.setattr(fcntl, "flock", lambda *_: None)
    assert "ASR_FUSION_LOCKS=lease" in storage_of_two_nodes()["locks", "failure"].advice
    monkeypatch.setenv("ASR_FUSION_LOCKS", "lease")
    assert storage_of_two_nodes()["locks", "ok"].detail == "leases hold across 2 nodes"


def test_a_file_system_without_locks_passes_with_leases(monkeypatch):
    def flock(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(fcntl, "flock", flock)
    assert storage_of_two_nodes()["locks", "ok"].ranks == []


def test_a_speed_is_that_of_the_slowest_rank():
    ranks = [[findings.Finding("kernels", "ok", "", speeds={"frames/s": n})] for n in (3, 1, 2)]
    assert findings.merged(ranks) == ranks[1]
