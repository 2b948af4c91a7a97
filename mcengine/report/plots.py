"""Plots of result tables."""

import math
import textwrap
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from mcengine._util.files import PathLike
from mcengine._util.table_kinds import describe
from mcengine.errors import InputError
from mcengine.report import panels
from mcengine.report.figures import check_plot_path, line_style, literal, new_figure, save_figure
from mcengine.report.labels import labels_of, leading_label
from mcengine.report.panels import Panel, Point
from mcengine.report.rows import rows_of, title_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

__all__ = [
    "check_plot_path",
    "draw",
    "has_plot",
    "line_style",
    "literal",
    "new_figure",
    "plot_table",
    "save_figure",
]

Styles = dict[str, dict[str, Any]]
Labels = dict[str, str]

MOST_PANELS = 36
_PHONE = 3.5  # inches
_MOST_MARKERS = 12
_PANELS = {
    "critical_values": panels.critical_value_panels,
    "power": panels.power_panels,
    "efficiency": panels.efficiency_panels,
    "sample_size": panels.sample_size_panels,
    "audit": panels.audit_panels,
}
_ENVELOPE = "envelope"
_LIMIT = {"color": "0.35", "marker": "", "linestyle": (0, (6, 2)), "linewidth": 2.2, "zorder": 1.5}
# A verdict looks the same in every plot.
_VERDICTS = ["reproduced", "unexplained", "explained"]


def has_plot(table: pa.Table) -> bool:
    return describe(table).kind in _PANELS and table.num_rows > 0


def plot_table(table: pa.Table, path: PathLike) -> None:
    """Save the plot of `table` as PNG, SVG or PDF, according to the suffix."""
    check_plot_path(path)
    save_figure(draw(table), path)


def draw(table: pa.Table, *, in_pieces: bool = False) -> "Figure":
    """`in_pieces`, each panel and the legend fit a phone, and keep the names of the table beside them."""
    kind = describe(table).kind
    if not has_plot(table):
        raise InputError(
            f"{'An empty table' if kind in _PANELS else f'A table of {kind}'} has no plot. "
            "Plots are of critical values, power, efficiency, sample sizes and the audit. "
            "Show this one as text."
        )
    every = _PANELS[kind](rows_of(table))
    shown = every[:MOST_PANELS]
    names = max(len({point.at for point in panel.points}) * (panel.shape == "dots") for panel in shown)
    height = 1 + (0.2 if names <= 20 else 0.16) * max(names, 5) if names else 2.7
    size = (_PHONE, height) if in_pieces else (4, height) if names else None
    figure, axes = new_figure(len(shown), panel_size=size)
    labels = {} if in_pieces else labels_of(table)
    series = _VERDICTS * (kind == "audit") + [point.series for panel in shown for point in panel.points]
    styles = {name: line_style(index) for index, name in enumerate(dict.fromkeys(series))}
    if kind == "power" and _ENVELOPE in styles:
        styles = {
            name: line_style(index) for index, name in enumerate(each for each in styles if each != _ENVELOPE)
        }
        styles[_ENVELOPE] = _LIMIT
    for panel, place in zip(shown, axes, strict=True):
        _draw_panel(place, panel, styles, labels)
        if kind == "power":
            top = min(1.1 * max(0.1, *(point.high for point in panel.points)), 1.02)
            (place.set_xlim if panel.shape == "dots" else place.set_ylim)(-0.02 * top, top)
    cut = [f"the first {len(shown)} of {len(every)} panels"] * (len(every) > len(shown))
    if not in_pieces:
        figure.suptitle(_label("\n".join([title_of(table), *cut]), 10 * figure.get_figwidth()), fontsize=11)
    width = _PHONE if in_pieces else figure.get_figwidth()
    _legend(figure, shown, styles, labels, width, cut * in_pieces)
    return figure


def _label(text: str, width: float, labels: Labels | None = None) -> str:
    maths, text = leading_label(text, labels or {})
    lines = (
        line for part in text.split("\n") for line in textwrap.wrap(part, int(width), max_lines=3) or [""]
    )
    return f"${maths}$" * bool(maths) + "\n".join(map(literal, lines))


def _draw_panel(axes: "Axes", panel: Panel, styles: Styles, labels: Labels) -> None:
    axes.set_label(panel.title.replace("\n", ", "))
    axes.set_title(_label(panel.title, 42, labels), fontsize=9, y=1)  # a fixed y spares a slow search
    if panel.shape == "curves":
        _draw_curves(axes, panel, styles)
        axes.set_xlabel(panel.at_label, fontsize=9)
        axes.set_ylabel(panel.value_label, fontsize=9)
    else:
        _draw_marks(axes, panel, styles, labels)
        axes.set_xlabel(panel.value_label, fontsize=9)
    if all(math.isnan(point.value) for point in panel.points):
        axes.text(0.5, 0.5, "no finite value", ha="center", transform=axes.transAxes)


def _by_series(points: list[Point] | tuple[Point, ...]) -> dict[str, list[Point]]:
    curves: dict[str, list[Point]] = {}
    for point in sorted(points, key=lambda point: point.at):
        curves.setdefault(point.series, []).append(point)
    return curves


def _draw_curves(axes: "Axes", panel: Panel, styles: Styles) -> None:
    for name, points in _by_series(panel.points).items():
        _, at, values, lows, highs = zip(*points, strict=True)
        style: dict[str, Any] = dict(styles[name], marker="") if panel.printed else styles[name]
        if name == _ENVELOPE:  # What lies above it is out of reach.
            axes.fill_between(at, values, 1.1, color="0.5", alpha=0.12, linewidth=0)
            style = style | {"marker": "_", "markersize": 14} if len(at) == 1 else style
        gaps = any(map(math.isnan, values))
        axes.plot(at, values, markevery=1 if gaps else math.ceil(len(at) / _MOST_MARKERS), **style)
        axes.fill_between(at, lows, highs, color=style["color"], alpha=0.2, linewidth=0)
        if len(at) == 1 or gaps:  # a point with no neighbour has no band
            axes.vlines(at, lows, highs, color=style["color"], linewidth=1)
    for name, points in _by_series(panel.printed).items():
        style = dict(styles[name], linestyle="", markerfacecolor="none")
        axes.plot([point.at for point in points], [point.value for point in points], **style)
    _set_ticks(axes, sorted({point.at for point in panel.points}), whole=panel.at_label == "n")


def _set_ticks(axes: "Axes", places: list[float], *, whole: bool) -> None:
    from matplotlib import ticker

    if whole and places[-1] > 25 * places[0]:
        axes.set_xscale("log")
        axes.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 3) if places[-1] < 500 * places[0] else (1,)))
        axes.xaxis.set_major_formatter("{x:.0f}")
        axes.xaxis.set_minor_locator(ticker.NullLocator())
    elif len(places) == 1:
        axes.set_xticks(places)
    else:
        axes.xaxis.set_major_locator(ticker.MaxNLocator(6, integer=whole, steps=[1, 2, 5, 10]))


def _draw_marks(axes: "Axes", panel: Panel, styles: Styles, labels: Labels) -> None:
    """Values run across, with their intervals as bars. Up the side are names, or the printed values."""
    names = list(dict.fromkeys(point.at for point in panel.points))
    for series, points in _by_series(panel.points).items():
        _, at, values, lows, highs = zip(*points, strict=True)
        heights = [names.index(name) for name in at] if panel.shape == "dots" else at
        axes.hlines(heights, lows, highs, color=styles[series]["color"], linewidth=1)
        style: dict[str, Any] = dict(styles[series], linestyle="")
        axes.plot(values, heights, **style)
        if _ENVELOPE in at:
            limit: dict[str, Any] = _LIMIT | {"color": style["color"], "linewidth": 1.0}
            axes.axvline(values[at.index(_ENVELOPE)], **limit)
    if panel.shape == "dots":
        axes.set_yticks(range(len(names)), [_label(name, 26, labels) for name in names])
        axes.set_ylim(len(names) - 0.5, -0.5)
        axes.axvline(0, color="0.6", linewidth=0.8, zorder=1)
    else:
        low, high = min(axes.get_xlim() + axes.get_ylim()), max(axes.get_xlim() + axes.get_ylim())
        axes.plot([low, high], [low, high], color="0.6", linewidth=0.8, zorder=1)
        axes.set_ylabel(panel.at_label, fontsize=9)


def _legend(
    figure: "Figure", shown: list[Panel], styles: Styles, maths: Labels, width: float, remarks: list[str]
) -> None:
    from matplotlib.lines import Line2D

    handles: Styles = {
        point.series: styles[point.series]
        if panel.shape == "curves"
        else dict(styles[point.series], linestyle="")
        for panel in reversed(shown)
        for point in panel.points
        if panel.shape != "dots" or point.series not in ("", point.at)
    }
    names = [name for name in styles if name in handles]
    labels = [_label(name, 40, maths) for name in names]
    inches_each = 0.7 + 0.07 * max((len(line) for label in labels for line in label.split("\n")), default=0)
    columns = max(int(width / inches_each), 1)
    rows = math.ceil(len(names) / columns)
    simulated = any(point.low < point.high for panel in shown for point in panel.points)
    remarks = remarks + ["Bands and bars are 95% Monte Carlo intervals"] * simulated
    if names or remarks:
        figure.set_figheight(figure.get_figheight() + 0.18 * rows)
        figure.legend(
            [Line2D([], [], **handles[name]) for name in names],
            labels,
            loc="outside lower center",
            ncols=math.ceil(len(names) / rows) if names else 1,
            title="\n".join(remarks) or None,
            title_fontsize=8,
            fontsize=8,
            handlelength=3,
            frameon=False,
        )
