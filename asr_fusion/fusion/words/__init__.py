"""Fusion of words: one transcript from several, whoever wrote them. It never imports torch."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from asr_fusion.fusion.words.combining import combine
    from asr_fusion.fusion.words.complements.error_overlap import (
        MEASURES,
        Complementarity,
        complementarity,
    )
    from asr_fusion.fusion.words.complements.selection import Selection, select_systems
    from asr_fusion.fusion.words.fitting import FitResult, cross_validate, fit_combiner
    from asr_fusion.fusion.words.network.building import build_network
    from asr_fusion.fusion.words.network.slots import WordNetwork
    from asr_fusion.fusion.words.risk.confusion import ConfusionNetwork
    from asr_fusion.fusion.words.risk.decoding import minimize_risk
    from asr_fusion.fusion.words.voting.bound import oracle
    from asr_fusion.fusion.words.voting.combiner import Combiner
    from asr_fusion.fusion.words.voting.rover import Rover

__all__ = [
    "MEASURES",
    "Combiner",
    "Complementarity",
    "ConfusionNetwork",
    "FitResult",
    "Rover",
    "Selection",
    "WordNetwork",
    "build_network",
    "combine",
    "complementarity",
    "cross_validate",
    "fit_combiner",
    "minimize_risk",
    "oracle",
    "select_systems",
]

_MODULES = {
    "combining": ("combine",),
    "complements.error_overlap": ("MEASURES", "Complementarity", "complementarity"),
    "complements.selection": ("Selection", "select_systems"),
    "fitting": ("FitResult", "cross_validate", "fit_combiner"),
    "network.building": ("build_network",),
    "network.slots": ("WordNetwork",),
    "risk.confusion": ("ConfusionNetwork",),
    "risk.decoding": ("minimize_risk",),
    "voting.bound": ("oracle",),
    "voting.combiner": ("Combiner",),
    "voting.rover": ("Rover",),
}


def __getattr__(name: str) -> object:
    """Each name is imported when it is first used, so that a command loads only its own part."""
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
