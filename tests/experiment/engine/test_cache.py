import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from click.testing import CliRunner

from asr_fusion.base.manifest import CHECKPOINTS
from asr_fusion.cli import main
from asr_fusion.experiment.engine.cache import Entry, StageCache
from asr_fusion.experiment.engine.cache_upkeep import in_use, list_entries, prune

ENTRY = Entry("key", "a greeting")


class Builder:
    def __init__(self, pause=0.0):
        self.calls, self.pause = 0, pause

    def __call__(self, folder):
        self.calls += 1
        time.sleep(self.pause)
        (folder / "data").write_text("hello")


def test_jobs_that_race_build_an_entry_once(tmp_path):
    build = Builder(pause=0.2)
    with ThreadPoolExecutor(4) as pool:
        folders = list(pool.map(lambda _: StageCache(tmp_path).folder(ENTRY, build), range(4)))
    assert build.calls == 1
    assert [(folder / "data").read_text() for folder in folders] == ["hello"] * 4


@pytest.mark.parametrize(
    "damage",
    [
        lambda folder: (folder / "data").write_text("jello"),
        lambda folder: (folder / "data").unlink(),
        lambda folder: (folder / "manifest.json").write_text("{"),
        lambda folder: (folder / "manifest.json").unlink(),
    ],
)
def test_a_damaged_entry_is_built_again(tmp_path, caplog, damage):
    build = Builder()
    damage(StageCache(tmp_path).folder(ENTRY, build))
    assert (StageCache(tmp_path).folder(ENTRY, build) / "data").read_text() == "hello"
    assert build.calls == 2
    assert "damaged" in caplog.text


def test_only_checkpoints_survive_a_failed_build(tmp_path):
    def fail(folder):
        (folder / CHECKPOINTS).mkdir()
        (folder / "half").write_text("x")
        raise OSError("disk full")

    with pytest.raises(OSError, match="disk full"):
        StageCache(tmp_path).folder(ENTRY, fail)
    seen = []
    folder = StageCache(tmp_path).folder(ENTRY, lambda folder: seen.extend(folder.iterdir()))
    assert [path.name for path in seen] == [CHECKPOINTS]
    assert not (folder / CHECKPOINTS).exists()


def test_a_dead_jobs_lock_blocks_no_one(tmp_path):
    hold = "import filelock, sys\nwith filelock.FileLock(sys.argv[1]): input('locked\\n')"
    command = [sys.executable, "-c", hold, tmp_path / "key.lock"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as job:
        job.stdout.readline()
        job.kill()
    assert (StageCache(tmp_path).folder(ENTRY, Builder()) / "data").exists()


def aged(root, key, days):
    folder = StageCache(root).folder(Entry(key, key), Builder())
    then = time.time() - days * 86_400
    os.utime(folder / "manifest.json", (then, then))


def test_pruning_spares_recent_entries_and_running_jobs(tmp_path):
    for key, days in {"old": 40, "recent": 1, "needed": 40}.items():
        aged(tmp_path, key, days)
    with in_use(tmp_path):
        StageCache(tmp_path).folder(Entry("needed", "needed"), Builder())
        assert [entry.description for entry in prune(tmp_path, 30)] == ["old"]
        assert [entry.description for entry in prune(tmp_path, 0)] == ["recent"]
    assert [entry.description for entry in list_entries(tmp_path)] == ["needed"]


def test_the_command_lists_and_prunes(tmp_path, monkeypatch):
    monkeypatch.setenv("ASR_FUSION_CACHE", str(tmp_path))
    aged(tmp_path / "stages", "forgotten", 40)
    assert "40.0  forgotten" in CliRunner().invoke(main, ["cache"]).output
    assert "holds 0 entries" in CliRunner().invoke(main, ["cache", "--prune", "30"]).output
