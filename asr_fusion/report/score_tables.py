"""The terminal output of `asr-fusion score`."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from rich.cells import cell_len
from rich.table import Table
from rich.text import Text

from asr_fusion.report.terminal import make_console, make_table
from asr_fusion.report.wording import format_interval, format_p_value
from asr_fusion.scoring import Pair
from asr_fusion.scoring.style import MARKS

_RATE_AND_TOTAL = {
    "word": ("WER %", "words"),
    "character": ("CER %", "characters"),
    "mixed": ("error %", "units"),
}
_STYLES = {"correct": "", "substitution": "yellow", "deletion": "red", "insertion": "cyan"}
_MAX_ALIGNMENT_WIDTH = 100


def print_scores(summary: Mapping[str, Any]) -> None:
    """Print a record of `scoring.summary.summarize`: each system's views, then the totals."""
    console, unit = make_console(), summary.get("unit", "word")
    rate, total = _RATE_AND_TOTAL[unit]
    headers = (rate, "errors", total, "sub", "del", "ins")
    for name, system in summary["systems"].items():
        for id, pairs in system.get("alignments", {}).items():
            console.print(f"{name}: {id}", style="bold")
            for line in alignment_lines(pairs, min(console.width, _MAX_ALIGNMENT_WIDTH)):
                console.print(line, soft_wrap=True)
        for title, table in _view_tables(system, headers):
            console.print(f"{name}: {title}", style="bold")
            console.print(table, "")
    if any("punctuation" in system for system in summary["systems"].values()):
        console.print(_style_table(summary["systems"]), "")
    console.print(_totals(summary, headers))
    print_unit(unit)


def print_unit(unit: str) -> None:
    """Say what was counted, unless it was words."""
    if unit != "word":
        make_console().print("Scripts without spaces are counted by character, all else by word.")


def alignment_lines(pairs: Sequence[Pair], width: int) -> Iterator[Text]:
    """Blocks of a REF line, a HYP line and a line that marks errors as S, D or I."""
    labels = ("REF ", "HYP ", "    ")
    lines = [Text(label) for label in labels]
    used = len(labels[0])
    for pair in pairs:
        size = max(cell_len(pair.reference or "*"), cell_len(pair.hypothesis or "*"), 1)
        if used + 1 + size > width and used > len(labels[0]):
            yield from lines
            lines, used = [Text(label) for label in labels], len(labels[0])
        mark = "" if pair.kind == "correct" else pair.kind[0].upper()
        cells = (pair.reference or "*" * size, pair.hypothesis or "*" * size, mark)
        for line, cell in zip(lines, cells, strict=True):
            line.append(" " + cell + " " * (size - cell_len(cell)), _STYLES[pair.kind])
        used += 1 + size
    yield from lines


def _counts(counts: Mapping[str, Any]) -> list[str]:
    keys = ("errors", "words", "substitutions", "deletions", "insertions")
    return [f"{counts['wer']:.2f}", *(str(counts[key]) for key in keys)]


def _view_tables(system: Mapping[str, Any], headers: Sequence[str]) -> Iterator[tuple[str, Table]]:
    for view in ("utterances", "speakers"):
        if system.get(view):
            rows = [[name, *_counts(counts)] for name, counts in system[view].items()]
            yield view, make_table([view.removesuffix("s"), *headers], rows)
    if system.get("confusions"):
        rows = [
            [
                item["reference"] or "(inserted)",
                item["hypothesis"] or "(deleted)",
                str(item["count"]),
            ]
            for item in system["confusions"]
        ]
        yield "commonest errors", make_table(["reference", "hypothesis", "count"], rows, 2)


def _style_table(systems: Mapping[str, Any]) -> Table:
    rows = []
    for name, system in systems.items():
        marks = system["punctuation"]
        rates = [it["f1"] for it in (*(marks[kind] for kind in MARKS), marks, system["capitals"])]
        rows.append([name, *("" if rate is None else f"{rate:.1f}" for rate in rates)])
    kinds = [kind.replace("_", " ") for kind in MARKS]
    return make_table(["F1 %", *kinds, "all marks", "capitals"], rows)


def _totals(summary: Mapping[str, Any], headers: Sequence[str]) -> Table:
    names = sorted(summary["systems"], key=lambda name: summary["systems"][name]["wer"])
    systems = [summary["systems"][name] for name in names]
    extras = {
        "CER %": [f"{system['cer']:.2f}" if "cer" in system else "" for system in systems],
        "95% interval": [format_interval(system["interval"]) for system in systems],
        "NCE": ["" if system["nce"] is None else f"{system['nce']:.3f}" for system in systems],
        "against best": [
            format_p_value(test["p_value"]) if (test := system["against_best"]) else ""
            for system in systems
        ],
    }
    shown = {header: column for header, column in extras.items() if any(column)}
    rows = [
        [name, *_counts(system), *more]
        for name, system, *more in zip(names, systems, *shown.values(), strict=True)
    ]
    return make_table(["system", *headers, *shown], rows, bold_row=0 if len(rows) > 1 else None)
