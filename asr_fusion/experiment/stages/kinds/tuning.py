"""The search for a decoder's language-model weight and insertion penalty."""

from collections.abc import Callable, Sequence
from functools import cache

from asr_fusion.hmm import DecodeWeights

_WEIGHT_STEP = 2**0.5
_MOST_STEPS = 10
_PENALTIES = (-2.0, -1.0, 0.0, 1.0, 2.0)
"""In units of the language-model weight."""


def tune_weights(
    count_errors: Callable[[DecodeWeights], int],
    first_guess: float,
    lm_weight: float | None = None,
    insertion_penalty: float | None = None,
) -> DecodeWeights:
    """Fill in the values that are None with those of fewest errors, one after the other."""
    errors = cache(lambda weight, penalty: count_errors(DecodeWeights(weight, penalty)))
    if lm_weight is None:

        def weight_at(step: int) -> float:
            return round(first_guess * _WEIGHT_STEP**step, 2)

        steps = [0, -1, 1, -2, 2]
        while True:
            best = _smooth_minimum(steps, lambda s: errors(weight_at(s), insertion_penalty or 0.0))
            if min(steps) < best < max(steps) or abs(best) >= _MOST_STEPS:
                break
            steps.append(best + (1 if best > 0 else -1))
        lm_weight = weight_at(best)
    if insertion_penalty is None:
        penalties = [round(share * lm_weight, 2) for share in _PENALTIES]
        index = _smooth_minimum([2, 1, 3, 0, 4], lambda i: errors(lm_weight, penalties[i]))
        insertion_penalty = penalties[index]
    return DecodeWeights(lm_weight, insertion_penalty)


def _smooth_minimum(steps: Sequence[int], errors: Callable[[int], int]) -> int:
    """The first step of fewest errors, counting its neighbours' too: a small dev set is noisy."""

    def smoothed(step: int) -> int:
        return sum(
            errors(near if near in steps else step) for near in (step - 1, step, step, step + 1)
        )

    return min(steps, key=smoothed)
