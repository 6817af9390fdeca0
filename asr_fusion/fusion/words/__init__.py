"""Fusion of words: one transcript from several, whoever wrote them. It never imports torch."""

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
from asr_fusion.fusion.words.voting.bound import oracle
from asr_fusion.fusion.words.voting.combiner import Combiner
from asr_fusion.fusion.words.voting.rover import Rover

__all__ = [
    "MEASURES",
    "Combiner",
    "Complementarity",
    "FitResult",
    "Rover",
    "Selection",
    "WordNetwork",
    "build_network",
    "combine",
    "complementarity",
    "cross_validate",
    "fit_combiner",
    "oracle",
    "select_systems",
]
