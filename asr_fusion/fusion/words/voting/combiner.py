"""A combiner makes one transcript from several. It does not know who wrote them."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol, Self

import numpy as np

from asr_fusion.fusion.words.network.building import Alignment, build_network
from asr_fusion.fusion.words.network.participation import Systems, lattices_in
from asr_fusion.fusion.words.network.pieces import comparable, joined
from asr_fusion.fusion.words.network.slots import WordNetwork
from asr_fusion.fusion.words.voting.calibration import calibrated, signs_of_trust
from asr_fusion.fusion.words.voting.rover import Rover
from asr_fusion.transcripts import Transcript, normalize
from asr_fusion.transcripts.limits import paused_garbage_collection
from asr_fusion.transcripts.scripts import split_unspaced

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
    fusing_weights: dict[str, float] | None = None
    """For `fuse`, if it was fitted with evidence: with these models, by name or folder."""
    language_model: str | None = None
    acoustic_model: str | None = None
    by_character: bool = False
    """Whether scripts without spaces are cut into characters, as they are in fitting."""
    alternatives: bool = False
    """Whether a system that came with lattices or N-best lists shares its vote among them."""

    def align(self, systems: Systems, by_letters: bool = False) -> WordNetwork:
        """The word network of the normalised `systems`. For `by_letters`, see `comparable`."""
        with paused_garbage_collection():
            voters: Systems = {n: normalize(it, self.normalization) for n, it in systems.items()}
            key = None
            if by_letters or self.by_character:
                voters, key = comparable(voters, by_letters and self.normalization == "none")
            order = () if self.crowd else self.systems
            network = build_network(voters, self.alignment, order=order, key=key)
            if not self.alternatives:
                return network
            return with_alternatives(network, systems, self.normalization, key)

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
        from asr_fusion.fusion.words.voting.model_file import write_model

        write_model(Path(path), self)

    @classmethod
    def load(cls, path: Path | str) -> Self:
        # Imported here, so that a plain vote does not wait for the fitted rules.
        from asr_fusion.fusion.words.voting import baycom, cmc, context, learned, model_file, tally

        parts = (Rover, baycom.Baycom, cmc.ConfusionMatrices, learned.LearnedVoting)
        return model_file.read_model(Path(path), (cls, *parts, context.HashedNgrams, tally.Tally))

    def _check_systems(self, given: tuple[str, ...]) -> bool:
        """Say so if these are not the systems of fitting. Returns whether the rule still serves."""
        new = sorted(set(given) - set(self.systems))
        absent = [] if self.crowd else sorted(set(self.systems) - set(given))
        if not self.systems or not (new or absent):
            return True
        from asr_fusion.fusion.words.voting.learned import LearnedVoting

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


def with_alternatives(
    network: WordNetwork, systems: Systems, normalization: str, key: Callable[[str], str] | None
) -> WordNetwork:
    """`network`, built from the normalised `systems`, with the words of their lattices."""
    from asr_fusion.fusion.words.network.alternatives import add_alternatives

    if not (lattices := lattices_in(systems)):
        logger.warning("no input has alternatives, so each system gives its whole vote to one word")
    words = set().union(*(lattice.vocabulary for lattice in lattices.values()))
    alone = normalize({word: Transcript.from_text(word, word) for word in words}, normalization)

    def spell(word: str) -> list[str]:
        tokens = alone[word].tokens
        return [piece for it in tokens for piece in joined(split_unspaced(it))] if key else tokens

    return add_alternatives(network, lattices, spell, key)
