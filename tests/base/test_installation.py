import builtins
import logging
import sys

import pytest
import torch

from asr_fusion.base import gpus
from asr_fusion.base.errors import InputError
from asr_fusion.features.filters import dct_basis
from asr_fusion.fusion.words.voting.boosting import load_lightgbm


def failing_import(monkeypatch, package, error):
    original = builtins.__import__

    def fail(name, *arguments, **options):
        if name.startswith(package):
            raise error
        return original(name, *arguments, **options)

    monkeypatch.setattr(builtins, "__import__", fail)


def unloadable(reason):
    """As `torch.ops.load_library` reports it."""
    error = OSError("Could not load this library: torchaudio/lib/_torchaudio.so")
    error.__cause__ = OSError(reason)
    return error


@pytest.mark.parametrize(
    ("cuda", "error", "cause"),
    [
        ("12.8", unloadable("libcudart.so.13: cannot open"), "CUDA 13, and torch for CUDA 12.8"),
        ("13.0", unloadable("libcudart.so.13: cannot open"), "libraries of CUDA 13 are not found"),
        (None, unloadable("libcudart.so.13: cannot open"), "built for CUDA, .* this torch is not"),
        ("13.0", unloadable("undefined symbol: _ZN3c10"), "another version of torch"),
        ("13.0", ModuleNotFoundError("No module named 'torchaudio'"), "not installed"),
    ],
)
def test_the_cause_of_an_unfit_torchaudio_is_named(cuda, error, cause, monkeypatch):
    monkeypatch.setattr(torch.version, "cuda", cuda)
    failing_import(monkeypatch, "torchaudio", error)
    with pytest.raises(InputError, match=cause):
        dct_basis(4, 2)


def test_torchaudios_own_complaint_about_cuda_is_understood(monkeypatch):
    from torchaudio._extension import _check_cuda_version

    monkeypatch.setattr(torch.version, "cuda", "9.2")
    try:
        _check_cuda_version()
        pytest.skip("this torchaudio is built without CUDA")
    except RuntimeError as error:
        failing_import(monkeypatch, "torchaudio", error)
    with pytest.raises(InputError, match=r"built for CUDA 1\d, and torch for CUDA 9\.2"):
        dct_basis(4, 2)


def test_a_mac_without_openmp_is_told_how_to_get_it(monkeypatch):
    failing_import(monkeypatch, "lightgbm", OSError("Library not loaded: @rpath/libomp.dylib"))
    monkeypatch.setattr(sys, "platform", "darwin")
    with pytest.raises(InputError, match="brew install libomp"):
        load_lightgbm()


@pytest.mark.skipif(torch.cuda.is_available(), reason="needs a GPU that does not work")
def test_a_gpu_that_is_only_listed_gives_way_to_the_cpu(monkeypatch, caplog):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    monkeypatch.setattr(logging.getLogger("asr_fusion"), "propagate", True)
    monkeypatch.setattr(gpus, "_tried_device", gpus._tried_device.__wrapped__)
    assert gpus.best_device() == torch.device("cpu")
    assert "GPU 0 cannot be used" in caplog.text
