"""A combiner makes one transcript from several. It does not know who wrote them."""

import logging
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol, Self

import numpy as np

from asr_fusion.fusion.words.baycom import Baycom
from asr_fusion.fusion.words.building import Alignment, Systems, build_network
from asr_fusion.fusion.words.calibration import calibrated, signs_of_trust
from asr_fusion.fusion.words.checks import check_against_references
from asr_fusion.fusion.words.choosing import transcripts_of
from asr_fusion.fusion.words.cmc import ConfusionMatrices
from asr_fusion.fusion.words.context import HashedNgrams
from asr_fusion.fusion.words.labels import LabelledNetwork
from asr_fusion.fusion.words.learned import LearnedVoting
from asr_fusion.fusion.words.model_file import read_model, write_model
from asr_fusion.fusion.words.network import WordNetwork
from asr_fusion.fusion.words.rover import Rover
from asr_fusion.fusion.words.tally import Tally
from asr_fusion.transcripts import Transcript, Transcripts, normalize
from asr_fusion.transcripts.limits import paused_garbage_collection
from asr_fusion.transcripts.records import columns_of, from_columns

logger = logging.getLogger(__name__)


class VotingRule(Protocol):
    def support(self, network: WordNetwork) -> np.ndarray:
        """`[candidates]`: a score from 0 to 1. The highest in each slot wins."""


@dataclass(frozen=True, eq=False)
class Combiner:
    """A voting rule, and how to prepare its input. The defaults make a majority vote."""

    rule: VotingRule = field(default_factory=Rover)
    normalization: str = "none"
    alignment: Alignment = "text"
    systems: tuple[str, ...] = ()
    """Those that it was fitted on, best first."""
    crowd: bool = False
    """Whether it was fitted on utterances that each had their own workers."""
    calibration: np.ndarray | None = None

    def align(self, systems: Systems) -> WordNetwork:
        """The word network of the normalised `systems`."""
        with paused_garbage_collection():
            systems = {name: normalize(it, self.normalization) for name, it in systems.items()}
            return build_network(systems, self.alignment, order=() if self.crowd else self.systems)

    def vote(self, network: WordNetwork) -> tuple[np.ndarray, np.ndarray]:
        """The winning token of each slot and the confidence in it, both `[slots]`."""
        suits = self._check_systems(network.systems)
        if len(network) == 0:
            return np.empty(0, int), np.empty(0)
        support = (self.rule if suits else Rover()).support(network)
        winners = network.candidates.winners(support)
        confidences = support[winners]
        if suits and self.calibration is not None:
            confidences = calibrated(
                signs_of_trust(network, winners, confidences), self.calibration
            )
        return network.candidates.token[winners], confidences

    def save(self, path: Path | str) -> None:
        """Write one versioned file that holds no code."""
        write_model(Path(path), self)

    @classmethod
    def load(cls, path: Path | str) -> Self:
        parts = (Rover, Baycom, ConfusionMatrices, LearnedVoting, HashedNgrams, Tally)
        return read_model(Path(path), (cls, *parts))

    def _check_systems(self, given: tuple[str, ...]) -> bool:
        """Say so if these are not the systems of fitting. Returns whether the rule still serves."""
        new = sorted(set(given) - set(self.systems))
        absent = [] if self.crowd else sorted(set(self.systems) - set(given))
        if not self.systems or not (new or absent):
            return True
        learned = isinstance(self.rule, LearnedVoting)
        if learned and not self.crowd:
            outcome = "It cannot judge this set, so a majority vote is used. Fit it again."
        elif learned:
            outcome = "New ones are judged by their agreement with the others."
        else:
            outcome = "New ones count as average." if new else "The rest vote as fitted."
        changes = [
            f"{len(names)} {kind} ({', '.join(names[:5])}{', ...' if names[5:] else ''})"
            for kind, names in (("new", new), ("missing", absent))
            if names
        ]
        logger.warning("the model was fitted on other systems: %s. %s", ", ".join(changes), outcome)
        return self.crowd or not learned


def combine(systems: Systems, combiner: Combiner | None = None) -> dict[str, Transcript]:
    """One transcript for each utterance, by majority vote unless there is a `combiner`.

    Every word has a confidence, and a time if any input of its utterance had one.
    """
    combiner = combiner or Combiner()
    network = combiner.align(systems)
    combined = transcripts_of(network, *combiner.vote(network))
    return with_origins(combined, systems)


def oracle(
    references: Transcripts, systems: Systems, alignment: Alignment = "text"
) -> dict[str, Transcript]:
    """The best word of each slot, given the references: a bound on every way of voting."""
    check_against_references(references, systems)
    data = LabelledNetwork.of(build_network(systems, alignment, ids=references), references)
    return with_origins(best_transcripts(data), systems)


def best_transcripts(data: LabelledNetwork) -> dict[str, Transcript]:
    """The oracle's choice. A word's confidence is 1 if it is right and 0 if not."""
    candidates = data.network.candidates
    # Where every candidate is wrong, they all cost one error, and the majority decides.
    winners = candidates.winners(2 * data.right + candidates.share(candidates.votes))
    return transcripts_of(data.network, candidates.token[winners], 1.0 * data.right[winners])


def with_origins(combined: dict[str, Transcript], systems: Systems) -> dict[str, Transcript]:
    """Each transcript with the speaker and segment that the first system, by name, gives it."""
    inputs = [it for name in sorted(systems, reverse=True) for it in systems[name].values()]
    speakers = {it.id: it.speaker for it in inputs if it.speaker is not None}
    segments = {it.id: it.segment for it in inputs if it.segment is not None}
    return {
        id: from_columns(id, columns_of(it), speakers.get(id), segments.get(id))
        for id, it in combined.items()
    }
