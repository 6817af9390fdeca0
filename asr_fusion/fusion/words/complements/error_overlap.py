"""How much two systems err at the same places, and in the same way (Burget 2004, chapter 3)."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from asr_fusion.base.errors import InputError, unknown_choice
from asr_fusion.base.progress import track
from asr_fusion.fusion.words.network.alignment import Costs, Ragged, align_to_slots
from asr_fusion.fusion.words.network.arrays import offsets_of, owners, take
from asr_fusion.fusion.words.network.checks import check_against_references
from asr_fusion.fusion.words.network.participation import Systems, is_crowd
from asr_fusion.fusion.words.network.slots import NO_WORD
from asr_fusion.scoring import score
from asr_fusion.transcripts.records import Transcripts

MEASURES = (
    "WER",
    *(
        f"{mean}{matrix}{diagonal}"
        for mean in "AG"
        for matrix in ("LBWER", "DWER", "LBWERDWER")
        for diagonal in ("", "'")
    ),
)
"""Average WER, then arithmetic (A) and geometric (G) means. A prime leaves out the diagonal."""
MAX_SYSTEMS = 100

# Unit costs against the reference in the first seat. The other output only breaks ties (3.4.1).
COSTS = Costs(substitution=1, gap=1, first_seat=1e5)


@dataclass(frozen=True, eq=False)
class Complementarity:
    """Two symmetric `[systems, systems]` matrices in percent, each with WER on its diagonal."""

    systems: tuple[str, ...]
    lbwer: np.ndarray
    """Lower-bound WER: both systems are wrong (eq. 3.1)."""
    dwer: np.ndarray
    """Dependent WER: both make the same error (eq. 3.2)."""

    @property
    def wer(self) -> np.ndarray:
        """`[systems]`"""
        return self.lbwer.diagonal()

    def redundancy(self) -> dict[str, dict[str, float]]:
        """Each system's mean "lbwer" and "dwer" with the others (3.4.7). High is redundant."""
        others = max(len(self.systems) - 1, 1)
        lbwer, dwer = ((matrix.sum(1) - self.wer) / others for matrix in (self.lbwer, self.dwer))
        return {
            name: {"lbwer": float(lbwer[place]), "dwer": float(dwer[place])}
            for place, name in enumerate(self.systems)
        }

    def measures(self, systems: Iterable[str] | None = None) -> dict[str, float]:
        """Every set measure of two or more `systems`, by default all. Lower is better.

        Only sets of one size can be compared.
        """
        names = self.systems if systems is None else tuple(systems)
        for name in set(names) - set(self.systems):
            raise unknown_choice("system", name, self.systems)
        subset = np.array([[self.systems.index(name) for name in names]])
        return {measure: float(self.measure_of(subset, measure)[0]) for measure in MEASURES}

    def measure_of(self, subsets: np.ndarray, measure: str) -> np.ndarray:
        """`[subsets]`: one of `MEASURES` (eq. 3.3 to 3.8) for `subsets [subsets, size]`."""
        if measure not in MEASURES:
            raise unknown_choice("measure", measure, MEASURES)
        if subsets.shape[1] < 2:
            raise InputError("a set measure needs at least two systems")
        if measure == "WER":
            return self.wer[subsets].mean(1)
        matrices = {"LBWER": self.lbwer, "DWER": self.dwer, "LBWERDWER": self.lbwer + self.dwer}
        rows, columns = np.indices((subsets.shape[1],) * 2).reshape(2, -1)
        if measure.endswith("'"):
            rows, columns = rows[rows != columns], columns[rows != columns]
        values = matrices[measure[1:].rstrip("'")][subsets[:, rows], subsets[:, columns]]
        with np.errstate(divide="ignore"):
            return values.mean(1) if measure[0] == "A" else np.exp(np.log(values).mean(1))


def complementarity(references: Transcripts, systems: Systems) -> Complementarity:
    """The LBWER and DWER matrices of `systems`, in their order. Texts are taken as they are."""
    check_against_references(references, systems)
    if is_crowd(systems):
        raise InputError(
            "complementarity needs systems that transcribe the same utterances, and these do not. "
            "To weigh crowd workers, fit the method 'learned'."
        )
    if len(systems) > MAX_SYSTEMS:
        raise InputError(f"{len(systems)} systems are too many to compare: {MAX_SYSTEMS} at most")
    numbers: dict[str, int] = {"": NO_WORD}

    def encode(transcripts: Transcripts) -> Ragged:
        texts = [transcripts[id].tokens if id in transcripts else [] for id in references]
        tokens = [numbers.setdefault(word, len(numbers)) for text in texts for word in text]
        return Ragged(np.array(tokens, np.int32), offsets_of(np.array(list(map(len, texts)))))

    reference = encode(references)
    outputs = [encode(transcripts) for transcripts in systems.values()]
    start = Ragged(reference.tokens[:, None], reference.offsets)
    scored = [_join(start, output) for output in outputs]
    errors = [score(references, transcripts).total.errors for transcripts in systems.values()]
    simultaneous, dependent = np.diag(errors), np.diag(errors)
    for i, j in track(list(combinations(range(len(outputs)), 2)), "Comparing pairs"):
        one, other = (_shared_errors(_join(scored[a], outputs[b])) for a, b in ((i, j), (j, i)))
        # The first output cannot see the second, so each utterance keeps the better order.
        lead = (one - other).sum(0)
        both, same = np.where((lead > 0) | (lead == 0) & (one[1] > other[1]), one, other).sum(1)
        simultaneous[i, j] = simultaneous[j, i] = both
        dependent[i, j] = dependent[j, i] = same
    percent = 100 / len(reference.tokens)
    return Complementarity(tuple(systems), simultaneous * percent, dependent * percent)


def _join(slots: Ragged, words: Ragged) -> Ragged:
    seated = np.ones((len(slots.offsets) - 1, slots.tokens.shape[1]), bool)
    path = align_to_slots(slots, seated, words, COSTS)
    columns = [take(slots.tokens, path.slots, NO_WORD), take(words.tokens, path.words, NO_WORD)]
    return Ragged(np.column_stack(columns), path.offsets)


def _shared_errors(aligned: Ragged) -> np.ndarray:
    """`[2, utterances]`: the simultaneous errors and the dependent ones (3.4.2)."""
    reference, first, second = aligned.tokens.T
    both = (first != reference) & (second != reference)
    utterance, utterances = owners(aligned.offsets), len(aligned.offsets) - 1
    kinds = (both, both & (first == second))
    return np.array([np.bincount(utterance[kind], minlength=utterances) for kind in kinds])
