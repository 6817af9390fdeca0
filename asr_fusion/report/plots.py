"""Small plots as inline SVG. Each fits a phone, and its legend is left to the page."""

import io
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import wraps
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec, TypeAlias, cast

from markupsafe import Markup

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Settings = ParamSpec("Settings")
Points: TypeAlias = Sequence[tuple[float, float]]

COLORS = ("#2457c5", "#e07b16", "#129a78", "#b8438f", "#6b7686", "#4db1e0", "#9a7b0a", "#1c2433")
SYMBOLS = "●■◆▲▼✚◀✖"
_MARKERS = "osD^vP<X"
_INK, _FAINT = "#4b5668", "#e6e9ef"
_MAX_LABEL = 24
_STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "asr-fusion",
    "text.parse_math": False,
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#c3c9d4",
    "axes.labelcolor": _INK,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": _FAINT,
    "xtick.color": _INK,
    "ytick.color": _INK,
    "xtick.major.size": 0,
    "ytick.major.size": 0,
    "lines.markersize": 4.5,
}


def _svg(draw: Callable[Concatenate["Axes", Settings], None]) -> Callable[Settings, Markup]:
    """Turn a function that draws on axes into one that returns the picture."""

    @wraps(draw)
    def plot(*args: Settings.args, **kwargs: Settings.kwargs) -> Markup:
        # Loaded late, as the commands that only print tables should start at once.
        from matplotlib import style
        from matplotlib.figure import Figure

        picture = io.StringIO()
        with style.context(["default", _STYLE]), warnings.catch_warnings():
            # The browser sets the text, in fonts of its own.
            warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
            figure = Figure(figsize=(3.7, 2.6))
            figure.subplots_adjust(left=0.16, right=0.96, bottom=0.17, top=0.97)
            draw(figure.subplots(), *args, **kwargs)
            no_metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
            figure.savefig(picture, format="svg", metadata=no_metadata, transparent=True)
        return Markup(picture.getvalue()[picture.getvalue().index("<svg") :])

    return plot


@_svg
def lines(
    axes: "Axes",
    series: Sequence[Points],
    x_label: str,
    y_label: str,
    ticks: Mapping[float, str] | None = None,
    from_zero: bool = False,
) -> None:
    """One line per series, in the order of `COLORS`."""
    for index, points in enumerate(series):
        axes.plot(*zip(*points, strict=True), linewidth=1.6, clip_on=False, **_look(index))
    if ticks:
        axes.set_xticks(list(ticks), list(map(_shortened, ticks.values())))
    axes.set(xlabel=x_label, ylabel=y_label, ylim=(0 if from_zero else None, None))


@_svg
def scatter(axes: "Axes", groups: Sequence[Points], x_label: str, y_label: str) -> None:
    """One cloud of points per group, in the order of `COLORS`."""
    for index, points in enumerate(groups):
        axes.plot(
            *zip(*points, strict=True), linestyle="", alpha=0.75, markeredgewidth=0, **_look(index)
        )
    axes.locator_params(nbins=5)
    axes.set(xlabel=x_label, ylabel=y_label)


@_svg
def dots(axes: "Axes", rows: Mapping[str, Sequence[float | None]], x_label: str) -> None:
    """A row per name, with a dot for each of its values in the order of `COLORS`."""
    for place, values in enumerate(rows.values()):
        known = [value for value in values if value is not None]
        axes.hlines(place, min(known), max(known), color="#c3c9d4", linewidth=2)
    for index, column in enumerate(zip(*rows.values(), strict=True)):
        axes.plot(column, range(len(rows)), linestyle="", markersize=5.5, **_look(index))
    _label_rows(axes, list(rows), x_label)


@_svg
def intervals(axes: "Axes", rows: Mapping[str, tuple[float, float, float]], x_label: str) -> None:
    """A row per name with (value, low, high). Intervals that hold zero are grey."""
    axes.axvline(0, color=_INK, linewidth=1)
    for place, (value, low, high) in enumerate(rows.values()):
        color = COLORS[2] if low > 0 else "#c2413b" if high < 0 else "#8a94a6"
        axes.hlines(place, low, high, color=color, linewidth=2)
        axes.plot(value, place, "o", color=color, markersize=6)
    axes.use_sticky_edges = False
    _label_rows(axes, list(rows), x_label)


def _look(index: int) -> dict[str, Any]:
    """The style of a series. Earlier ones are drawn on top."""
    turn = index % len(COLORS)
    return {"color": COLORS[turn], "marker": _MARKERS[turn], "zorder": 10 - turn}


def _label_rows(axes: "Axes", names: list[str], x_label: str) -> None:
    labels = list(map(_shortened, names))
    axes.set_yticks(range(len(labels)), labels)
    axes.set(ylim=(len(labels) - 0.4, -0.6), xlabel=x_label)
    axes.grid(axis="y", visible=False)
    axes.locator_params(axis="x", nbins=5)
    margin = 0.15 + 0.078 * max(map(len, labels))
    width, height = max(4.2, margin + 2.6), 0.7 + 0.22 * len(labels)
    figure = cast("Figure", axes.figure)
    figure.set_size_inches(width, height)
    figure.subplots_adjust(left=margin / width, bottom=0.48 / height, top=1 - 0.03 / height)


def _shortened(label: str) -> str:
    """Names often differ only at their ends, so a long one loses its middle."""
    half = _MAX_LABEL // 2
    return label if len(label) <= _MAX_LABEL else f"{label[: half - 1]}…{label[-half:]}"
