"""The `asr-fusion` command. Each subcommand is a module that is imported only when it is used."""

import errno
import importlib
import logging
import sys
from importlib.util import find_spec
from typing import Any

import click

from asr_fusion import __version__
from asr_fusion.base.errors import InputError, unknown_choice

_COMMANDS = (
    "fuse",
    *("run", "check", "report", "cache", "doctor"),
    *("transcribe", "align", "export"),
    *("score", "select", "fit", "combine", "convert"),
)


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, name: str) -> click.Command | None:
        if name not in _COMMANDS:
            raise click.UsageError(str(unknown_choice("command", name, _COMMANDS)))
        return importlib.import_module(f"{__name__}.{name}").command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except InputError as error:
            raise click.ClickException(str(error)) from None
        except ModuleNotFoundError as error:
            if find_spec("torch"):
                raise
            raise click.ClickException(
                f"this needs '{error.name}', and only the text commands are installed. To get the"
                " rest, PyTorch included, run `scripts/setup` or `pip install .` in asr-fusion's"
                " folder."
            ) from None
        except OSError as error:
            if error.errno == errno.EPIPE:
                raise
            is_full = error.errno in (errno.ENOSPC, errno.EDQUOT)
            advice = "; free some space, and the same command goes on" if is_full else ""
            raise click.ClickException(f"{error}{advice}") from None


class _WarningHandler(logging.Handler):
    """Prints each warning once, though every input may give cause for it."""

    def __init__(self) -> None:
        super().__init__()
        self._shown: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        if record.levelno < logging.WARNING:
            click.echo(message, err=True)
        elif message not in self._shown:
            self._shown.add(message)
            click.echo(f"Warning: {message}", err=True)


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="asr-fusion")
@click.pass_context
def main(ctx: click.Context) -> None:
    """Train speech recognisers and fuse them, or combine anyone's transcripts.

    \b
    Examples:
      asr-fusion run
      asr-fusion fuse whisper.json cloud.ctm crowd.txt -o best.srt
    """
    # Transcripts are printed as UTF-8, whatever the locale.
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(encoding="utf-8", errors="replace")
    logger = logging.getLogger("asr_fusion")
    earlier = logger.handlers, logger.propagate, logger.level
    logger.handlers = [_WarningHandler()]

    @ctx.call_on_close
    def restore_logging() -> None:
        logger.handlers, logger.propagate, level = earlier
        logger.setLevel(level)
