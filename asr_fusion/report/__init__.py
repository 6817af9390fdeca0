"""Results for people: terminal tables and self-contained HTML pages."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from asr_fusion.report.comparison import compare_runs
    from asr_fusion.report.run_page import write_report
    from asr_fusion.report.run_table import print_results
    from asr_fusion.report.selection_page import write_selection_report

__all__ = ["compare_runs", "print_results", "write_report", "write_selection_report"]

_MODULES = {
    "compare_runs": "comparison",
    "print_results": "run_table",
    "write_report": "run_page",
    "write_selection_report": "selection_page",
}


def __getattr__(name: str) -> object:
    """Imported on first use, since the pages of a run bring the audio libraries with them."""
    if name in _MODULES:
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
