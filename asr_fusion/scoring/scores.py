"""Scoring a whole system."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, groupby, pairwise
from operator import itemgetter

from asr_fusion.base.errors import InputError
from asr_fusion.scoring.alignment import Alignment, Costs, Pair, count_errors, count_pairs, trace
from asr_fusion.scoring.confidence import normalized_cross_entropy
from asr_fusion.scoring.counts import ErrorCounts
from asr_fusion.transcripts import Transcripts
from asr_fusion.transcripts.matching import match_references
from asr_fusion.transcripts.records import columns_of

_ENOUGH_UTTERANCES = 10
_STRETCH_WORDS = 200


@dataclass(frozen=True, repr=False)
class Score:
    """One system against the references. Each view is worked out on first use, and all agree."""

    references: Transcripts
    hypotheses: Transcripts
    costs: Costs = "unit"
    alternations: bool = False

    def __repr__(self) -> str:
        return f"Score({self.total})"

    @cached_property
    def total(self) -> ErrorCounts:
        return sum(self.utterances.values(), ErrorCounts())

    @cached_property
    def utterances(self) -> dict[str, ErrorCounts]:
        """By id, in the order of the references."""
        if self.costs == "unit" and not self.alternations:
            return {
                id: count_errors(*self._tokens(id))
                if id in self.hypotheses
                else ErrorCounts(len(item.words), deletions=len(item.words))
                for id, item in self.references.items()
            }
        return {id: count_pairs(pairs) for id, pairs in self.alignments.items()}

    @cached_property
    def speakers(self) -> dict[str, ErrorCounts]:
        """By speaker, for the references that name one for an utterance or for its words."""
        speakers: dict[str, ErrorCounts] = {}
        for id in self.references:
            for speaker, counts in self._turns(id):
                if speaker is not None:
                    speakers[speaker] = speakers.get(speaker, ErrorCounts()) + counts
        return speakers

    @cached_property
    def alignments(self) -> dict[str, list[Pair]]:
        return {id: alignment.pairs for id, alignment in self._traces.items()}

    @property
    def missing(self) -> list[str]:
        """The utterances with no hypothesis. Their words count as deleted."""
        return [id for id in self.references if id not in self.hypotheses]

    def confusions(self) -> Counter[Pair]:
        """How often each substitution, deletion and insertion occurs."""
        columns = (pair for pairs in self.alignments.values() for pair in pairs)
        return Counter(pair for pair in columns if pair.reference != pair.hypothesis)

    @cached_property
    def characters(self) -> ErrorCounts:
        """Character errors at unit costs, without spaces. Its `.wer` is the CER."""
        total = ErrorCounts()
        for pairs in self.alignments.values():
            reference = "".join(pair.reference or "" for pair in pairs)
            total += count_errors(reference, "".join(pair.hypothesis or "" for pair in pairs))
        return total

    @cached_property
    def nce(self) -> float | None:
        """The normalised cross entropy of the words that have a confidence, if any do."""
        confidences = {id: columns_of(item).confidences for id, item in self.hypotheses.items()}
        if all(value is None for column in confidences.values() for value in column):
            return None
        rated = []
        for id, column in confidences.items():
            pairs, positions = self._traces[id]
            spoken = (pair for pair in pairs if pair.hypothesis is not None)
            for pair, position in zip(spoken, positions, strict=True):
                if (confidence := column[position]) is not None:
                    rated.append((confidence, pair.reference == pair.hypothesis))
        return normalized_cross_entropy(rated)

    @cached_property
    def samples(self) -> list[ErrorCounts]:
        """What to give `bootstrap_interval` and `compare`: the utterances, sorted by id.

        Fewer than ten are too few to resample, so long ones are then cut into stretches of about
        200 reference words, at the same places for every system.
        """
        ids = sorted(self.references)
        if len(ids) >= _ENOUGH_UTTERANCES:
            return [self.utterances[id] for id in ids]
        return [
            counts
            for id in ids
            for counts in _stretches(
                self.alignments[id], len(self.references[id].words) // _STRETCH_WORDS
            )
        ]

    @cached_property
    def _traces(self) -> dict[str, Alignment]:
        traces = {}
        for id in self.references:
            try:
                traces[id] = trace(*self._tokens(id), self.costs, self.alternations)
            except InputError as error:
                raise InputError(f"utterance '{id}': {error}") from None
        return traces

    def _turns(self, id: str) -> Iterator[tuple[str | None, ErrorCounts]]:
        """Each speaker's turn in an utterance. An insertion goes to the word before it."""
        reference = self.references[id]
        names = columns_of(reference).speakers
        if reference.speaker is not None or not names or self.alternations:
            yield reference.speaker, self.utterances[id]
            return
        pairs = self.alignments[id]
        spoken = accumulate(pair.reference is not None for pair in pairs)
        owners = (names[max(count - 1, 0)] for count in spoken)
        for name, turn in groupby(zip(owners, pairs, strict=True), itemgetter(0)):
            # A bare number or letter tells voices apart only within its recording.
            is_label = name is not None and (name.isdecimal() or len(name) == 1)
            yield f"{id}-{name}" if is_label else name, count_pairs([pair for _, pair in turn])

    def _tokens(self, id: str) -> tuple[list[str], list[str]]:
        hypothesis = self.hypotheses[id].tokens if id in self.hypotheses else []
        return self.references[id].tokens, hypothesis


def score(
    references: Transcripts,
    hypotheses: Transcripts,
    costs: Costs = "unit",
    alternations: bool = False,
) -> Score:
    """Score the words as they are: `normalize` both sides first.

    An utterance with no hypothesis counts as empty. An id that the references lack is an error.
    STM references cut timed hypotheses into their segments. See `align` for the settings.
    """
    return Score(*match_references(references, hypotheses), costs, alternations)


def _stretches(pairs: list[Pair], count: int) -> list[ErrorCounts]:
    columns = [index for index, pair in enumerate(pairs) if pair.reference is not None] or [0]
    cuts = [0, *(columns[len(columns) * part // count] for part in range(1, count)), len(pairs)]
    return [count_pairs(pairs[first:last]) for first, last in pairwise(cuts)]
