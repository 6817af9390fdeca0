"""How the search's inner loops are compiled."""

from typing import Any

import numpy as np
from numba import njit

# They allocate nothing, so they can do without numba's costly reference counts.
_OPTIONS: dict[str, Any] = {"cache": True, "nogil": True, "_nrt": False, "error_model": "numpy"}
kernel = njit(**_OPTIONS)
inlined = njit(forceinline=True, **_OPTIONS)
index = np.uint64  # spares numba its check for negative indices
