"""Filling in the page templates. A page is one file, and makes no requests."""

import base64
import hashlib
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from asr_fusion import __version__
from asr_fusion.report import plots, wording
from asr_fusion.transcripts.writing import write_output

if TYPE_CHECKING:
    from jinja2 import Environment


def write_page(path: Path, template: str, **content: Any) -> Path:
    page = _environment().get_template(template).render(version=__version__, **content)
    write_output(path, page)
    return path


def shade(value: float, low: float, high: float) -> str:
    """The style of a heat-map cell: pale at `low`, and deep at `high` unless the two are close."""
    depth = min(max((value - low) / (max(high - low, 0.25 * high) or 1), 0), 1)
    return f"background:hsl({200 + 18 * depth:.0f} 72% {96 - 33 * depth:.0f}%)"


def script_hash(script: str) -> str:
    """What a page's security policy lists, to let this script run and no other."""
    return "sha256-" + base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()


@cache
def _environment() -> "Environment":
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader("asr_fusion.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "rate": wording.format_rate,
        "interval": wording.format_interval,
        "p_value": wording.format_p_value,
        "size": wording.format_size,
        "duration": wording.format_duration,
        "count": "{:,}".format,
        "shade": shade,
        "script_hash": script_hash,
    }
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.globals |= {"colors": plots.COLORS, "symbols": plots.SYMBOLS}
    return environment
