"""Fitting a combiner, and finding by cross-validation how it will do on new data."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, get_args

import numpy as np

from asr_fusion.base.errors import InputError, unknown_choice
from asr_fusion.base.progress import progress_bar
from asr_fusion.fusion.words.combining import combine
from asr_fusion.fusion.words.network.building import Alignment, build_network
from asr_fusion.fusion.words.network.checks import check_against_references
from asr_fusion.fusion.words.network.labels import LabelledNetwork
from asr_fusion.fusion.words.network.participation import (
    Systems,
    fill_missing_unless_crowd,
    is_crowd,
)
from asr_fusion.fusion.words.network.pieces import comparable, is_unspaced
from asr_fusion.fusion.words.network.slots import NO_WORD
from asr_fusion.fusion.words.voting.baycom import Baycom
from asr_fusion.fusion.words.voting.bound import best_transcripts
from asr_fusion.fusion.words.voting.calibration import calibrated, fit_calibration, signs_of_trust
from asr_fusion.fusion.words.voting.cmc import ConfusionMatrices
from asr_fusion.fusion.words.voting.combiner import Combiner, VotingRule, with_alternatives
from asr_fusion.fusion.words.voting.context import HashedNgrams
from asr_fusion.fusion.words.voting.histograms import Smoothing
from asr_fusion.fusion.words.voting.learned import LearnedVoting
from asr_fusion.fusion.words.voting.rover import Rover
from asr_fusion.fusion.words.writing.winners import transcripts_of, with_origins
from asr_fusion.scoring import ErrorCounts, score
from asr_fusion.transcripts import Transcript, Transcripts, normalize
from asr_fusion.transcripts.letters import in_characters
from asr_fusion.transcripts.limits import paused_garbage_collection

if TYPE_CHECKING:
    from asr_fusion.language.ngram_model import NgramModel

Method: TypeAlias = Literal["rover", "baycom", "cmc", "learned"]


@dataclass(frozen=True, eq=False)
class FitResult:
    """A combiner fitted on all the data, and error counts on that data.

    Scripts without spaces are counted by character.
    """

    combiner: Combiner
    held_out: dict[str, Transcript]
    """Each utterance as combined by a model that was fitted, and tuned, without it."""
    cross_validated: ErrorCounts
    """The errors of `held_out`."""
    majority: ErrorCounts
    oracle: ErrorCounts
    systems: dict[str, ErrorCounts]
    """Each system's errors, best first. Empty for a crowd."""

    def to_dict(self) -> dict[str, Any]:
        """The error counts, as `asr-fusion fit --json` prints them."""
        return {
            "cross_validated": self.cross_validated.to_dict(),
            "majority": self.majority.to_dict(),
            "oracle": self.oracle.to_dict(),
            "systems": {name: counts.to_dict() for name, counts in self.systems.items()},
        }


def fit_combiner(
    references: Transcripts,
    systems: Systems,
    method: Method = "rover",
    *,
    normalization: str = "none",
    alignment: Alignment = "text",
    language_model: "NgramModel | None" = None,
    smoothing: Smoothing = "shrink",
    alternatives: bool = False,
) -> Combiner:
    """Fit `method` once. Its confidences are the rule's own scores: `cross_validate` calibrates.

    `language_model` must be over normalised words, and must not have seen the references.
    `smoothing` is for "baycom" and "cmc". For `alternatives`, see `Combiner`.
    """
    fit = _fitter(method, language_model, smoothing)
    training = _Training(references, systems, normalization, alignment, alternatives)
    return training.combiner(fit(training.data))


def cross_validate(
    references: Transcripts,
    systems: Systems,
    method: Method = "rover",
    *,
    normalization: str = "none",
    alignment: Alignment = "text",
    language_model: "NgramModel | None" = None,
    smoothing: Smoothing = "shrink",
    folds: int = 4,
    alternatives: bool = False,
) -> FitResult:
    """Fit as `fit_combiner` does, and again without each of `folds` parts of the data.

    A fold holds whole speakers where the references name them, else whole utterances. The held-out
    words give the error counts, and calibrate the combiner's confidences.
    """
    fit = _fitter(method, language_model, smoothing)
    if folds < 2:
        raise InputError(f"cross-validation needs at least 2 folds, not {folds}")
    training = _Training(references, systems, normalization, alignment, alternatives)
    data, network = training.data, training.data.network
    with progress_bar(f"Fitting {method}", folds + 1) as advance:
        tokens, signs = _held_out_votes(data, fit, folds, advance)
        rule = fit(data)
    spoken = tokens != NO_WORD
    calibration = fit_calibration(signs[spoken], (tokens == data.truth)[spoken])
    held_out = transcripts_of(network, tokens, calibrated(signs, calibration))
    majority = combine(training.systems, Combiner(alignment=alignment, by_character=True))
    return FitResult(
        combiner=training.combiner(rule, calibration),
        held_out=with_origins(held_out, systems),
        cross_validated=training.errors_of(held_out),
        majority=training.errors_of(majority),
        oracle=training.errors_of(best_transcripts(data)),
        systems=training.ranking,
    )


class _Training:
    """Normalised references and systems, and their labelled network."""

    def __init__(
        self,
        references: Transcripts,
        systems: Systems,
        normalization: str,
        alignment: Alignment,
        alternatives: bool,
    ) -> None:
        self.normalization, self.alignment = normalization, alignment
        self.references: Transcripts = normalize(references, normalization)
        check_against_references(self.references, systems)
        systems = fill_missing_unless_crowd(systems, references)
        self.systems = {name: normalize(it, normalization) for name, it in systems.items()}
        self.is_unspaced = is_unspaced(self.systems)
        if self.is_unspaced:
            self.references = in_characters(self.references)
        self.crowd = is_crowd(systems)
        names = [] if self.crowd else sorted(systems)
        counts = {name: self.errors_of(self.systems[name]) for name in names}
        self.ranking = dict(sorted(counts.items(), key=lambda item: item[1].errors))
        with paused_garbage_collection():
            pieces, key = comparable(self.systems, as_written=False)
            network = build_network(
                pieces, alignment, ids=sorted(references), order=list(self.ranking), key=key
            )
            if alternatives:
                network = with_alternatives(network, systems, normalization, key)
        if len(network) < 2:
            raise InputError("the systems hold too few words to fit on")
        self.data = LabelledNetwork.of(network, self.references)

    def errors_of(self, hypotheses: Transcripts) -> ErrorCounts:
        units = in_characters(hypotheses) if self.is_unspaced else hypotheses
        return score(self.references, units).total

    def combiner(self, rule: VotingRule, calibration: np.ndarray | None = None) -> Combiner:
        names = tuple(self.ranking or self.data.network.systems)
        settings = self.normalization, self.alignment, names, self.crowd, calibration
        alternatives = self.data.network.alternatives is not None
        return Combiner(rule, *settings, by_character=True, alternatives=alternatives)


def _fitter(
    method: Method, language_model: "NgramModel | None", smoothing: Smoothing
) -> Callable[[LabelledNetwork], VotingRule]:
    if method not in get_args(Method):
        raise unknown_choice("method", method, get_args(Method))
    if smoothing not in get_args(Smoothing):
        raise unknown_choice("smoothing", smoothing, get_args(Smoothing))
    if language_model is not None and method == "rover":
        raise InputError("rover uses no language model. Choose baycom, cmc or learned.")
    if smoothing != "shrink" and method not in ("baycom", "cmc"):
        raise InputError(f"{method} has no smoothing to choose. Only baycom and cmc do.")
    ngrams = None if language_model is None else HashedNgrams.of(language_model)
    fitters: dict[str, Callable[[LabelledNetwork], VotingRule]] = {
        "rover": Rover.fit,
        "baycom": lambda data: Baycom.fit(data, ngrams, smoothing),
        "cmc": lambda data: ConfusionMatrices.fit(data, ngrams, smoothing),
        "learned": lambda data: LearnedVoting.fit(data, ngrams),
    }
    return fitters[method]


def _held_out_votes(
    data: LabelledNetwork,
    fit: Callable[[LabelledNetwork], VotingRule],
    folds: int,
    advance: Callable[[float], None],
) -> tuple[np.ndarray, np.ndarray]:
    """Each slot's winning token `[slots]` and its signs of trust, from the other folds' model."""
    fold_of_slot = data.folds(folds)
    tokens, signs = [], []
    for fold in np.unique(fold_of_slot):
        network = data.network.only(fold_of_slot == fold)
        support = fit(data.only(fold_of_slot != fold)).support(network)
        winners = network.candidates.winners(support)
        tokens.append(network.candidates.token[winners])
        signs.append(signs_of_trust(network, winners, support[winners]))
        advance(1)
    back_in_order = fold_of_slot.argsort(kind="stable").argsort()
    return np.concatenate(tokens)[back_in_order], np.concatenate(signs)[back_in_order]
