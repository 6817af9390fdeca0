"""The subspace Gaussian mixture model, its background model, and their updates."""

from asr_fusion.models.sgmm.model import Sgmm
from asr_fusion.models.sgmm.ubm import Ubm, UbmStats
from asr_fusion.models.sgmm.update import update_sgmm

__all__ = ["Sgmm", "Ubm", "UbmStats", "update_sgmm"]
