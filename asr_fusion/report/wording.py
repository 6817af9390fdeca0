"""How figures are written, the same on a page and in the terminal."""

from collections.abc import Sequence


def format_p_value(p_value: float) -> str:
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.{3 if p_value < 0.1 else 2}f}"


def format_interval(interval: Sequence[float] | None) -> str:
    return f"{interval[0]:.2f} to {interval[1]:.2f}" if interval else ""


def format_rate(rate: float | None) -> str:
    return "" if rate is None else f"{rate:.2f}"


def format_size(count: int | None) -> str:
    """A count of parameters, such as `48 k` or `1.3 M`."""
    if not count:
        return ""
    if count >= 999_500:
        return f"{count / 1e6:.1f} M"
    return f"{count / 1e3:.0f} k" if count >= 10_000 else f"{count:,}"


def format_duration(seconds: float) -> str:
    if seconds >= 5400:
        return f"{seconds / 3600:.1f} h"
    return f"{seconds / 60:.1f} min" if seconds >= 90 else f"{seconds:.1f} s"
