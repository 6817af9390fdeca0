"""Train many speech recognisers, measure which complement each other, and fuse them."""

import sys

from asr_fusion.base import errors as errors
from asr_fusion.base.errors import InputError
from asr_fusion.base.moved import MovedModules

__version__ = "0.1.0"
__all__ = ["InputError", "__version__"]

sys.meta_path.append(MovedModules())
