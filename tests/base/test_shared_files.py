"""What NFS does to files that are mapped or open while they are removed."""

import os
from pathlib import Path

import pytest
import torch

from asr_fusion.base.manifest import is_intact, seal
from asr_fusion.base.storage import load_tensors, save_tensors
from asr_fusion.training.checkpoints import Checkpoints
from asr_fusion.training.ranks import Ranks

MAPS = Path("/proc/self/maps")


@pytest.mark.skipif(not MAPS.exists(), reason="needs Linux's list of mapped files")
def test_loaded_tensors_do_not_depend_on_their_file(tmp_path):
    tensors = {
        "means": torch.rand(300, 40).double(),
        "none": torch.zeros(0, 3),
        "epoch": torch.tensor(3),
        "mask": torch.tensor([True, False]),
    }
    path = tmp_path / "model.safetensors"
    save_tensors(path, "model", tensors)
    loaded, _ = load_tensors(path, "model")
    assert str(path) not in MAPS.read_text()
    path.write_bytes(b"")
    torch.testing.assert_close(loaded, tensors, rtol=0, atol=0)


def test_a_checkpoint_that_cannot_be_removed_yet_goes_with_the_next(tmp_path, monkeypatch):
    def not_empty(*_, **__):
        raise OSError("Directory not empty")

    def save(epoch):
        checkpoints.save(epoch, lambda folder: (folder / "model").write_text(str(epoch)))

    checkpoints = Checkpoints(tmp_path, Ranks())
    save(1)
    with monkeypatch.context() as patch:
        patch.setattr(os, "rmdir", not_empty)
        save(2)
    assert checkpoints.resume(lambda folder: None) == 2
    save(3)
    assert [path.name for path in tmp_path.iterdir()] == ["epoch-3"]


def test_the_stand_in_for_a_removed_file_is_no_part_of_a_folder(tmp_path):
    (tmp_path / ".nfs000000000012").write_text("removed, but still open")
    seal(tmp_path, "entry")
    (tmp_path / ".nfs000000000012").unlink()
    assert is_intact(tmp_path)
