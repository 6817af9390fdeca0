"""Learned voting: boosted trees rank the candidates of each contested slot."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from asr_fusion.fusion.words.network.hashing import hash_texts
from asr_fusion.fusion.words.network.labels import LabelledNetwork
from asr_fusion.fusion.words.network.slots import EMPTY_SEAT, WordNetwork
from asr_fusion.fusion.words.voting.ballots import Ballots
from asr_fusion.fusion.words.voting.boosting import SoftmaxLoss, grow_trees, tree_scores
from asr_fusion.fusion.words.voting.context import HashedNgrams
from asr_fusion.fusion.words.voting.history import (
    Recall,
    language_fit,
    reference_ngrams,
    situations,
    style_fit,
    track_record,
)
from asr_fusion.fusion.words.voting.reliability import PRIOR_SLOTS
from asr_fusion.fusion.words.voting.tally import FoldedTally, Tally

HISTORY_FOLDS = 10
VOTE_WEIGHT = 4.0
"""The trees correct this multiple of the vote share, so with little data they vote plainly."""
MAX_ROUNDS = 300
BOOSTING = {
    "learning_rate": 0.08,
    "num_leaves": 31,
    "min_data_in_leaf": 30,
    "lambda_l2": 20.0,
    "feature_fraction": 0.3,
    "max_bin": 63,
    "deterministic": True,
    "force_col_wise": True,
    "feature_pre_filter": False,
    "verbosity": -1,
}


@dataclass(frozen=True, eq=False)
class LearnedVoting:
    """Trees over the votes, the candidates' history and their fit to language models."""

    panel: tuple[str, ...]
    """The systems, if every utterance has the same ones. Empty for a crowd."""
    average_accuracy: float
    voters: Tally
    """Votes and right votes, by system."""
    records: Tally
    """Cases, wins and the wins that the vote shares promised, by `situations`."""
    ngrams: Tally
    """Counts from the references."""
    language_model: HashedNgrams | None
    trees: str = ""
    """LightGBM's text format. Empty if there was nothing to learn from."""

    def support(self, network: WordNetwork) -> np.ndarray:
        """`[candidates]`: the probability of each, given that one in its slot is right."""
        support = np.ones(len(network.candidates))
        if not network.contested.any():
            return support
        accuracy = _accuracy(self.voters.get(_voter_keys(network)), self.average_accuracy)
        ballots = Ballots(network, accuracy, crowd=not self.panel)
        scores = VOTE_WEIGHT * ballots.share
        if self.trees:
            features = self._features(
                ballots, self.records.get(situations(ballots)), self.ngrams.get
            )
            scores += tree_scores(self.trees, features)
        support[network.contested[network.candidates.slot]] = ballots.candidates.softmax(scores)
        return support

    def _features(self, ballots: Ballots, records: np.ndarray, ngrams: Recall) -> np.ndarray:
        """`[candidates of contested slots, features]`"""
        columns = [ballots.features(self.panel), track_record(ballots, records)]
        columns.append(style_fit(ballots, ngrams))
        if self.language_model is not None:
            columns.append(language_fit(ballots, self.language_model))
        return np.array([column.astype(np.float32) for part in columns for column in part]).T

    @classmethod
    def fit(cls, data: LabelledNetwork, language_model: HashedNgrams | None = None) -> Self:
        """Count the histories, and grow the trees on what the other folds' counts say."""
        network, folds = data.network, data.folds(HISTORY_FOLDS)
        crowd = network.is_crowd
        seated, names = network.tokens != EMPTY_SEAT, _voter_keys(network)
        voters = FoldedTally(names, folds[:, None], seated, data.right_votes)
        average = float((data.right_votes.sum() + 2) / (seated.sum() + 3))
        votes = voters.get(names, folds[:, None]) if crowd else voters.whole.get(names)
        keys, slots = reference_ngrams(data)
        ngrams = FoldedTally(keys, folds[slots, None])
        panel = () if crowd else network.systems
        no_records = Tally.of(np.empty(0, np.uint64))
        model = cls(panel, average, voters.whole, no_records, ngrams.whole, language_model)
        if not data.decisive.any():
            return model

        ballots = Ballots(network, _accuracy(votes, average), crowd)
        right = data.right[network.contested[network.candidates.slot]]
        keys, fold = situations(ballots), folds[ballots.slot]
        outcomes = (np.ones(len(right)), right, ballots.share)
        records = FoldedTally(
            keys, fold[:, None], *(np.broadcast_to(it[:, None], keys.shape) for it in outcomes)
        )
        features = model._features(
            ballots, records.get(keys, fold[:, None]), lambda keys: ngrams.get(keys, fold)
        )
        rows, decisive = data.decisive[ballots.slot], data.only(data.decisive)
        trees = _grow_trees(features[rows], VOTE_WEIGHT * ballots.share[rows], decisive)
        return replace(model, records=records.whole, trees=trees)


def _voter_keys(network: WordNetwork) -> np.ndarray:
    return hash_texts(network.systems)[network.voters]


def _accuracy(votes: np.ndarray, average: float) -> np.ndarray:
    cast, right = votes
    return (right + PRIOR_SLOTS * average) / (cast + PRIOR_SLOTS)


def _grow_trees(features: np.ndarray, start: np.ndarray, data: LabelledNetwork) -> str:
    rounds = int(np.clip(2 * np.sqrt(len(data.network)), 1, MAX_ROUNDS))
    # On small tables, threads spend their time waiting for each other.
    settings = BOOSTING | {"num_threads": 0 if start.size > 50_000 else 1}
    loss = SoftmaxLoss(data.network.candidates, data.right, start)
    return grow_trees(features, loss, rounds, settings)
