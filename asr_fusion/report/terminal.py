"""The look of tables in the terminal."""

from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table

_WIDTH_IN_A_FILE = 160


def make_console() -> Console:
    """Standard output, on which words such as `[red]` or `:smile:` stay as they are."""
    console = Console(markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = _WIDTH_IN_A_FILE
    return console


def make_table(
    headers: Sequence[str],
    rows: Iterable[Sequence[str]],
    text_columns: int = 1,
    bold_row: int | None = None,
) -> Table:
    """A table whose first `text_columns` hold text, and the rest figures, which are never cut."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, header in enumerate(headers):
        table.add_column(
            header, justify="left" if index < text_columns else "right", overflow="fold"
        )
    for index, row in enumerate(rows):
        table.add_row(*row, style="bold green" if index == bold_row else None)
    return table
