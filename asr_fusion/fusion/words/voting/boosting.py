"""Boosted trees that score rival candidates. No other module calls LightGBM."""

import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib.util import find_spec
from types import ModuleType
from typing import Any, TypeVar

import numpy as np

from asr_fusion.base.errors import InputError
from asr_fusion.base.isolation import call_apart
from asr_fusion.fusion.words.network.slots import Candidates

Result = TypeVar("Result")


@dataclass(frozen=True, eq=False)
class SoftmaxLoss:
    """The cross-entropy between each slot's candidates. The arrays are `[candidates]`."""

    candidates: Candidates
    aims: np.ndarray
    start: np.ndarray
    """The scores that the trees add to."""
    weights: np.ndarray | float = 1.0

    def derivatives(self, scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The gradient and the curvature."""
        chances = self.candidates.softmax(self.start + scores)
        return self.weights * (chances - self.aims), self.weights * 2 * chances * (1 - chances)


def grow_trees(
    features: np.ndarray, loss: SoftmaxLoss, rounds: int, settings: Mapping[str, Any]
) -> str:
    """Trees over `features` `[candidates, columns]`, in LightGBM's text format."""
    return _call(_grow, features, loss, rounds, settings)


def tree_scores(trees: str, features: np.ndarray) -> np.ndarray:
    """`[candidates]`"""
    return _call(_score, trees, features)


def load_lightgbm() -> ModuleType:
    try:
        import lightgbm
    except OSError as error:
        fix = "`brew install libomp`" if sys.platform == "darwin" else "the package libgomp1"
        if sys.platform == "win32":
            fix = "the Visual C++ runtime"
        raise InputError(f"LightGBM does not load. It needs OpenMP: {fix} ({error})") from error
    return lightgbm


def _may_clash() -> bool:
    """On macOS, torch and LightGBM load a libomp each, and two in one process crash it.

    The order does not matter, so it is enough that torch could be imported later.
    """
    return sys.platform == "darwin" and find_spec("torch") is not None


def _call(function: Callable[..., Result], *arguments: Any) -> Result:
    return call_apart(function, *arguments) if _may_clash() else function(*arguments)


def _grow(features: np.ndarray, loss: SoftmaxLoss, rounds: int, settings: Mapping[str, Any]) -> str:
    lightgbm = load_lightgbm()
    settings = {**settings, "objective": lambda scores, _: loss.derivatives(scores)}
    return lightgbm.train(settings, lightgbm.Dataset(features, loss.aims), rounds).model_to_string()


def _score(trees: str, features: np.ndarray) -> np.ndarray:
    return load_lightgbm().Booster(model_str=trees).predict(features, raw_score=True)
