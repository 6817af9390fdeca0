"""Arguments and options that the text commands share."""

import json
import os
from collections.abc import Sequence
from pathlib import Path

import click

from asr_fusion.base.errors import InputError
from asr_fusion.transcripts import NORMALIZERS
from asr_fusion.transcripts.formats import EXTENSIONS, INPUT_FORMAT_NAMES, extension, extension_for
from asr_fusion.transcripts.writing import output_format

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
    type=click.Choice(INPUT_FORMAT_NAMES),
    metavar="NAME",
    help="Format of the inputs, where their content does not tell. Text is txt if each line begins "
    f"with an id, and else plain. One of {', '.join(INPUT_FORMAT_NAMES)}.",
)
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON instead of tables.")


def print_json(record: object) -> None:
    """Print strict JSON in ASCII, which every locale can carry."""
    click.echo(json.dumps(record, indent=2, allow_nan=False))


def transcript_output(
    name: str, format: str | None, inputs: Sequence[Path | None]
) -> tuple[Path, str]:
    """The output's path and format, checked before any work. A final slash asks for a folder."""
    output = Path(name)
    format = output_format(output, format or ("plain" if name.endswith(("/", os.sep)) else None))
    refuse_overwriting(output, inputs)
    if output.is_dir():
        for path in filter(None, inputs):
            refuse_overwriting(output / f"{path.stem}.{extension_for(format)}", [path])
    return output, format


def refuse_overwriting(output: Path, inputs: Sequence[Path | None]) -> None:
    """Raise if writing `output` would replace an input, or a transcript in an input folder."""
    if not output.exists():
        return
    is_transcript = extension(output) in EXTENSIONS or output.name == "text"
    places = [output, output.parent] if is_transcript else [output]
    if any(path.exists() and any(map(path.samefile, places)) for path in filter(None, inputs)):
        raise InputError(f"{output} is also an input, and would be lost. Write to another name")
