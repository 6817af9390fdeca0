"""Fusion of words: one transcript from several, whoever wrote them. It never imports torch."""

from asr_fusion.fusion.words.building import build_network
from asr_fusion.fusion.words.combiner import Combiner, combine, oracle
from asr_fusion.fusion.words.error_overlap import MEASURES, Complementarity, complementarity
from asr_fusion.fusion.words.fitting import FitResult, cross_validate, fit_combiner
from asr_fusion.fusion.words.network import WordNetwork
from asr_fusion.fusion.words.rover import Rover
from asr_fusion.fusion.words.selection import Selection, select_systems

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
