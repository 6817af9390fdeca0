"""Tuning the weights and scales of lattice combination, and calibrating its confidences."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cache

import numpy as np
from rapidfuzz.distance import Levenshtein

from asr_fusion.fusion.words.risk.confusion import ConfusionNetwork
from asr_fusion.fusion.words.risk.decoding import Rescaling, Union
from asr_fusion.fusion.words.voting.calibration import calibrated, fit_calibration
from asr_fusion.fusion.words.voting.reliability import log_odds
from asr_fusion.scoring import align
from asr_fusion.transcripts.lattices import WordLattice
from asr_fusion.transcripts.records import Word

_TUNING_WORDS = 20_000
_WEIGHTS = (0.0, 0.25, 0.5, 0.7, 1.0, 1.4, 2.0, 4.0)
_LADDERS = {
    "sharpness": (0.1, 0.18, 0.3, 0.45, 0.67, 1.0, 1.5, 2.2),
    "lm_scale": (0.5, 0.64, 0.8, 1.0, 1.25, 1.55, 2.0),
    "word_penalty": (-3.0, -2.0, -1.25, -0.5, 0.0, 0.5, 1.25, 2.0, 3.0),
}
_SWEEPS = 2
_CAUTION = 0.5
"""A step must save this many standard deviations of a paired test, so few words change little."""

_Settings = tuple[float, ...]
"""The fields of `Rescaling`, and then the weights."""


@dataclass(frozen=True)
class RiskCombiner:
    weights: tuple[float, ...]
    rescaling: Rescaling
    calibration: tuple[float, ...] = ()
    """Without it, a word's confidence is its posterior."""

    def network(self, lattices: Sequence[WordLattice]) -> ConfusionNetwork:
        return Union(lattices).network(self.weights, self.rescaling)

    def words(self, lattices: Sequence[WordLattice]) -> tuple[Word, ...]:
        network = self.network(lattices)
        if not self.calibration:
            return network.words()
        return network.words(calibrated(_signs_of_trust(network), np.array(self.calibration)))

    @classmethod
    def fit(
        cls,
        references: Sequence[Sequence[str]],
        lattices: Sequence[Sequence[WordLattice]],
        weights: Sequence[float] | None = None,
        scales: Mapping[str, float] | None = None,
    ) -> "RiskCombiner":
        """Tune what is not given, on each utterance's reference and lattices.

        `scales` holds fields of `Rescaling`.
        """
        stride = 1 + sum(map(len, references)) // _TUNING_WORDS
        references, unions = references[::stride], list(map(Union, lattices[::stride]))
        names, scales = [field.name for field in fields(Rescaling)], scales or {}
        systems = len(lattices[0])

        def combiner(settings: _Settings) -> RiskCombiner:
            return cls(settings[len(names) :], Rescaling(*settings[: len(names)]))

        @cache
        def errors(settings: _Settings) -> np.ndarray:
            trial = combiner(settings)
            found = (union.tokens(trial.weights, trial.rescaling) for union in unions)
            return np.array(list(map(Levenshtein.distance, references, found)))

        ladders = {names.index(name): it for name, it in _LADDERS.items() if name not in scales}
        if weights is None and systems > 1:
            # Only the ratios count, so of two weights one is enough.
            free = range(systems == 2, systems)
            ladders |= {len(names) + system: _WEIGHTS for system in free}
        start = [getattr(Rescaling(**scales), name) for name in names]
        best = (*start, *(weights or [1.0] * systems))
        for _ in range(_SWEEPS):
            for place, ladder in ladders.items():
                trials = [(*best[:place], value, *best[place + 1 :]) for value in ladder]
                best = _climb([it for it in trials if any(it[len(names) :])], best, errors)
        tuned = combiner(best)
        networks = [union.network(tuned.weights, tuned.rescaling) for union in unions]
        return replace(tuned, calibration=_calibration(references, networks))


def _climb(
    ladder: list[_Settings], start: _Settings, errors: Callable[[_Settings], np.ndarray]
) -> _Settings:
    """Go up or down from `start` while the errors fall. Stay, unless the whole gain is clear."""
    here = ladder.index(start)
    for step in (-1, 1):
        there = here
        while 0 <= there + step < len(ladder):
            if errors(ladder[there + step]).sum() >= errors(ladder[there]).sum():
                break
            there += step
        gains = errors(start) - errors(ladder[there])
        if gains.sum() > _CAUTION * np.sqrt((gains**2).sum()) + 1:
            return ladder[there]
    return start


def _calibration(
    references: Sequence[Sequence[str]], networks: Sequence[ConfusionNetwork]
) -> tuple[float, ...]:
    """Empty unless there are both right and wrong words to learn from."""
    right = [
        pair.kind == "correct"
        for reference, network in zip(references, networks, strict=True)
        for pair in align(reference, [word.text for word in network.words()])
        if pair.hypothesis is not None
    ]
    if len(set(right)) < 2:
        return ()
    signs = np.vstack(list(map(_signs_of_trust, networks)))
    return tuple(fit_calibration(signs, np.array(right)).tolist())


def _signs_of_trust(network: ConfusionNetwork) -> np.ndarray:
    """`[words, 5]`. Errors come in runs, so doubt in the slots around a word counts against it."""
    posteriors, spoken = network.posteriors[network.offsets[:-1]], network.spoken
    doubt = np.append(0, np.cumsum(1 - posteriors))
    own = posteriors[spoken]
    bounds = np.concatenate([[0], spoken, [len(posteriors) - 1]])
    around = doubt[bounds[2:] + 1] - doubt[bounds[:-2]] - (1 - own)
    overall = np.full(len(own), (doubt[-1] + 0.1) / (len(own) + 1))
    return np.column_stack(
        [np.ones(len(own)), log_odds(own), own, np.log(around.clip(0) + 0.01), np.log(overall)]
    )
