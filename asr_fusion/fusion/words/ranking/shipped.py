"""The rankers that come with the package. `benchmarks/train_ranker.py` makes them."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from asr_fusion.fusion.words.ranking.ranker import Ranker
from asr_fusion.fusion.words.voting.model_file import read_model

PATH = Path(__file__).with_name("rankers.model")


@dataclass(frozen=True, eq=False)
class Rankers:
    votes: Ranker
    audio: Ranker
    language: Ranker
    calibration: np.ndarray
    """The coefficients for `confidence.signs_of_trust`."""


@cache
def shipped_rankers() -> Rankers:
    return read_model(PATH, (Rankers, Ranker))
