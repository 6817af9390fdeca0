"""One table and one page that compare runs, or the jobs of a sweep."""

import logging
import os
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from markupsafe import Markup

from asr_fusion.base.errors import InputError
from asr_fusion.report import plots
from asr_fusion.report.differences import differing_settings, main_settings
from asr_fusion.report.finished_run import FinishedRun
from asr_fusion.report.pages import write_page
from asr_fusion.report.terminal import make_console, make_table
from asr_fusion.report.wording import format_rate

logger = logging.getLogger(__name__)

_MAX_PLOTTED_RUNS = 40
_MAX_TICKS = 8


def compare_runs(run_dirs: Iterable[Path | str], out: Path | str) -> Path:
    """Print a table of the runs and write it, with plots, as the page `out`. Returns its path.

    A sweep's folder stands for its jobs. Unfinished ones are left out, with a warning.
    """
    folders = list(dict.fromkeys(job for folder in run_dirs for job in _jobs(Path(folder))))
    unfinished = [folder for folder in folders if not (folder / "results.json").is_file()]
    if len(unfinished) == len(folders):
        raise InputError(f"no finished run among: {', '.join(map(str, folders)) or 'no folders'}")
    if unfinished:
        logger.warning("left out as unfinished: %s", ", ".join(map(str, unfinished)))
    runs = RunSet([FinishedRun(folder) for folder in folders if folder not in unfinished])
    page = write_page(Path(out), "comparison.html", runs=runs, unfinished=unfinished)
    _print_table(runs, page)
    return page


@dataclass(frozen=True)
class RunSet:
    runs: list[FinishedRun]

    @cached_property
    def names(self) -> list[str]:
        """Each run's path below the folder that they share."""
        paths = [Path(os.path.normpath(run.folder.absolute())) for run in self.runs]
        if len({path.anchor for path in paths}) > 1:  # Windows' drives share no folder.
            return [path.as_posix() for path in paths]
        shared = os.path.commonpath([path.parent for path in paths])
        return [path.relative_to(shared).as_posix() for path in paths]

    @cached_property
    def differences(self) -> dict[str, list[str]]:
        return differing_settings([run.config for run in self.runs])

    @cached_property
    def settings(self) -> dict[str, list[str]]:
        return main_settings(self.differences)

    @cached_property
    def order(self) -> list[int]:
        """The runs' places, best on dev first."""
        return sorted(range(len(self.runs)), key=lambda i: self.wers(i)[0] or 0)

    @property
    def same_data(self) -> bool:
        return len({run.provenance.get("data_fingerprint") for run in self.runs}) == 1

    @property
    def synthetic(self) -> bool:
        return any(run.corpus.get("synthetic") for run in self.runs)

    def wers(self, index: int) -> list[float | None]:
        """The dev and test WER of a run's selected system."""
        run = self.runs[index]
        return [run.wer(run.selected, s) if s in run.splits else None for s in ("dev", "test")]

    def label(self, index: int) -> str:
        values = ", ".join(column[index] for column in self.settings.values())
        return f"{self.names[index]}: {values}" if values else self.names[index]

    @property
    def labels(self) -> list[str]:
        return list(map(self.label, self.order))

    def by_system(self) -> dict[str, dict[str, float]]:
        """Dev WER by system and run."""
        table: dict[str, dict[str, float]] = {}
        for index in self.order:
            for system in self.runs[index].ranking:
                table.setdefault(system, {})[self.label(index)] = self.runs[index].wer(
                    system, "dev"
                )
        return table

    def ranking_plot(self) -> Markup:
        best = self.order[:_MAX_PLOTTED_RUNS]
        return plots.dots({self.label(i): self.wers(i) for i in best}, "WER %")

    @cached_property
    def lines(self) -> list[str]:
        """The systems to plot against the settings: those of all runs, whose WER moves."""
        shared = [
            system
            for system, wers in self.by_system().items()
            if len(wers) == len(self.runs) and len(set(wers.values())) > 1
        ]
        return shared[: len(plots.COLORS)]

    def setting_plots(self) -> dict[str, Markup]:
        """For each setting, each system's best dev WER at each value."""
        pictures = {}
        for key, values in self.settings.items() if self.lines else ():
            places, ticks = _axis(values)
            series = []
            for system in self.lines:
                wers = [run.wer(system, "dev") for run in self.runs]
                lowest = dict(sorted(zip(places, wers, strict=True), reverse=True))
                series.append(sorted(lowest.items()))
            pictures[key] = plots.lines(series, key.rpartition(".")[2], "dev WER %", ticks)
        return pictures


def _axis(values: list[str]) -> tuple[list[float], dict[float, str] | None]:
    """Where each value lies, and the ticks. A grid's few values are spaced evenly."""
    distinct = list(dict.fromkeys(values))
    try:
        distinct.sort(key=float)
        if len(distinct) > _MAX_TICKS:
            return list(map(float, values)), None
    except ValueError:
        distinct = list(dict.fromkeys(values))
    ticks = {float(place): value for place, value in enumerate(distinct)}
    return [float(distinct.index(value)) for value in values], ticks


def _is_run(folder: Path) -> bool:
    return (folder / "results.json").is_file() or (folder / "run.json").is_file()


def _jobs(folder: Path) -> list[Path]:
    """The folder itself if a run wrote it, else the runs in it, with job 2 before job 10."""
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Name the `out` of a run or a sweep")
    inside = [] if _is_run(folder) else list(filter(_is_run, folder.iterdir()))
    return sorted(inside, key=lambda job: job.name.zfill(9)) or [folder]


def _print_table(runs: RunSet, page: Path) -> None:
    headers = ["run", *runs.settings, "selected", "dev WER %", "test WER %"]
    rows = [
        [
            runs.names[index],
            *(column[index] for column in runs.settings.values()),
            runs.runs[index].selected,
            *map(format_rate, runs.wers(index)),
        ]
        for index in runs.order
    ]
    console = make_console()
    synthetic = " (synthetic speech)" if runs.synthetic else ""
    console.print(f"\nRuns, best on dev first{synthetic}", style="bold")
    console.print(make_table(headers, rows, len(headers) - 2, 0 if runs.same_data else None))
    if not runs.same_data:
        console.print("These runs differ in their data, so their WERs do not rank the methods.")
    console.print(f"Report: {page}", soft_wrap=True)
