import logging
import os
import socket

import pytest
import torch

from asr_fusion.hmm.kernels import choice, reference
from asr_fusion.hmm.kernels.triton_cache import use_cache_of_this_node


def test_each_node_compiles_into_its_own_folder_unless_one_is_chosen(tmp_path, monkeypatch):
    cache = pytest.importorskip("triton.runtime.cache")
    monkeypatch.setenv("ASR_FUSION_CACHE", str(tmp_path))
    monkeypatch.setenv("TRITON_CACHE_DIR", "")
    for node in ("login", "gpu-7"):
        monkeypatch.setattr(socket, "gethostname", node.__str__)
        use_cache_of_this_node()
        assert cache.FileCacheManager("key").cache_dir == str(tmp_path / "triton" / node / "key")
    monkeypatch.setenv("TRITON_CACHE_DIR", "chosen")
    use_cache_of_this_node()
    assert os.environ["TRITON_CACHE_DIR"] == "chosen"


def test_a_quiet_rank_still_says_that_it_falls_back(monkeypatch, caplog):
    def fail(*_, **__):
        raise OSError("Stale file handle")

    monkeypatch.setenv("TRITON_CACHE_DIR", "")
    monkeypatch.setattr(choice, "check_kernels", fail)
    package = logging.getLogger("asr_fusion")
    monkeypatch.setattr(package, "propagate", True)
    with caplog.at_level(logging.ERROR, package.name):
        caplog.handler.setLevel(logging.NOTSET)
        assert choice.checked_triton.__wrapped__(torch.device("cuda", 1)) is reference
    assert f"on cuda:1 of {socket.gethostname()}" in caplog.text
