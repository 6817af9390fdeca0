"""Train many speech recognisers, measure which complement each other, and fuse them."""

from asr_fusion.errors import InputError

__version__ = "0.1.0"
__all__ = ["InputError", "__version__"]
