"""Boosted trees that correct the scores of the rivals in each dispute."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from asr_fusion.fusion.words.disputes.rivals import Rivals
from asr_fusion.fusion.words.network.arrays import offsets_of, owners
from asr_fusion.fusion.words.network.slots import Candidates
from asr_fusion.fusion.words.ranking.wording_features import Features
from asr_fusion.fusion.words.voting.boosting import SoftmaxLoss, grow_trees, tree_scores

SHARPNESS = 3.0
"""In training, a rival with one error more is to be this much less likely, in nats."""
_HIGHEST_STAKE = 3.0
_BOOSTING = {
    "min_data_in_leaf": 100,
    "lambda_l2": 50.0,
    "feature_fraction": 0.3,
    "max_bin": 63,
    "extra_trees": True,
    "deterministic": True,
    "force_col_wise": True,
    "verbosity": -1,
}
_ONLY_FOR_TRAINING = r"(tree_sizes|split_gain|leaf_weight|leaf_count|internal_\w+)=.*\n"


@dataclass(frozen=True, eq=False)
class Table:
    """Rivals as rows, dispute after dispute."""

    names: tuple[str, ...]
    features: np.ndarray
    """`[rivals, names]`"""
    start: np.ndarray
    """`[rivals]`: the scores before any correction."""
    dispute: np.ndarray
    """`[rivals]`"""

    @classmethod
    def of(cls, rivals: Rivals, features: Features, start: np.ndarray) -> Self:
        columns = {name: values.astype(np.float32) for name, values in features}
        return cls(tuple(columns), np.array([*columns.values()]).T, start, rivals.votes.slot)

    @classmethod
    def joined(cls, tables: Sequence["Table"]) -> Self:
        sizes = [np.unique(it.dispute, return_counts=True)[1] for it in tables]
        features, start = (
            np.concatenate([getattr(it, field.name) for it in tables]) for field in fields(cls)[1:3]
        )
        return cls(tables[0].names, features, start, owners(offsets_of(np.concatenate(sizes))))

    def only(self, keep: np.ndarray) -> Self:
        dispute = np.unique(self.dispute[keep], return_inverse=True)[1]
        return type(self)(self.names, self.features[keep], self.start[keep], dispute)

    @property
    def candidates(self) -> Candidates:
        unused = np.empty(0, int)
        offsets = offsets_of(np.bincount(self.dispute))
        return Candidates(self.dispute, np.ones_like(self.dispute), unused, offsets, unused)

    def aims(self, errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """`[rivals]` twice: the chances to learn, and the errors that hang on each dispute."""
        candidates = self.candidates
        errors = errors + candidates.slot_maximum(-errors)
        tempting = (candidates.softmax(self.start) + 0.05) * (errors > 0)
        stakes = np.bincount(self.dispute, errors * candidates.share(tempting))
        return candidates.softmax(-SHARPNESS * errors), stakes.clip(max=_HIGHEST_STAKE)[
            self.dispute
        ]


@dataclass(frozen=True, eq=False)
class Ranker:
    names: tuple[str, ...] = ()
    """The features that it reads."""
    trees: str = ""
    """LightGBM's text format."""

    def scores(self, table: Table) -> np.ndarray:
        """`[rivals]`: log chances, up to a constant for each dispute."""
        if not self.trees or not len(table.start):
            return table.start
        features = table.features[:, [table.names.index(name) for name in self.names]]
        return table.start + tree_scores(self.trees, features)

    @classmethod
    def fit(cls, table: Table, errors: np.ndarray, rounds: int, **boosting: Any) -> Self:
        """Learn to give the rivals with the fewest `errors [rivals]` the highest scores."""
        aims, stakes = table.aims(errors)
        loss = SoftmaxLoss(table.candidates, aims, table.start, stakes)
        text = grow_trees(table.features, loss, rounds, _BOOSTING | boosting)
        text = re.sub(_ONLY_FOR_TRAINING, "", text)
        text = re.sub(r"(?m)^leaf_value=.*", _rounded, text.partition("feature_importances")[0])
        return cls(table.names, text)


def _rounded(line: re.Match[str]) -> str:
    """Four decimals are plenty for a leaf, and halve the file."""
    return "leaf_value=" + " ".join(f"{float(it):.4f}" for it in line[0].partition("=")[2].split())
