"""What `fit`, `combine` and `select` share."""

import logging
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import get_args

import click

from asr_fusion.base.errors import InputError
from asr_fusion.cli.options import refuse_overwriting
from asr_fusion.fusion.words.network.building import Alignment
from asr_fusion.fusion.words.network.participation import Systems, fill_missing

logger = logging.getLogger(__name__)

alignment = click.option(
    "--alignment",
    type=click.Choice(get_args(Alignment)),
    default="text",
    show_default=True,
    help="Align words by their text alone, or also by their times, which must share one clock.",
)
alternatives = click.option(
    "--alternatives",
    is_flag=True,
    help="Let a system share its vote among the words of its lattices or N-best lists.",
)


def ready_to_align(systems: Systems, paths: Sequence[Path]) -> Systems:
    """The systems with their gaps filled, once the aligner is loaded."""
    ids = set().union(*systems.values())
    if not ids:
        logger.warning("the inputs hold no utterances, so the result is empty")
    # Imported here, so that help and mistakes do not wait for numba.
    from asr_fusion.fusion.words.network.kernels import load_without_blas

    load_without_blas()
    return fill_missing_unless_table(systems, ids, paths)


def fill_missing_unless_table(
    systems: Systems, ids: Collection[str], paths: Sequence[Path]
) -> Systems:
    """The systems with their missing utterances empty, unless they may be a crowd, from a table."""
    has_table_of_systems = len(systems) > len(paths)
    return systems if has_table_of_systems else fill_missing(systems, ids)


def check_output_file(output: Path, inputs: Sequence[Path | None]) -> None:
    """Refuse, before any work, an output that cannot be written or would replace an input."""
    refuse_overwriting(output, inputs)
    if output.is_dir():
        raise InputError(f"{output} is a folder. Name a file to write")
    if not next(folder for folder in output.absolute().parents if folder.exists()).is_dir():
        raise InputError(f"cannot write {output}: a part of its path is a file")
