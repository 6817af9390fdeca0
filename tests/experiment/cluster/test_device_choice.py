import pytest
import torch

from asr_fusion.base.errors import InputError
from asr_fusion.base.gpus import gpu_problem
from asr_fusion.experiment.cluster import devices
from asr_fusion.experiment.cluster.devices import check_devices, choose_device

without_gpu = pytest.mark.skipif(torch.cuda.is_available(), reason="needs a machine without a GPU")


@without_gpu
def test_a_listed_gpu_that_does_not_work_gives_way_to_the_cpu(monkeypatch):
    warnings = []
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 1)
    monkeypatch.setattr(devices.rank_logger, "warning", lambda text, *parts: warnings.append(parts))
    assert choose_device("auto") == torch.device("cpu")
    assert warnings == [(0, gpu_problem(0))]
    with pytest.raises(InputError, match=r"GPU 0 cannot be used: \w"):
        choose_device("gpu")


@without_gpu
def test_a_gpu_that_is_asked_for_must_be_there():
    with pytest.raises(InputError, match="sees no GPU"):
        choose_device("gpu")


@pytest.mark.gpu
def test_a_working_gpu_is_chosen():
    assert choose_device("auto") == torch.device("cuda", 0)


@pytest.mark.parametrize(("seen", "expected"), [(4, [0, 1, 2, 3]), (1, [0, 0, 0, 0])])
def test_a_rank_takes_its_gpu_among_all_or_the_one_that_it_was_given(monkeypatch, seen, expected):
    current = []
    monkeypatch.setattr(torch.cuda, "device_count", lambda: seen)
    monkeypatch.setattr(torch.cuda, "set_device", current.append)
    monkeypatch.setattr(devices, "gpu_problem", lambda index: None)
    assert [choose_device("auto", rank).index for rank in range(4)] == expected == current


def test_ranks_have_a_gpu_each_or_none():
    check_devices(["", ""])
    check_devices(["a", "b"])
    with pytest.raises(InputError, match="ranks 0 and 2 would share GPU a"):
        check_devices(["a", "b", "a"])
    with pytest.raises(InputError, match="rank 1 has no usable GPU"):
        check_devices(["a", ""])
