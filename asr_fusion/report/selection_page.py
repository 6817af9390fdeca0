"""The page of `asr-fusion select --report`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from asr_fusion.report.overlap import Overlap
from asr_fusion.report.pages import write_page


def write_selection_report(record: Mapping[str, Any], path: Path | str) -> Path:
    """Write the page for a record of `Selection.to_dict`, and return its path."""
    wer = {name: record["lbwer"][i][i] for i, name in enumerate(record["systems"])}
    best = min(wer, key=wer.__getitem__)
    return write_page(
        Path(path), "selection.html", overlap=Overlap(record), best=best, best_wer=wer[best]
    )
