"""The search for a decoder's language-model weight, insertion penalty and prior exponent."""

from collections.abc import Callable, Sequence
from functools import cache

from asr_fusion.hmm import DecodeWeights

_WEIGHT_STEP = 2**0.5
_MOST_STEPS = 10
_PENALTIES = (-2.0, -1.0, 0.0, 1.0, 2.0)
"""In units of the language-model weight."""
_EXPONENTS = (0.0, 0.25, 0.5, 0.75, 1.0)

ErrorCounter = Callable[[DecodeWeights], int]


def tune_weights(
    count_errors: ErrorCounter,
    first_guess: float,
    lm_weight: float | None = None,
    insertion_penalty: float | None = None,
) -> DecodeWeights:
    """Fill in the values that are None with those of fewest errors, one after the other."""
    errors = cache(lambda weight, penalty: count_errors(DecodeWeights(weight, penalty)))
    if lm_weight is None:

        def weight_at(step: int) -> float:
            return round(first_guess * _WEIGHT_STEP**step, 2)

        allowed = range(-_MOST_STEPS, _MOST_STEPS + 1)
        best = _walk(0, 2, allowed, lambda step: errors(weight_at(step), insertion_penalty or 0.0))
        lm_weight = weight_at(best)
    if insertion_penalty is None:
        penalties = [round(share * lm_weight, 2) for share in _PENALTIES]
        index = _smooth_minimum([2, 1, 3, 0, 4], lambda i: errors(lm_weight, penalties[i]))
        insertion_penalty = penalties[index]
    return DecodeWeights(lm_weight, insertion_penalty)


def tune_prior_exponent(
    counter_at: Callable[[float], ErrorCounter],
    first_guess: float,
    exponent: float | None = None,
    lm_weight: float | None = None,
    insertion_penalty: float | None = None,
) -> tuple[float, DecodeWeights]:
    """As `tune_weights`, with the exponent too, which walks outwards from one half.

    Each of the three or four that are tried gets weights of its own, as a lower one favours
    silence. Their tuning starts from those of one half, so that one search mostly serves it.
    """
    if exponent is not None:
        counter = counter_at(exponent)
        return exponent, tune_weights(counter, first_guess, lm_weight, insertion_penalty)

    middle = len(_EXPONENTS) // 2

    @cache
    def trial(step: int) -> tuple[int, DecodeWeights]:
        guess = first_guess if step == middle else trial(middle)[1].lm_weight
        errors = cache(counter_at(_EXPONENTS[step]))
        weights = tune_weights(errors, guess, lm_weight, insertion_penalty)
        return errors(weights), weights

    best = _walk(middle, 1, range(len(_EXPONENTS)), lambda step: trial(step)[0])
    return _EXPONENTS[best], trial(best)[1]


def _walk(start: int, reach: int, allowed: range, errors: Callable[[int], int]) -> int:
    """The best step within `reach` of `start`, or further out while the best is at an edge."""
    steps = sorted(range(start - reach, start + reach + 1), key=lambda step: abs(step - start))
    while True:
        best = _smooth_minimum(steps, errors)
        further = best + (1 if best > start else -1)
        if min(steps) < best < max(steps) or further not in allowed:
            return best
        steps.append(further)


def _smooth_minimum(steps: Sequence[int], errors: Callable[[int], int]) -> int:
    """The first step of fewest errors, counting its neighbours' too: a small dev set is noisy."""

    def smoothed(step: int) -> int:
        return sum(
            errors(near if near in steps else step) for near in (step - 1, step, step, step + 1)
        )

    return min(steps, key=smoothed)
