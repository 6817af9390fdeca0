"""How good confidences are."""

from collections.abc import Sequence
from math import log2

_FLOOR = 1e-7


def normalized_cross_entropy(words: Sequence[tuple[float, bool]]) -> float | None:
    """NIST's NCE of words given as (confidence, is correct): `1 - H(confidences) / H(constant)`.

    The constant is the share of correct words. 1 is perfect, and below 0 the constant is better.
    None if all words are right or all are wrong.
    """
    correct = sum(is_correct for _, is_correct in words)
    if correct in (0, len(words)):
        return None
    share = correct / len(words)
    constant = correct * log2(share) + (len(words) - correct) * log2(1 - share)
    given = sum(log2(max(p if is_correct else 1 - p, _FLOOR)) for p, is_correct in words)
    return 1 - given / constant
