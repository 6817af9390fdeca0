"""Train many speech recognisers, measure which complement each other, and fuse them."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING

from asr_fusion.base import errors as errors
from asr_fusion.base.errors import InputError
from asr_fusion.base.moved import MovedModules

if TYPE_CHECKING:
    from asr_fusion.fusing.fuse import fuse

__version__ = "0.1.0"
__all__ = ["InputError", "__version__", "fuse"]

sys.meta_path.append(MovedModules())


def __getattr__(name: str) -> object:
    """`fuse` is imported on first use, so that no command waits for it."""
    if name == "fuse":
        return import_module("asr_fusion.fusing.fuse").fuse
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
