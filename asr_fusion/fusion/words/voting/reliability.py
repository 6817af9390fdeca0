"""How far to trust each system, from references or from agreement with the others."""

import numpy as np

from asr_fusion.fusion.words.network.slots import EMPTY_SEAT, WordNetwork

PRIOR_SLOTS = 30
"""A system's rate starts at the average of all systems, with the weight of this many slots."""


def count_by_system(network: WordNetwork, marks: np.ndarray) -> np.ndarray:
    """`[systems]`: the sum of `marks [slots, seats]` over each system's votes."""
    return np.bincount(network.voters.ravel() + 1, marks.ravel(), len(network.systems) + 1)[1:]


def accuracies(network: WordNetwork, right: np.ndarray) -> np.ndarray:
    """`[systems + 1]`: the share of each system's votes that are `right [slots, seats]`.

    The last entry is the average, which the index -1 of an unknown system picks.
    """
    hits = count_by_system(network, right)
    votes = count_by_system(network, network.tokens != EMPTY_SEAT)
    average = (hits.sum() + 2) / (votes.sum() + 3)
    return np.append((hits + PRIOR_SLOTS * average) / (votes + PRIOR_SLOTS), average)


def log_odds(probabilities: np.ndarray | float, limit: float = 1e-4) -> np.ndarray:
    """ln(p / (1 - p)), with p kept `limit` away from 0 and 1."""
    clipped = np.clip(probabilities, limit, 1 - limit)
    return np.log(clipped / (1 - clipped))
