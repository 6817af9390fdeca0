"""Every pair of streams under each method of fusion: Burget's tables 4.1 to 4.14, 5.1 and 5.2.

    python benchmarks/stream_pairs.py corpus=an4 --streams bsl da4 lpcc --methods lda shlda_50

Runs the recipe once for each pair, and for each stream with itself; the runs share cached stages.
WER is of the last split that is evaluated, in the seen conditions if training has noise.
Intervals are 95% and paired, from resampling recordings for all pairs together.
"""

import argparse
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import combinations
from pathlib import Path
from statistics import StatisticsError, correlation, mean

from tables import print_table

from asr_fusion.base.errors import InputError, unknown_choice
from asr_fusion.base.progress import show_log
from asr_fusion.experiment import run_recipe
from asr_fusion.experiment.recipes.config import compose_config
from asr_fusion.fusion.features import Projection
from asr_fusion.fusion.words import complementarity
from asr_fusion.report.finished_run import FinishedRun
from asr_fusion.scoring import ErrorCounts, compare
from asr_fusion.transcripts import Transcript

Runs = dict[tuple[str, ...], FinishedRun]


def run_sets(
    sets: Iterable[tuple[str, ...]], methods: Sequence[str], overrides: Sequence[str], out: Path
) -> Runs:
    config = compose_config(overrides)
    removed = [
        f"{part}.{name}=null" for part in ("combinations", "analyses") for name in config[part]
    ]
    runs = {}
    for streams in sets:
        shown = [
            f"systems.{name}.evaluate={name in methods or name in streams}"
            for name, system in config["systems"].items()
            if system
        ]
        folder = out / "+".join(streams)
        run_recipe(
            *overrides, *removed, *shown, f"vars.joined=[{','.join(streams)}]", f"out={folder}"
        )
        runs[streams] = FinishedRun(folder)
    return runs


def pooled(systems: Iterable[tuple[FinishedRun, str]]) -> list[ErrorCounts]:
    """By recording, the counts of all `systems` together. Their WER is the systems' mean."""
    totals: dict[str, ErrorCounts] = defaultdict(ErrorCounts)
    for run, system in systems:
        for id, counts in run.score(system).utterances.items():
            if run.is_seen(id):
                totals[run.recording(id)] += counts
    return [totals[id] for id in sorted(totals)]


def wer(*systems: tuple[FinishedRun, str]) -> float:
    return sum(pooled(systems), ErrorCounts()).wer


def albwer(run: FinishedRun, streams: Sequence[str]) -> float:
    references = {id: own for id, own in run.references(run.split).items() if run.is_seen(id)}
    heard = {name: run.hypotheses(name, run.split) for name in streams}
    hypotheses = {
        name: {id: own.get(id, Transcript(id)) for id in references} for name, own in heard.items()
    }
    return float(complementarity(references, hypotheses).lbwer.mean())


def print_matrix(runs: Runs, streams: Sequence[str], method: str) -> None:
    cells = {pair: f"{wer((run, method)):.2f}" for pair, run in runs.items()}
    rows = [[first, *(cells.get((first, second), "") for second in streams)] for first in streams]
    rows.append(["alone", *(f"{wer((runs[name, name], name)):.2f}" for name in streams)])
    print_table([f"`{method}`", *streams], rows)


def print_dimensions(runs: Runs, streams: Sequence[str]) -> None:
    """Table 4.1: what the stabilisation leaves of each pair."""
    path = "models/streams/lda/model/projection.safetensors"
    left = {
        pair: str(Projection.load(run.folder / path).details["smoothed_dim"])
        for pair, run in runs.items()
    }
    rows = [[first, *(left.get((first, second), "") for second in streams)] for first in streams]
    print_table(["dimensions", *streams], rows)


def average(runs: Runs, method: str) -> list[str]:
    """The mean WER of `method`, and its difference from that of the streams alone."""
    fused = [(run, method) for streams, run in runs.items() for _ in streams]
    alone = [(run, name) for streams, run in runs.items() for name in streams]
    test = compare(pooled(fused), pooled(alone))
    low, high = test.interval
    return [f"{wer(*fused):.2f}", f"{test.difference:+.2f} ({low:+.2f} to {high:+.2f})"]


def pearson(predictions: Sequence[float], runs: Runs, method: str) -> str:
    try:
        return f"{correlation(predictions, [wer((run, method)) for run in runs.values()]):.2f}"
    except StatisticsError:
        return ""


def print_averages(runs: Runs, methods: Sequence[str]) -> None:
    own = {streams: run for streams, run in runs.items() if len(set(streams)) == 1}
    mixed = {streams: run for streams, run in runs.items() if streams not in own}
    predictors = [
        [mean(wer((run, name)) for name in streams) for streams, run in mixed.items()],
        [albwer(run, streams) for streams, run in mixed.items()],
    ]
    header = ["method", "decorrelating", "less alone", "combining", "less alone"]
    header += ["r with average WER", "r with ALBWER"]
    rows = [
        [f"`{method}`", *average(own, method), *average(mixed, method)]
        + [pearson(predictions, mixed, method) for predictions in predictors]
        for method in methods
    ]
    print_table(header, rows)
    print(f"The streams alone average {wer(*((run, s[0]) for s, run in own.items())):.2f}.")


def chosen(kind: str, wanted: Sequence[str] | None, known: Sequence[str]) -> list[str]:
    for name in wanted or ():
        if name not in known:
            raise unknown_choice(kind, name, known)
    return list(dict.fromkeys(wanted or known))


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("overrides", nargs="*", help="as for `asr-fusion run`")
    parser.add_argument(
        "--recipe", choices=["stream_pairs", "missing_bands"], default="stream_pairs"
    )
    parser.add_argument("--streams", nargs="+", help="by default all of the recipe's pool")
    parser.add_argument("--methods", nargs="+", help="systems of the recipe; by default all")
    parser.add_argument("--size", type=int, default=2, help="streams in each set")
    parser.add_argument("--out", type=Path, default=Path("runs/stream_pairs"))
    arguments = parser.parse_args(argv)
    overrides = [f"recipe={arguments.recipe}", *arguments.overrides]
    try:
        config = compose_config(overrides)
        pool = config["vars"]["pool"]
        shown = [name for name, s in config["systems"].items() if s and s.get("evaluate", True)]
        streams = chosen("stream", arguments.streams, pool)
        methods = chosen("method", arguments.methods, [n for n in shown if n not in [*pool, "bsl"]])
        if not 2 <= arguments.size <= len(streams):
            raise InputError(f"--size must be from 2 to the number of streams, {len(streams)}")
        sets = [*((name, name) for name in streams), *combinations(streams, arguments.size)]
        runs = run_sets(sets, methods, overrides, arguments.out)
    except InputError as error:
        parser.error(str(error))
    if arguments.size == 2:
        for method in methods:
            print_matrix(runs, streams, method)
        if "lda" in methods:
            print_dimensions(runs, streams)
    print_averages(runs, methods)


if __name__ == "__main__":
    show_log()
    main()
