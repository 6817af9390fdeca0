"""Turning a winner's support into the probability that the word is right."""

import numpy as np

from asr_fusion.fusion.words.network.slots import WordNetwork
from asr_fusion.fusion.words.voting.reliability import log_odds

NEWTON_STEPS = 25


def signs_of_trust(network: WordNetwork, winners: np.ndarray, support: np.ndarray) -> np.ndarray:
    """`[slots, 5]`: what is known of each slot's winner, whose `support` is `[slots]`."""
    candidates = network.candidates
    confidence = candidates.mean(network.confidences)[winners]
    return np.column_stack(
        [
            np.ones(len(network)),
            log_odds(support, 1e-3),
            candidates.share(candidates.votes)[winners],
            network.contested,
            np.nan_to_num(log_odds(confidence, 1e-2)),
        ]
    )


def fit_calibration(signs: np.ndarray, right: np.ndarray) -> np.ndarray:
    """`[5]`: the coefficients of a logistic regression of `right` on `signs`, with a unit ridge."""
    coefficients = np.zeros(signs.shape[1])
    for _ in range(NEWTON_STEPS):
        chances = calibrated(signs, coefficients)
        curvature = (signs.T * chances * (1 - chances)) @ signs + np.eye(len(coefficients))
        coefficients += np.linalg.solve(curvature, signs.T @ (right - chances) - coefficients)
    return coefficients


def calibrated(signs: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
    """`[slots]`: the probability that each winner is right."""
    return (1 + np.tanh(signs @ coefficients / 2)) / 2
