"""Arguments and options that the text commands share."""

import json
from collections.abc import Iterable
from pathlib import Path

import click

from asr_fusion.errors import InputError
from asr_fusion.transcripts import NORMALIZERS
from asr_fusion.transcripts.formats import FORMAT_NAMES

# Readers report a missing file themselves, in the same words as from Python.
PATH = click.Path(path_type=Path)

reference = click.argument("reference", metavar="REF", type=PATH)
hypotheses = click.argument("hypotheses", metavar="HYP...", type=PATH, nargs=-1, required=True)

normalize = click.option(
    "--normalize",
    "normalizer",
    type=click.Choice(NORMALIZERS),
    default="basic",
    show_default=True,
    help="What to disregard: nothing; case; also punctuation and tags; also how English numbers, "
    "fillers and spellings are written.",
)
encoding = click.option(
    "--encoding", metavar="NAME", help="Code page of inputs that are not Unicode, such as cp1252."
)
input_format = click.option(
    "--format",
    "input_format",
    type=click.Choice(FORMAT_NAMES),
    metavar="NAME",
    help=f"Format of all inputs, where their names do not tell: {', '.join(FORMAT_NAMES)}.",
)
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON instead of tables.")


def print_json(record: object) -> None:
    """Print strict JSON in ASCII, which every locale can carry."""
    click.echo(json.dumps(record, indent=2, allow_nan=False))


def refuse_overwriting(output: Path, inputs: Iterable[Path]) -> None:
    """Raise if writing `output` would replace one of the command's own inputs."""
    if output.exists() and any(path.exists() and path.samefile(output) for path in inputs):
        raise InputError(f"{output} is also an input, and would be lost. Write to another name")
