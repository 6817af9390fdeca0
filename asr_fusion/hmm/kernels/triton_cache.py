"""Where Triton keeps the kernels that it has compiled."""

import os
import socket
from pathlib import Path

from asr_fusion.base.folders import cache_folder


def use_cache_of_this_node() -> None:
    """Give each node a folder of its own, unless the user has chosen one.

    Triton takes no lock, and replaces libraries that others have loaded. One node's kernel keeps
    the old file for its readers, but on NFS the readers on other nodes lose it.
    """
    nodes = cache_folder() / "triton"
    chosen = os.environ.get("TRITON_CACHE_DIR")
    # A job may inherit the setting from the node that submitted it.
    if not chosen or Path(chosen).parent == nodes:
        os.environ["TRITON_CACHE_DIR"] = str(nodes / socket.gethostname())
