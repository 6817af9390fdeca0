"""`asr-fusion report`: the page of one run, or one that compares several."""

from pathlib import Path

import click

from asr_fusion.base.errors import InputError
from asr_fusion.cli import options
from asr_fusion.report import compare_runs, print_results, write_report


@click.command("report")
@click.argument("folders", metavar="DIR...", type=options.PATH, nargs=-1, required=True)
@click.option(
    "-o",
    "--output",
    type=options.PATH,
    help="The page to write.  [default: DIR/report.html for one DIR, else comparison.html]",
)
def command(folders: tuple[Path, ...], output: Path | None) -> None:
    """Show a finished run again, or compare runs or the jobs of a sweep.

    \b
    Examples:
      asr-fusion report runs/baseline-an4
      asr-fusion report runs/baseline-an4 runs/tandem-an4 -o an4.html
    """
    if output and output.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"the output is a web page, so its name must end in .html: {output}")
    if len(folders) > 1:
        compare_runs(folders, output or Path("comparison.html"))
    elif (folders[0] / "results.json").is_file():
        write_report(folders[0], output)
        print_results(folders[0])
    else:
        compare_runs(folders, output or folders[0] / "report.html")
