"""Scoring: edit alignments, error counts and their significance."""

from asr_fusion.scoring.alignment import Pair, align, count_errors
from asr_fusion.scoring.counts import ErrorCounts
from asr_fusion.scoring.scores import Score, score
from asr_fusion.scoring.significance import Comparison, bootstrap_interval, compare

__all__ = [
    "Comparison",
    "ErrorCounts",
    "Pair",
    "Score",
    "align",
    "bootstrap_interval",
    "compare",
    "count_errors",
    "score",
]
