"""Tuning a few settings by the number of slots that they get right."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from asr_fusion.fusion.words.network.labels import LabelledNetwork

Name = TypeVar("Name")
MAX_SWEEPS = 3
MAX_TUNED_WEIGHTS = 16
"""With more systems than this, weights follow from accuracy alone and are not tuned one by one."""


def tune(
    data: LabelledNetwork,
    scores: Callable[[dict[Name, Any]], np.ndarray],
    start: Mapping[Name, Any],
    choices: Mapping[Name, Sequence[Any]],
) -> dict[Name, Any]:
    """Change one setting at a time, from `start`, for as long as that helps.

    `scores(settings)` scores the candidates of `data`. A change must mend more slots than it
    breaks by one standard deviation of a sign test, so that a small set keeps the defaults.
    """

    def outcome(settings: dict[Name, Any]) -> np.ndarray:
        return data.right[data.network.candidates.winners(scores(settings))]

    best = dict(start)
    right = outcome(best)
    for _ in range(MAX_SWEEPS):
        before = best
        for name, values in choices.items():
            trials = [best | {name: value} for value in values if value != best[name]]
            gains = [(_sure_gain(right, outcome(trial)), n) for n, trial in enumerate(trials)]
            gain, number = max(gains, default=(0, 0))
            if gain > 0:
                best = trials[number]
                right = outcome(best)
        if best is before:
            break
    return best


def _sure_gain(old: np.ndarray, new: np.ndarray) -> float:
    gain = np.count_nonzero(new) - np.count_nonzero(old)
    return gain - float(np.sqrt(np.count_nonzero(old != new)))
