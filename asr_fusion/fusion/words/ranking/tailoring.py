"""Tailoring the verdict to the user's own systems and references, with what `fit` learned."""

from collections.abc import Iterator

import numpy as np

from asr_fusion.fusion.words.disputes.truth import Truth
from asr_fusion.fusion.words.ranking.ranker import Table
from asr_fusion.fusion.words.ranking.verdict import ALTERNATIVES, VOTES, Verdict
from asr_fusion.fusion.words.ranking.wording_features import Features, WordingFeatures
from asr_fusion.fusion.words.voting.boosting import SoftmaxLoss
from asr_fusion.transcripts.records import Transcripts

_USUAL = {VOTES: 0.7, "audio": 1.0, "language": 1.0, "combiner": 0.7, "combiner_errors": -0.3}
"""Where fitting starts from."""
_DEFERRING = _USUAL | {VOTES: 0.5, "combiner": 2.0}
"""For a combiner that has no weights for `fuse`."""
_RIDGE = 8.0
_NEWTON_STEPS = 12


def tailored(verdict: Verdict, combined: Transcripts, weights: dict[str, float] | None) -> Verdict:
    """`verdict` weighed anew, beside the transcripts that a fitted combiner makes."""
    weights = _DEFERRING if weights is None else {"audio": 1.0, "language": 1.0} | weights
    scores = sum(weights.get(name, 0) * values for name, values in _columns(verdict, combined))
    return verdict.plus("fit", scores - verdict.scores)


def fit_weights(
    verdict: Verdict, held_out: Transcripts, references: Transcripts
) -> dict[str, float]:
    """The weights for `tailored`, drawn towards the usual ones. `held_out` is cross-validated."""
    rivals = verdict.rivals
    table = Table.of(rivals, _columns(verdict, held_out), verdict.scores)
    aims, stakes = table.aims(Truth(rivals.stretches, references).errors(rivals))
    loss = SoftmaxLoss(rivals.votes, aims, np.zeros(len(aims)), stakes)
    columns = table.features.astype(float)
    usual = np.array([_USUAL.get(name, 0.0) for name in table.names])
    weights = usual.copy()
    for _ in range(_NEWTON_STEPS):
        scores = columns @ weights
        chances = rivals.votes.softmax(scores)
        centred = (
            columns
            - np.add.reduceat(chances[:, None] * columns, rivals.votes.offsets[:-1])[table.dispute]
        )
        curvature = (centred.T * chances * stakes) @ centred + _RIDGE * np.eye(len(usual))
        slope = columns.T @ loss.derivatives(scores)[0] + _RIDGE * (weights - usual)
        step = np.linalg.solve(curvature, slope)
        weights -= step / max(1.0, np.abs(step).max())
    return dict(zip(table.names, weights.round(4).tolist(), strict=True))


def _columns(verdict: Verdict, combined: Transcripts) -> Features:
    rivals = verdict.rivals
    parts = dict(verdict.parts)
    if ALTERNATIVES in parts:  # They are the systems' votes too, and get the same weight.
        parts[VOTES] = parts[VOTES] + parts.pop(ALTERNATIVES)
    yield from parts.items()
    apart = Truth(rivals.stretches, combined).errors(rivals)
    yield "combiner", 1 * (apart == 0)
    yield "combiner_errors", apart.clip(max=4)
    usual_length = np.bincount(rivals.votes.slot, verdict.chances * rivals.length)
    extra_words = (rivals.length - usual_length[rivals.votes.slot]).clip(-2, 2)
    yield "extra_words", extra_words
    yield "repeats", WordingFeatures(rivals, verdict.chances).repeats.clip(max=3)
    yield from _by_system(verdict, extra_words)


def _by_system(verdict: Verdict, extra_words: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    rivals, network = verdict.rivals, verdict.rivals.stretches.inputs.network
    for system, name in enumerate(() if network.is_crowd else network.systems):
        voted = rivals.votes.total(1.0 * (rivals.voters == system))
        yield f"said by {name}", voted
        yield f"added by {name}", voted * extra_words.clip(0, 1)
