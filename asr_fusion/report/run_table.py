"""The table that ends a run in the terminal."""

from pathlib import Path

from asr_fusion.report.finished_run import FinishedRun
from asr_fusion.report.terminal import make_console, make_table
from asr_fusion.report.wording import format_interval, format_rate


def print_results(run_dir: Path | str) -> None:
    """Print the systems of a run, best on dev first, and whether fusion made a real gain."""
    run = FinishedRun(run_dir)
    noisy = "clean" in run.systems[run.selected][run.split].get("conditions", {})
    headers = ["system", "fusion", *(f"{split} WER %" for split in run.splits), "95% interval"]
    headers += ["clean %"] * noisy + ["seen %"] * bool(run.seen_wers) + ["errors"]
    rows = []
    for name in run.ranking:
        counts = run.systems[name][run.split]
        rows.append(
            [
                name + " *" * (name == run.selected),
                run.level(name).replace("single", ""),
                *(format_rate(run.wer(name, split)) for split in run.splits),
                format_interval(counts.get("interval")),
                *([format_rate(counts["conditions"]["clean"]["wer"])] if noisy else []),
                *([format_rate(run.seen_wers[name])] if run.seen_wers else []),
                f"{counts['errors']}/{counts['words']}",
            ]
        )
    console = make_console()
    synthetic = " (synthetic speech)" if run.corpus.get("synthetic") else ""
    console.print(f"\n{run.title}{synthetic}", style="bold")
    console.print(make_table(headers, rows, 2, run.ranking.index(run.selected)))
    console.print(f"\n* Selected on dev. {run.gain or ''}".rstrip())
    if run.seen_wers:
        console.print(f"Seen conditions are those of training. {run.seen_gain or ''}".rstrip())
    if (run.folder / "report.html").is_file():
        console.print(f"Report: {run.folder / 'report.html'}", soft_wrap=True)
