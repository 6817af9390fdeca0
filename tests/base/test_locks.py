"""Every user of locks, where `flock` works and where the file system refuses it."""

import errno
import fcntl
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import asr_fusion
from asr_fusion.base import leases
from asr_fusion.base.errors import InputError
from asr_fusion.base.locks import Busy, locked
from asr_fusion.corpus.derived import derived
from asr_fusion.corpus.downloads import made_once
from asr_fusion.experiment.engine.cache import Entry, StageCache
from asr_fusion.experiment.engine.cache_upkeep import in_use, list_entries, prune
from asr_fusion.experiment.runs.run_folder import claim

HOLDER = """
import pathlib, sys
from asr_fusion.base import leases, locks
leases.RENEWAL_SECONDS = 0.02
with locks.locked(pathlib.Path(sys.argv[1])):
    input("locked\\n")
"""


def refuse_flock(monkeypatch, code=errno.ENOSYS):
    def flock(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(fcntl, "flock", flock)


@pytest.fixture(autouse=True)
def quick_renewals(monkeypatch, tmp_path):
    monkeypatch.setattr(leases, "RENEWAL_SECONDS", 0.02)
    monkeypatch.setenv("ASR_FUSION_CACHE", str(tmp_path))


@pytest.fixture(params=["flock", "no flock"])
def any_file_system(request, monkeypatch):
    if request.param == "no flock":
        refuse_flock(monkeypatch)


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_refused_flock_leads_to_a_lease_though_an_old_lock_file_is_there(
    code, tmp_path, monkeypatch
):
    refuse_flock(monkeypatch, code)
    (tmp_path / "a.lock").touch()
    with locked(tmp_path / "a.lock", timeout=0) as lock:
        assert lock.is_lease
    assert [path.name for path in tmp_path.iterdir()] == ["a.lock"]


def test_other_errors_are_not_hidden(tmp_path, monkeypatch):
    refuse_flock(monkeypatch, errno.EIO)
    with pytest.raises(OSError, match="Input/output"), locked(tmp_path / "a.lock"):
        pass
    monkeypatch.setenv("ASR_FUSION_LOCKS", "leases")
    with pytest.raises(InputError, match="Did you mean 'lease'"), locked(tmp_path / "a.lock"):
        pass


@pytest.mark.parametrize("kind", ["auto", "lease"])
def test_a_holder_blocks_others_until_it_is_killed(kind, tmp_path, monkeypatch):
    monkeypatch.setenv("ASR_FUSION_LOCKS", kind)
    path, pipe = tmp_path / "a.lock", subprocess.PIPE
    with subprocess.Popen([sys.executable, "-c", HOLDER, path], stdin=pipe, stdout=pipe) as job:
        job.stdout.readline()
        with pytest.raises(Busy), locked(path, timeout=0):
            pass
        job.send_signal(signal.SIGKILL)
    monkeypatch.setattr(leases, "LAPSE_SECONDS", 0.2)
    with locked(path, timeout=0) as lock:
        assert lock.is_lease == (kind == "lease")


def test_of_many_that_find_a_lapsed_lease_one_at_a_time_gets_it(tmp_path, monkeypatch):
    refuse_flock(monkeypatch)
    dead = tmp_path / "a.lock.lease" / "holder"
    dead.parent.mkdir()
    dead.touch()
    os.utime(dead, (0, 0))
    inside = []

    def enter(number):
        with locked(tmp_path / "a.lock"):
            inside.append(number)
            time.sleep(0.01)
            company = list(inside)
            inside.remove(number)
        return company

    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(enter, range(8))) == [[number] for number in range(8)]


@pytest.mark.parametrize(
    "build",
    [
        lambda root, make: StageCache(root).folder(Entry("key", "entry"), make),
        lambda root, make: derived("entry", 1, make),
        lambda root, make: made_once("entry", make),
    ],
    ids=["stage", "derived", "corpus"],
)
def test_a_job_that_lost_its_lease_publishes_nothing(build, tmp_path, monkeypatch):
    refuse_flock(monkeypatch)

    def lose_lease(folder):
        (folder / "data").write_text("lost")
        (own,) = tmp_path.rglob("*.lease/*")
        own.unlink()

    with pytest.raises(InputError, match="another job took"):
        build(tmp_path, lose_lease)
    folder = build(tmp_path, lambda folder: (folder / "data").write_text("kept"))
    assert (folder / "data").read_text() == "kept"


def test_pruning_spares_a_running_job(any_file_system, tmp_path):
    def build(folder):
        assert [entry.description for entry in list_entries(tmp_path)] == ["unfinished"]

    with in_use(tmp_path):
        StageCache(tmp_path).folder(Entry("key", "entry"), build)
        assert prune(tmp_path, 0) == []
    assert [entry.description for entry in prune(tmp_path, 0)] == ["entry"]


def test_two_jobs_never_share_a_run_folder(any_file_system, tmp_path):
    with claim(None, tmp_path / "run", "a") as one, claim(None, tmp_path / "run", "a") as other:
        assert (one.name, other.name) == ("run", "run-2")
    with claim(None, tmp_path / "run", "a") as again:
        assert again == one


def test_no_other_module_takes_locks_of_its_own():
    sources = Path(asr_fusion.__file__).parent.rglob("*.py")
    assert [p.name for p in sources if b"FileLock" in p.read_bytes()] == ["locks.py"]
