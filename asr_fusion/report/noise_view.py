"""The part of a run's page that shows WER by noise condition."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

from markupsafe import Markup

from asr_fusion.corpus.noise_conditions import split_condition
from asr_fusion.report import plots
from asr_fusion.report.finished_run import FinishedRun

_MAX_LINES = 6


@dataclass(frozen=True)
class NoiseView:
    run: FinishedRun

    @cached_property
    def conditions(self) -> list[str]:
        """Clean first, then each noise from its mildest level. Empty for a run with no noise."""
        names = self.run.systems[self.run.selected][self.run.split].get("conditions", {})
        return sorted(names, key=lambda name: (_noise(name), -(_snr(name) or 0)))

    @cached_property
    def noises(self) -> dict[str, list[str]]:
        """The conditions of each kind of noise."""
        noises = defaultdict(list)
        for name in filter(_noise, self.conditions):
            noises[_noise(name)].append(name)
        return dict(noises)

    @cached_property
    def lines(self) -> list[str]:
        """The systems to plot: the winner, the best of each kind of fusion, then the next best."""
        ranking = [name for name in self.run.ranking if self.run.level(name) != "bound"]
        leaders = {self.run.level(name): name for name in reversed(ranking)}
        first = [self.run.selected, self.run.best_single, *leaders.values(), *ranking]
        return list(dict.fromkeys(filter(None, first)))[:_MAX_LINES]

    def by_condition(self) -> dict[str, dict[str, float]]:
        return self._table({name.replace("_", " "): [name] for name in self.conditions})

    def by_level(self) -> dict[str, dict[str, float]]:
        """WER by column and system, with all noises of one SNR pooled, then the seen conditions."""
        levels = _levels(self.conditions)
        table = self._table({_label(snr, " dB"): names for snr, names in levels.items()})
        return table | ({"seen": self.run.seen_wers} if self.run.seen_wers else {})

    def plots(self) -> dict[str, Markup]:
        groups = self.noises
        if len(groups) > 1:
            groups = {"all noises": list(filter(_noise, self.conditions)), **groups}
        clean = [name for name in self.conditions if not _noise(name)]
        return {title: self._plot(clean + names) for title, names in groups.items()}

    def _plot(self, conditions: list[str]) -> Markup:
        levels = _levels(conditions)
        series = [
            [(place, self._wer(system, names)) for place, names in enumerate(levels.values())]
            for system in self.lines
        ]
        ticks = {float(place): _label(snr) for place, snr in enumerate(levels)}
        return plots.lines(series, "SNR in dB", f"{self.run.split} WER %", ticks, from_zero=True)

    def _table(self, columns: dict[str, list[str]]) -> dict[str, dict[str, float]]:
        return {
            title: {system: self._wer(system, names) for system in self.run.ranking}
            for title, names in columns.items()
        }

    def _wer(self, system: str, conditions: list[str]) -> float:
        counts = [self.run.systems[system][self.run.split]["conditions"][c] for c in conditions]
        return 100 * sum(c["errors"] for c in counts) / max(sum(c["words"] for c in counts), 1)


def _noise(condition: str) -> str:
    return "" if _snr(condition) is None else split_condition(condition)[0]


def _snr(condition: str) -> float | None:
    return split_condition(condition)[1]


def _levels(conditions: list[str]) -> dict[float | None, list[str]]:
    """The conditions by SNR, from clean to the noisiest."""
    levels = defaultdict(list)
    for name in conditions:
        levels[_snr(name)].append(name)
    return dict(sorted(levels.items(), key=lambda item: (item[0] is not None, -(item[0] or 0))))


def _label(snr: float | None, unit: str = "") -> str:
    return "clean" if snr is None else f"{snr:g}{unit}"
