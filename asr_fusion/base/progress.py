"""Progress bars and notes on standard error. Bars are drawn only where a person is watching."""

import logging
import os
from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import contextmanager
from typing import TypeVar

from rich.console import Console
from rich.progress import Progress, TimeElapsedColumn

Item = TypeVar("Item")

rank_logger = logging.getLogger("asr_fusion.rank")
"""For what may go wrong on one rank alone. Other warnings are shown by the first rank only."""
rank_logger.setLevel(logging.WARNING)

console = Console(stderr=True)
# One display for all bars, since a stage may start another stage while its own bar is up.
_display = Progress(
    *Progress.get_default_columns(), TimeElapsedColumn(), console=console, transient=True
)


@contextmanager
def progress_bar(description: str, total: float | None) -> Iterator[Callable[[float], None]]:
    """Show a bar for the length of the block. Yields the function that advances it."""
    if not console.is_terminal or os.environ.get("RANK", "0") != "0":
        yield lambda amount: None
        return
    task = _display.add_task(description, total=total)
    _display.start()
    try:
        yield lambda amount: _display.advance(task, amount)
    finally:
        _display.remove_task(task)
        if not _display.tasks:
            _display.stop()


def track(items: Iterable[Item], description: str) -> Iterator[Item]:
    """Yield `items` under a bar."""
    with progress_bar(description, len(items) if isinstance(items, Sized) else None) as advance:
        for item in items:
            yield item
            advance(1)


class _ConsoleHandler(logging.Handler):
    """Prints above the bars."""

    def emit(self, record: logging.LogRecord) -> None:
        is_warning = record.levelno >= logging.WARNING
        text = f"Warning: {record.getMessage()}" if is_warning else record.getMessage()
        style = "yellow" if is_warning else "dim"
        console.print(text, style=style, markup=False, highlight=False, soft_wrap=True)


def show_log() -> None:
    """Show the package's notes and warnings on standard error."""
    logger = logging.getLogger("asr_fusion")
    logger.handlers, logger.propagate = [_ConsoleHandler()], False
    logger.setLevel(logging.INFO)
