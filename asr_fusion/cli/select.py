"""`asr-fusion select`: which systems are worth combining."""

from pathlib import Path

import click
from rich.table import Table

from asr_fusion.cli import judged, options, voting_options
from asr_fusion.fusion.words import MEASURES, Complementarity, Selection, select_systems
from asr_fusion.report import write_selection_report
from asr_fusion.report.score_tables import print_unit
from asr_fusion.report.terminal import make_console, make_table
from asr_fusion.report.wording import format_rate
from asr_fusion.transcripts.limits import paused_garbage_collection

SURVEY = 12
"""How many more subsets of each size a report combines, to have points for its plots."""
SHOWN_SUBSETS = 10
MAX_SHOWN_MATRIX = 9


@click.command("select")
@click.option("--size", type=int, metavar="K", help="Consider only subsets of K systems.")
@click.option(
    "--measure",
    type=click.Choice(MEASURES),
    metavar="NAME",
    help=f"Rank by one of {', '.join(MEASURES)}.  [default: ALBWER; ADWER' above five systems]",
)
@click.option(
    "--check",
    type=click.IntRange(min=1),
    default=3,
    show_default=True,
    help="Really combine this many of the best subsets of each size.",
)
@click.option("--report", type=options.PATH, help="Also write an HTML page with plots.")
@judged.inputs
@options.as_json
def command(
    inputs: judged.Inputs,
    size: int | None,
    measure: str | None,
    check: int,
    report: Path | None,
    as_json: bool,
) -> None:
    """Measure which systems complement each other, and recommend a subset to combine.

    \b
    Example:
      asr-fusion select ref.txt outputs/*.ctm --size 3 --report selection.html
    """
    if report:
        voting_options.check_output_file(report, [inputs.reference, *inputs.hypotheses])
    with paused_garbage_collection():
        references, systems, unit = inputs.in_units(*inputs.read())
        selection = select_systems(
            references,
            voting_options.fill_missing_unless_table(systems, references, inputs.hypotheses),
            () if size is None else [size],
            measure=measure,
            check=check,
            survey=SURVEY if report else 0,
        )
    record = selection.to_dict() | {"normalizer": inputs.normalizer, "unit": unit}
    if as_json:
        options.print_json(record)
    else:
        _print_selection(selection)
        print_unit(unit)
    if report:
        write_selection_report(record, report)


def _print_selection(selection: Selection) -> None:
    console, matrices = make_console(), selection.complementarity
    if len(matrices.systems) <= MAX_SHOWN_MATRIX:
        console.print(_matrix_table(matrices, "lbwer", "LBWER %: both wrong"), "")
        console.print(_matrix_table(matrices, "dwer", "DWER %: the same error"), "")
    rows = []
    for subset in selection.subsets[:SHOWN_SUBSETS]:
        figures = (
            subset.rover_wer,
            *(subset.measures[name] for name in ("WER", "ALBWER", "ADWER'")),
        )
        rows.append((" ".join(subset.systems), *map(format_rate, figures)))
    console.print(
        make_table(("best subsets", "ROVER WER", "mean WER", "ALBWER", "ADWER'"), rows), ""
    )

    best, wer = int(matrices.wer.argmin()), selection.subsets[0].rover_wer
    click.echo(f"Selected: {' '.join(selection.selected)}")
    click.echo(
        f"Their majority vote has {wer:.2f}% WER. "
        f"The best single system, {matrices.systems[best]}, has {matrices.wer[best]:.2f}%."
    )
    if wer >= matrices.wer[best]:
        click.echo("A plain vote gains nothing here. Use that system alone, or try `fit`.")


def _matrix_table(matrices: Complementarity, kind: str, title: str) -> Table:
    numbers = [str(number + 1) for number in range(len(matrices.systems))]
    redundancy = matrices.redundancy()
    rows = [
        (f"{number} {name}", *map(format_rate, (*row, redundancy[name][kind])))
        for number, name, row in zip(
            numbers, matrices.systems, getattr(matrices, kind), strict=True
        )
    ]
    return make_table((title, *numbers, "others"), rows)
