"""What the inputs alone show of each system: how good, how wordy and how independent it is."""

from functools import cached_property

import numpy as np

from asr_fusion.fusion.words.disputes.rivals import Rivals
from asr_fusion.fusion.words.network.arrays import row_means, take

PRIOR_DISPUTES = 30
"""Each system starts as an average one, with the weight of this many disputes."""
KINSHIP = 0.7
"""Two systems are relatives if they differ less than this, against the usual two."""
MOST_RELATIVES = 100
"""Among more systems than this, none is taken for a relative of another."""


class Standing:
    """Arrays are `[systems]`."""

    def __init__(self, rivals: Rivals) -> None:
        self.rivals = rivals
        network = rivals.stretches.inputs.network
        self.size = len(network.systems)
        self._is_panel = not network.is_crowd and 2 < self.size <= MOST_RELATIVES

    def by_seat(self, values: np.ndarray) -> np.ndarray:
        """`[disputes, seats]`, with NaN for an empty seat."""
        return take(values, self.rivals.voters, np.nan)

    def share(self, weights: np.ndarray) -> np.ndarray:
        """`[rivals]`: each one's share of the vote, if the systems have these `weights`."""
        votes = self.rivals.votes
        return votes.share(votes.total(take(weights, self.rivals.voters, 0)))

    def habit(self, values: np.ndarray) -> np.ndarray:
        """How far each system's readings are above the others' in `values [rivals]`."""
        own = take(values.astype(float), self.rivals.votes.of_vote, np.nan)
        return self._mean(own - row_means(own)[:, None])

    @cached_property
    def independence(self) -> np.ndarray:
        """One over the number of systems that are as good as this one's copies."""
        if not self._is_panel:
            return np.ones(self.size)
        others = ~np.eye(self.size, dtype=bool)
        differences = len(self._choices) - self._count_shared(self._choices)
        apart = differences[others]
        usual = np.median(apart[apart >= 0.2 * apart.mean()]) / max(len(self._choices), 1)
        distance = (differences + PRIOR_DISPUTES * usual) / (len(self._choices) + PRIOR_DISPUTES)
        closeness = 1 - distance / max(KINSHIP * usual, 1e-9)
        return 1 / (1 + (closeness.clip(0) * others).sum(1))

    @cached_property
    def agreement(self) -> np.ndarray:
        """The log of how much more often than an average system the others agree with it."""
        own = self.by_seat(self.independence)
        whole = np.nansum(own, 1, keepdims=True)
        backing = take(self.share(self.independence), self.rivals.votes.of_vote, np.nan) * whole
        agreed = (backing - own) / (whole - own).clip(1e-9)
        usual = np.nansum(agreed) / max(np.isfinite(agreed).sum(), 1) + 0.01
        return np.log1p((self._mean(agreed - row_means(agreed)[:, None]) / usual).clip(-0.95))

    @cached_property
    def weights(self) -> np.ndarray:
        """The weight of each system in the first vote."""
        return self.independence * np.exp(2 * self.agreement)

    @cached_property
    def portfolio(self) -> np.ndarray:
        """Weights that share the fewest errors, with the first vote as the reference.

        The errors that two systems share are Burget's dependent errors (2004, section 3.3).
        """
        if not self._is_panel:
            return self.weights
        winners = self.rivals.votes.winners(self.share(self.weights))
        wrong = np.where(self._choices == winners[:, None], -1, self._choices)
        shared = self._count_shared(wrong)
        shared += np.eye(self.size) * (PRIOR_DISPUTES + 0.1 * np.diag(shared).mean())
        weights = np.linalg.solve(shared, np.ones(self.size))
        return weights.clip(0.02 * weights.max())

    @cached_property
    def _choices(self) -> np.ndarray:
        """`[disputes, systems]`: the rival that each votes for."""
        return np.take_along_axis(self.rivals.votes.of_vote, self.rivals.voters.argsort(1), 1)

    def _count_shared(self, choices: np.ndarray) -> np.ndarray:
        """`[systems, systems]`: how often two have the same choice, other than -1."""
        counts = [((choices == own[:, None]) & (choices >= 0)).sum(0) for own in choices.T]
        return np.array(counts, float)

    def _mean(self, values: np.ndarray) -> np.ndarray:
        """Each system's mean of the known `values [disputes, seats]`, drawn towards 0."""
        known = ~np.isnan(values)
        voters = self.rivals.voters[known]
        cases = np.bincount(voters, minlength=self.size)
        return np.bincount(voters, values[known], self.size) / (cases + PRIOR_DISPUTES)
