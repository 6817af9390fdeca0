"""A second device for machines that have none: CPU tensors that refuse to mix with plain ones."""

import traceback
import weakref
from contextlib import contextmanager
from functools import cache

import pytest
import torch
from torch import Tensor
from torch.overrides import TorchFunctionMode, resolve_name

from asr_fusion.base import gpus, linalg
from asr_fusion.hmm import algorithms
from asr_fusion.hmm.kernels import reference
from asr_fusion.hmm.kernels.choice import kernels_for

DEVICE = torch.device("cpu", 1)

# As on CUDA, these take their later arguments from anywhere.
_MAY_MIX = {
    "__getitem__",
    "__setitem__",
    "copy_",
    "view_as",
    "expand_as",
    "__set__",
    "_has_compatible_shallow_copy_type",
}
# Elsewhere, a CPU tensor of no dimensions passes as a number.
_NO_CPU_SCALARS = {"stack", "hstack", "vstack", "column_stack", "index_add", "index_add_"}
_OPERATORS_IN_PLACE = {"__iadd__", "__isub__", "__imul__", "__itruediv__", "__ior__", "__iand__"}
_PRODUCTS = {"matmul", "__matmul__", "mm", "bmm", "mv", "dot", "addmm", "einsum", "tensordot"}
_EIGENSOLVERS = {"linalg_eigh", "linalg_eigvalsh", "eigh", "eigvalsh"}
_SYNCS = {"item", "tolist", "cpu", "__bool__", "__int__", "__float__", "__index__", "nonzero"}


class PretendGpu(TorchFunctionMode):
    """Tracks which tensors are on `DEVICE`, and notes in `mistakes` where CUDA would raise."""

    def __init__(self):
        super().__init__()
        self._storages = weakref.WeakSet()
        self.syncs = 0
        self.mistakes = set()

    def holds(self, tensor):
        return tensor.untyped_storage() in self._storages

    def __torch_function__(self, function, types, args=(), kwargs=None):
        kwargs = kwargs or {}
        name, attribute = _names(function)
        tensors = list(_tensors_in([args, *kwargs.values()]))
        there = [self.holds(tensor) for tensor in tensors]
        if name == "__get__" and attribute in ("device", "is_cpu") and there[0]:
            return DEVICE if attribute == "device" else False
        if name in ("numpy", "__array__") and there[0] and not kwargs.get("force"):
            self._note("numpy() of a tensor on the device")
        self.syncs += name in _SYNCS and any(there)

        goal = _goal(name, args, kwargs, there)
        if goal is None:
            if any(there) and self._mixes(name, args, tensors, there):
                self._note(f"{name} mixes devices")
            follows_first = name in _MAY_MIX or name.startswith("new_") or name.endswith("_like")
            goal = there[0] if follows_first and there else any(there)
        if goal and (fault := _unsupported(name, tensors, kwargs)):
            self._note(fault)
        result = function(*args, **kwargs)
        if isinstance(result, Tensor) and tensors and _moves(name) and goal != there[0]:
            result = result.clone()
        if goal:
            self._storages.update(tensor.untyped_storage() for tensor in _tensors_in([result]))
        return result

    def _mixes(self, name, args, tensors, there):
        strays = [tensor for tensor, held in zip(tensors, there, strict=True) if not held]
        if name == "__setitem__":
            # A slice is filled by a copy, which may cross devices. A list of places is not.
            by_places = any(index.ndim for index in _tensors_in([args[1]]))
            value = args[2]
            is_stray = isinstance(value, Tensor) and value.numel() > 1 and not self.holds(value)
            return by_places and (is_stray or not there[0])
        if name == "__getitem__":
            return not there[0] and any(index.ndim for index in tensors[1:] if self.holds(index))
        if name in _MAY_MIX:
            return False
        in_place = name in _OPERATORS_IN_PLACE or (name.endswith("_") and not name.endswith("__"))
        if name in _NO_CPU_SCALARS or (in_place and not there[0]):
            return bool(strays)
        return any(tensor.ndim for tensor in strays)

    def _note(self, mistake):
        callers = [frame for frame in traceback.extract_stack() if "asr_fusion" in frame.filename]
        self.mistakes.add(
            f"{callers[-1].filename}:{callers[-1].lineno}: {mistake}" if callers else mistake
        )


@contextmanager
def on_pretend_gpu():
    """Makes `DEVICE` the best one for the block, which must use it, and without a mistake."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(gpus, "_tried_device", lambda: DEVICE)
        patch.setattr(
            algorithms, "kernels_for", lambda to: reference if to == DEVICE else kernels_for(to)
        )
        with PretendGpu() as gpu:
            yield gpu
    assert not gpu.mistakes, "\n".join(sorted(gpu.mistakes))
    assert gpu.syncs, "nothing was computed on the device"


def _unsupported(name, tensors, kwargs):
    """What CUDA cannot do, though all the tensors are there."""
    if kwargs.get("generator") is not None:
        return f"{name} draws on the device from a generator of the CPU"
    if name in _PRODUCTS and not any(t.is_floating_point() or t.is_complex() for t in tensors):
        return f"{name} multiplies matrices of integers"
    # Tests are too small to reach cuSOLVER's limit, so any batch counts.
    if name in _EIGENSOLVERS and tensors[0].ndim > 2 and not _is_inside(linalg):
        return f"{name} of a batch, which asr_fusion.base.linalg would take in parts"
    return None


def _is_inside(module):
    return any(frame.f_globals is vars(module) for frame, _ in traceback.walk_stack(None))


def _tensors_in(values):
    for value in values:
        if isinstance(value, Tensor):
            yield value
        elif isinstance(value, list | tuple):
            yield from _tensors_in(value)


@cache
def _names(function):
    parts = (resolve_name(function) or getattr(function, "__name__", "")).split(".")
    return parts[-1], parts[-2] if len(parts) > 1 else ""


def _moves(name):
    return name in ("to", "cpu", "type_as", "as_tensor")


def _goal(name, args, kwargs, there):
    """Whether the call asks for the device, or None if it follows its inputs."""
    if name == "cpu":
        return False
    if _moves(name) and len(there) > 1:
        return there[1]
    named = [kwargs.get("device"), *(args[1:2] if name == "to" else ())]
    for device in named:
        if isinstance(device, str | torch.device):
            return torch.device(device) == DEVICE
    return None
