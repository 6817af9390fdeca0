"""The part of a page that shows which systems complement each other."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any, NamedTuple

from markupsafe import Markup

from asr_fusion.report import plots

_MIN_POINTS = 4


class SystemPair(NamedTuple):
    lbwer: float
    dwer: float
    first: str
    second: str


@dataclass(frozen=True)
class Overlap:
    """A record as `asr-fusion select --json` prints it. Only the two matrices must be there."""

    record: Mapping[str, Any]

    @property
    def systems(self) -> list[str]:
        return self.record["systems"]

    @cached_property
    def pairs(self) -> list[SystemPair]:
        """All pairs, beginning with the one that is least often wrong together."""
        lbwer, dwer = self.record["lbwer"], self.record["dwer"]
        return sorted(
            SystemPair(lbwer[i][j], dwer[i][j], self.systems[i], self.systems[j])
            for i, j in combinations(range(len(self.systems)), 2)
        )

    def shade_range(self, matrix: str) -> tuple[float, float]:
        values = [getattr(pair, matrix) for pair in self.pairs] or [0.0]
        return min(values), max(values)

    @cached_property
    def subsets(self) -> list[dict[str, Any]]:
        """Those that were really combined, best first."""
        tried = [s for s in self.record.get("subsets", []) if s.get("rover_wer") is not None]
        return sorted(tried, key=lambda subset: (subset["rover_wer"], len(subset["systems"])))

    @cached_property
    def sizes(self) -> list[int]:
        """The subset sizes to plot: by preference those that can outvote, and show a trend."""
        counts = Counter(len(subset["systems"]) for subset in self.subsets)
        trends = sorted(size for size in counts if counts[size] >= _MIN_POINTS)
        return [size for size in trends if size > 2] or trends or sorted(counts)

    @property
    def correlations(self) -> dict[str, dict[str, float | None]]:
        """Pearson's r with ROVER WER, by subset size and measure."""
        return self.record.get("correlations") or {}

    def measure_plots(self) -> dict[str, Markup]:
        """Each set measure against real ROVER WER, with one colour per size."""
        if len(self.subsets) < 2:
            return {}
        groups = [[s for s in self.subsets if len(s["systems"]) == size] for size in self.sizes]
        return {
            measure: plots.scatter(
                [[(s["measures"][measure], s["rover_wer"]) for s in group] for group in groups],
                "average WER %" if measure == "WER" else f"{measure} %",
                "ROVER WER %",
            )
            for measure in self.subsets[0]["measures"]
        }
