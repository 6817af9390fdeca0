"""The multi-stream HMM: one set of states, whose density is a weighted product over streams."""

import math
from collections.abc import Callable, Sequence
from functools import cache

from torch import Tensor

from asr_fusion.base.errors import InputError

Weights = tuple[float, ...]


def stream_weights(weights: Sequence[float] | None, streams: int) -> Weights:
    """`weights`, checked against the number of `streams`. None gives equal ones that sum to 1."""
    if streams < 1:
        raise InputError("a multi-stream model needs at least one stream")
    if weights is None:
        return (1 / streams,) * streams
    if len(weights) != streams:
        raise InputError(f"{streams} streams need {streams} weights, not {len(weights)}")
    if not (all(0 <= weight < math.inf for weight in weights) and any(weights)):
        raise InputError(f"stream weights must be at least 0 and not all 0, not {list(weights)}")
    return tuple(weights)


def multistream_scores(scores: Sequence[Tensor], weights: Sequence[float] | None = None) -> Tensor:
    """The weighted sum of the streams' log `scores` `[..., pdfs]` (Burget 2004, eq. 5.1)."""
    weights = stream_weights(weights, len(scores))
    if len({stream.shape for stream in scores}) > 1:
        shapes = ", ".join(str(list(stream.shape)) for stream in scores)
        raise InputError(f"the streams must score the same frames and pdfs, not {shapes}")
    # A stream of weight 0 is left out, as 0 * -inf would be NaN.
    terms = [weight * stream for weight, stream in zip(weights, scores, strict=True) if weight]
    return sum(terms[1:], start=terms[0])


def tune_stream_weights(
    errors: Callable[[Weights], float], streams: int, factors: Sequence[float] = (3.0, 1.5)
) -> Weights:
    """Weights that sum to 1 and make few `errors`, by a local search from equal ones.

    Each stream's weight in turn is scaled up or down by each of `factors` for as long as that
    strictly helps, so weights that make no difference stay equal.
    """
    errors = cache(errors)
    best = stream_weights(None, streams)
    for factor in factors:
        for stream in range(streams):
            for change in (factor, 1 / factor):
                while errors(trial := _rescaled(best, stream, change)) < errors(best):
                    best = trial
    return best


def _rescaled(weights: Weights, stream: int, factor: float) -> Weights:
    scaled = [weight * factor if i == stream else weight for i, weight in enumerate(weights)]
    # Rounded, so that a point that is reached twice is evaluated once.
    return tuple(round(weight / sum(scaled), 4) for weight in scaled)
