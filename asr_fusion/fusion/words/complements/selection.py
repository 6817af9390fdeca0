"""Choosing which systems to combine (Burget 2004, sections 3.5 and 3.6)."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations
from math import comb
from typing import Any

import numpy as np

from asr_fusion.base.errors import InputError
from asr_fusion.base.progress import track
from asr_fusion.fusion.words.combining import combine
from asr_fusion.fusion.words.complements.error_overlap import (
    MEASURES,
    Complementarity,
    complementarity,
)
from asr_fusion.fusion.words.network.checks import check_against_references
from asr_fusion.fusion.words.network.participation import Systems, fill_missing_unless_crowd
from asr_fusion.scoring import score
from asr_fusion.transcripts import Transcripts

MAX_EXHAUSTIVE = 20_000
"""With more subsets of one size than this, only the best of the size below are grown."""
BEAM = 100
MAX_SIZE = 9
"""Unless a size is asked for, larger subsets are not tried, except for the whole set."""


@dataclass(frozen=True)
class Subset:
    systems: tuple[str, ...]
    measures: dict[str, float]
    rover_wer: float
    """The WER of the systems' majority vote."""


@dataclass(frozen=True, eq=False)
class Selection:
    complementarity: Complementarity
    subsets: tuple[Subset, ...]
    """Those that were really combined, best first. Of equals, the smaller comes first."""

    @property
    def selected(self) -> tuple[str, ...]:
        return self.subsets[0].systems

    def correlations(self) -> dict[int, dict[str, float | None]]:
        """Pearson's r of each measure with ROVER WER, for each size with four or more subsets."""
        result = {}
        for size in sorted({len(subset.systems) for subset in self.subsets}):
            peers = [subset for subset in self.subsets if len(subset.systems) == size]
            if len(peers) >= 4:
                real = [subset.rover_wer for subset in peers]
                result[size] = {
                    name: _correlation([subset.measures[name] for subset in peers], real)
                    for name in MEASURES
                }
        return result

    def to_dict(self) -> dict[str, Any]:
        """The record that `asr-fusion select --json` prints."""
        matrices = self.complementarity
        return {
            "systems": list(matrices.systems),
            "lbwer": matrices.lbwer.tolist(),
            "dwer": matrices.dwer.tolist(),
            "selected": list(self.selected),
            "selected_wer": self.subsets[0].rover_wer,
            "wer": dict(zip(matrices.systems, matrices.wer.tolist(), strict=True)),
            "redundancy": matrices.redundancy(),
            "subsets": [
                {"systems": list(it.systems), "measures": it.measures, "rover_wer": it.rover_wer}
                for it in self.subsets
            ],
            "correlations": {str(size): values for size, values in self.correlations().items()},
        }


def select_systems(
    references: Transcripts,
    systems: Systems,
    sizes: Iterable[int] = (),
    *,
    measure: str | None = None,
    check: int = 3,
    survey: int = 0,
) -> Selection:
    """Rank the subsets of each of `sizes` by a set measure, and really combine the best `check`.

    `measure` defaults to ALBWER for up to five systems and ADWER' for more. `survey` more subsets
    of each size, spread over the ranking, show how well the measures predict.
    """
    check_against_references(references, systems)
    sizes = set(sizes) or {*range(2, min(len(systems), MAX_SIZE + 1)), len(systems)}
    for size in sizes - set(range(2, len(systems) + 1)):
        raise InputError(f"the size must be from 2 to the {len(systems)} systems given, not {size}")
    if check < 1:
        raise InputError("at least one subset of each size must be checked")
    systems = fill_missing_unless_crowd(systems, references)
    matrices = complementarity(references, systems)
    shortlist = []
    for size in sorted(sizes):
        ranked = rank_subsets(matrices, size, measure or _usual_measure(size))
        spread = np.linspace(0, len(ranked) - 1, min(survey, len(ranked))).round().astype(int)
        shortlist += [ranked[place] for place in sorted({*range(len(ranked))[:check], *spread})]
    subsets = []
    for names in track(shortlist, "Combining subsets"):
        combined = combine({name: systems[name] for name in names})
        subsets.append(
            Subset(names, matrices.measures(names), score(references, combined).total.wer)
        )
    return Selection(matrices, tuple(sorted(subsets, key=lambda subset: subset.rover_wer)))


def rank_subsets(matrices: Complementarity, size: int, measure: str) -> list[tuple[str, ...]]:
    """Subsets of `size` systems, best first: all if feasible, else those of a beam search."""
    # By name, so that ties do not depend on the order of the systems.
    by_name = np.argsort(matrices.systems)

    def ranked(members: int) -> np.ndarray:
        if comb(len(by_name), members) <= MAX_EXHAUSTIVE:
            subsets = np.array(list(combinations(range(len(by_name)), members)))
        else:
            smaller = ranked(members - 1)[:BEAM].tolist()
            grown = {
                tuple(sorted([*subset, new]))
                for subset in smaller
                for new in set(range(len(by_name))) - set(subset)
            }
            subsets = np.array(sorted(grown))
        return subsets[matrices.measure_of(by_name[subsets], measure).argsort(kind="stable")]

    names = [matrices.systems[place] for place in by_name]
    return [tuple(names[place] for place in subset) for subset in ranked(size).tolist()]


def _usual_measure(size: int) -> str:
    return "ALBWER" if size <= 5 else "ADWER'"


def _correlation(first: list[float], second: list[float]) -> float | None:
    if min(np.ptp(first), np.ptp(second)) < 1e-12:
        return None
    return float(np.corrcoef(first, second)[0, 1])
