"""A run's systems against one baseline, clean and in noise: the tables of docs/results.md.

    python benchmarks/compare_in_noise.py RUN BASELINE [--noise PREFIX]

Uses the last split that the run evaluated. Intervals are 95%, from resampling recordings, each
with all its noisy copies and for both systems together.
"""

import argparse
from collections import defaultdict
from collections.abc import Callable

import numpy as np
from tables import with_interval

from asr_fusion.corpus.noise_conditions import split_condition
from asr_fusion.report.finished_run import FinishedRun
from asr_fusion.scoring import ErrorCounts, bootstrap_interval, compare

RESAMPLES = 2000


def condition_of(run: FinishedRun, id: str) -> str:
    return id.removeprefix(run.recording(id)).removeprefix("@") or "clean"


def by_recording(run: FinishedRun, system: str, keep: Callable[[str], bool]) -> list[ErrorCounts]:
    totals: dict[str, ErrorCounts] = defaultdict(ErrorCounts)
    for id, counts in run.score(system).utterances.items():
        if keep(condition_of(run, id)):
            totals[run.recording(id)] += counts
    return list(totals.values())


def wer(counts: list[ErrorCounts]) -> float:
    return sum(counts, ErrorCounts()).wer


def fewer_errors(own: list[ErrorCounts], baseline: list[ErrorCounts]) -> str:
    errors = np.array([(a.errors, b.errors) for a, b in zip(own, baseline, strict=True)])
    draws = errors[np.random.default_rng(0).integers(len(errors), size=(RESAMPLES, len(errors)))]
    ratios = np.divide(*draws.sum(1).T)
    low, high = np.percentile(100 * (1 - ratios), [2.5, 97.5])
    return with_interval(100 * (1 - wer(own) / wer(baseline)), (low, high), digits=0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("run", type=FinishedRun)
    parser.add_argument("baseline")
    parser.add_argument("--noise", default="", help="pool only the noises whose names begin so")
    arguments = parser.parse_args()
    run, baseline = arguments.run, arguments.baseline
    if baseline not in run.systems:
        parser.error(f"the run's systems are: {', '.join(run.systems)}")
    conditions = {condition_of(run, id) for id in run.score(baseline).utterances}
    noisy = {name for name in conditions - {"clean"} if name.startswith(arguments.noise)}
    if not noisy:
        parser.error(f"no such noise; the conditions are: {', '.join(sorted(conditions))}")
    levels: dict[float | None, set[str]] = defaultdict(set)
    for name in noisy:
        levels[split_condition(name)[1]].add(name)
    snrs = sorted(levels, reverse=True)

    header = ["system", "clean", "in noise", *(f"{snr:g} dB" for snr in snrs)]
    header += ["fewer errors in noise, %", f"clean, points above `{baseline}`"]
    print(f"| {' | '.join(header)} |\n{'|---' * len(header)}|")
    groups = [{"clean"}, noisy, *(levels[snr] for snr in snrs)]
    base = [by_recording(run, baseline, group.__contains__) for group in groups[:2]]
    for system in run.systems:
        clean, pooled, *single = (by_recording(run, system, g.__contains__) for g in groups)
        cells = [with_interval(wer(part), bootstrap_interval(part)) for part in (clean, pooled)]
        cells += [f"{wer(part):.1f}" for part in single]
        test = compare(clean, base[0])
        loss = f"{with_interval(test.difference, test.interval)}, p = {test.p_value:.2f}"
        cells += ["", ""] if system == baseline else [fewer_errors(pooled, base[1]), loss]
        print(f"| `{system}` | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
