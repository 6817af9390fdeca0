"""A second device for machines that have none: CPU tensors that refuse to mix with plain ones."""

import traceback
import weakref
from functools import cache

import torch
from torch import Tensor
from torch.overrides import TorchFunctionMode, resolve_name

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
            strays = [t for t, held in zip(tensors, there, strict=True) if not held and t.ndim]
            may_mix = name in _MAY_MIX and (there[0] or name not in ("__getitem__", "__setitem__"))
            if any(there) and strays and not may_mix:
                self._note(f"{name} mixes devices")
            goal = there[0] if name in _MAY_MIX or name.startswith("new_") else any(there)
        result = function(*args, **kwargs)
        if isinstance(result, Tensor) and tensors and _moves(name) and goal != there[0]:
            result = result.clone()
        if goal:
            self._storages.update(tensor.untyped_storage() for tensor in _tensors_in([result]))
        return result

    def _note(self, mistake):
        callers = [frame for frame in traceback.extract_stack() if "asr_fusion" in frame.filename]
        self.mistakes.add(
            f"{callers[-1].filename}:{callers[-1].lineno}: {mistake}" if callers else mistake
        )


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
