"""Arguments and options of the commands that use a trained run."""

from collections.abc import Sequence
from pathlib import Path

import click

from asr_fusion.base.errors import InputError
from asr_fusion.cli.options import PATH

run_folder = click.argument("run", metavar="RUN_DIR", type=PATH)
audio = click.argument("audio", metavar="AUDIO...", type=PATH, nargs=-1, required=True)
system = click.option("--system", metavar="NAME", help="[default: the one selected on dev]")
device = click.option("--device", default="cpu", show_default=True, help="Such as cuda or cuda:1.")
plugins = click.option(
    "--plugin",
    "plugins",
    multiple=True,
    metavar="MODULE",
    help="A module or .py file with stages of your own that the run uses.",
)


def by_stem(files: Sequence[Path]) -> dict[str, Path]:
    """Each file by its id: the stem, with `_` for white space."""
    found: dict[str, Path] = {}
    for path in files:
        id = "_".join(path.stem.split())
        if found.setdefault(id, path) != path:
            raise InputError(f"{found[id]} and {path} would both have the id '{id}'; rename one")
    return found
