"""Results for people: terminal tables and self-contained HTML pages."""

from asr_fusion.report.comparison import compare_runs
from asr_fusion.report.run_page import write_report
from asr_fusion.report.run_table import print_results
from asr_fusion.report.selection_page import write_selection_report

__all__ = ["compare_runs", "print_results", "write_report", "write_selection_report"]
