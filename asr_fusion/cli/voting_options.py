"""What `fit`, `combine` and `select` share."""

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import get_args

import click

from asr_fusion.cli.options import refuse_overwriting
from asr_fusion.errors import InputError
from asr_fusion.fusion.words.building import Alignment, Systems, with_empty_transcripts
from asr_fusion.transcripts.formats import TABLE_SEPARATORS

alignment = click.option(
    "--alignment",
    type=click.Choice(get_args(Alignment)),
    default="text",
    show_default=True,
    help="Align words by their text alone, or also by their times, which must share one clock.",
)


def with_missing_utterances(
    systems: Systems, ids: Collection[str], paths: Sequence[Path], input_format: str | None
) -> Systems:
    """The systems with their missing utterances empty, unless they may be a crowd, from a table."""
    files = [file for path in paths for file in (path.iterdir() if path.is_dir() else [path])]
    if any((input_format or file.suffix.lower()[1:]) in TABLE_SEPARATORS for file in files):
        return systems
    return with_empty_transcripts(systems, ids)


def check_output_file(output: Path, inputs: Sequence[Path | None]) -> None:
    """Refuse, before any work, an output that cannot be written or would replace an input."""
    refuse_overwriting(output, filter(None, inputs))
    if output.is_dir():
        raise InputError(f"{output} is a folder. Name a file to write")
    if not next(folder for folder in output.absolute().parents if folder.exists()).is_dir():
        raise InputError(f"cannot write {output}: a part of its path is a file")
