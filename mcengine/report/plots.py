"""Draw a result table with Matplotlib, from the panels that `panels` chooses for it."""

import math
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from mcengine._util.files import PathLike
from mcengine._util.table_kinds import describe
from mcengine.errors import InputError
from mcengine.report import panels
from mcengine.report.figures import check_plot_path, line_style, literal, new_figure, save_figure
from mcengine.report.labels import labels_of, leading_label
from mcengine.report.panels import Panel, PlotPoint
from mcengine.report.rows import rows_of, title_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Styles = dict[str, dict[str, Any]]  # The keywords for `Axes.plot`, by the name of the series.
Labels = dict[str, str]  # LaTeX maths, by the name of the statistic.

MOST_PANELS = 36
_PHONE_WIDTH = 3.5  # In inches.
_MOST_MARKERS = 12  # On one curve.
_PANELS = {
    "critical_values": panels.critical_value_panels,
    "power": panels.power_panels,
    "efficiency": panels.efficiency_panels,
    "sample_size": panels.sample_size_panels,
    "audit": panels.audit_panels,
}
_ENVELOPE = "envelope"
_ENVELOPE_STYLE = {"color": "0.35", "marker": "", "linestyle": (0, (6, 2)), "linewidth": 2.2, "zorder": 1.5}
# These take the first styles in every audit, so that a verdict always has the same colour.
_VERDICTS = ["reproduced", "unexplained", "explained"]


def has_plot(table: pa.Table) -> bool:
    """Return whether `table` has rows, and is of a kind that can be plotted."""
    return describe(table).kind in _PANELS and table.num_rows > 0


def plot_table(table: pa.Table, path: PathLike) -> None:
    """Save the plot of `table` as PNG, SVG or PDF, according to the suffix."""
    check_plot_path(path)
    save_figure(draw(table), path)


def draw(table: pa.Table, *, for_web_page: bool = False) -> "Figure":
    """Return the plot of a result table, with at most `MOST_PANELS` panels.

    With `for_web_page`, each panel and the legend are narrow enough for a phone. The figure then has no
    title, and statistics keep their plain names, as in the HTML table below it.
    """
    kind = describe(table).kind
    if not has_plot(table):
        subject = "An empty table" if kind in _PANELS else f"A table of {kind}"
        raise InputError(
            f"{subject} has no plot. Only critical values, power, efficiency, sample sizes and audits can be "
            "plotted. Show this table as text."
        )
    all_panels = _PANELS[kind](rows_of(table))
    shown = all_panels[:MOST_PANELS]
    figure, all_axes = new_figure(len(shown), panel_size=_panel_size(shown, for_web_page=for_web_page))
    labels = {} if for_web_page else labels_of(table)
    styles = _series_styles(kind, shown)
    for panel, axes in zip(shown, all_axes, strict=True):
        _draw_panel(axes, panel, styles, labels)
        if kind == "power":
            _set_power_limits(axes, panel)
    remarks = [f"the first {len(shown)} of {len(all_panels)} panels"] if len(all_panels) > len(shown) else []
    if for_web_page:
        _add_legend(figure, shown, styles, labels, _PHONE_WIDTH, remarks)
    else:
        title = "\n".join([title_of(table), *remarks])
        figure.suptitle(_wrapped_label(title, 10 * figure.get_figwidth()), fontsize=11)
        _add_legend(figure, shown, styles, labels, figure.get_figwidth(), [])
    return figure


def _panel_size(shown: list[Panel], *, for_web_page: bool) -> tuple[float, float] | None:
    """Return (width, height) in inches, tall enough for the longest dot plot, or None for the default."""
    dot_plots = [panel for panel in shown if panel.shape == "dots"]
    name_count = max((len({point.at for point in panel.points}) for panel in dot_plots), default=0)
    if not name_count:
        return (_PHONE_WIDTH, 2.7) if for_web_page else None
    inches_per_name = 0.2 if name_count <= 20 else 0.16
    return (_PHONE_WIDTH if for_web_page else 4, 1 + inches_per_name * max(name_count, 5))


def _series_styles(kind: str, shown: list[Panel]) -> Styles:
    """Return a style for each series, which is the same in every panel."""
    series = [point.series for panel in shown for point in panel.points]
    if kind == "audit":
        series = [*_VERDICTS, *series]
    has_envelope = kind == "power" and _ENVELOPE in series
    if has_envelope:
        series = [name for name in series if name != _ENVELOPE]
    styles = {name: line_style(index) for index, name in enumerate(dict.fromkeys(series))}
    if has_envelope:
        styles[_ENVELOPE] = _ENVELOPE_STYLE
    return styles


def _set_power_limits(axes: "Axes", panel: Panel) -> None:
    """Run the axis of power from 0 to a little above the largest power."""
    top = min(1.1 * max(0.1, *(point.high for point in panel.points)), 1.02)
    if panel.shape == "dots":
        axes.set_xlim(-0.02 * top, top)
    else:
        axes.set_ylim(-0.02 * top, top)


def _wrapped_label(text: str, width: float, labels: Labels | None = None) -> str:
    """Return `text` escaped and wrapped at `width` characters, with a leading name replaced by its symbol."""
    maths, rest = leading_label(text, labels or {})
    lines = []
    for part in rest.split("\n"):
        lines += textwrap.wrap(part, int(width), max_lines=3) or [""]
    symbol = f"${maths}$" if maths else ""
    return symbol + "\n".join(map(literal, lines))


def _draw_panel(axes: "Axes", panel: Panel, styles: Styles, labels: Labels) -> None:
    axes.set_label(panel.title.replace("\n", ", "))
    # Without a fixed y, Matplotlib searches slowly for the title's position.
    axes.set_title(_wrapped_label(panel.title, 42, labels), fontsize=9, y=1)
    if panel.shape == "curves":
        _draw_curves(axes, panel, styles)
        axes.set_xlabel(panel.at_label, fontsize=9)
        axes.set_ylabel(panel.value_label, fontsize=9)
    else:
        _draw_dots(axes, panel, styles, labels)
        axes.set_xlabel(panel.value_label, fontsize=9)
    if all(math.isnan(point.value) for point in panel.points):
        axes.text(0.5, 0.5, "no finite value", ha="center", transform=axes.transAxes)


def _by_series(points: Sequence[PlotPoint]) -> dict[str, list[PlotPoint]]:
    """Group the points by series, and sort each series by position."""
    curves: dict[str, list[PlotPoint]] = {}
    for point in sorted(points, key=lambda point: point.at):
        curves.setdefault(point.series, []).append(point)
    return curves


def _draw_curves(axes: "Axes", panel: Panel, styles: Styles) -> None:
    """Draw each series as a line with its interval as a band, and any printed values as open markers."""
    for name, points in _by_series(panel.points).items():
        _, at, values, lows, highs = zip(*points, strict=True)
        style: dict[str, Any] = dict(styles[name], marker="") if panel.printed else styles[name]
        if name == _ENVELOPE:  # Shade the powers that no scale-invariant test can reach.
            axes.fill_between(at, values, 1.1, color="0.5", alpha=0.12, linewidth=0)
            if len(at) == 1:
                style = style | {"marker": "_", "markersize": 14}
        has_gaps = any(map(math.isnan, values))
        axes.plot(at, values, markevery=1 if has_gaps else math.ceil(len(at) / _MOST_MARKERS), **style)
        axes.fill_between(at, lows, highs, color=style["color"], alpha=0.2, linewidth=0)
        if len(at) == 1 or has_gaps:  # An isolated point has no band, so show its interval as a bar.
            axes.vlines(at, lows, highs, color=style["color"], linewidth=1)
    for name, points in _by_series(panel.printed).items():
        style = dict(styles[name], linestyle="", markerfacecolor="none")
        axes.plot([point.at for point in points], [point.value for point in points], **style)
    _set_ticks(axes, sorted({point.at for point in panel.points}), is_sample_size=panel.at_label == "n")


def _set_ticks(axes: "Axes", positions: list[float], *, is_sample_size: bool) -> None:
    """Place the ticks of the x axis, on a log scale if the sample sizes span a wide range."""
    from matplotlib import ticker

    if is_sample_size and positions[-1] > 25 * positions[0]:
        axes.set_xscale("log")
        axes.xaxis.set_major_locator(
            ticker.LogLocator(subs=(1, 3) if positions[-1] < 500 * positions[0] else (1,))
        )
        axes.xaxis.set_major_formatter("{x:.0f}")
        axes.xaxis.set_minor_locator(ticker.NullLocator())
    elif len(positions) == 1:
        axes.set_xticks(positions)
    else:
        axes.xaxis.set_major_locator(ticker.MaxNLocator(6, integer=is_sample_size, steps=[1, 2, 5, 10]))


def _draw_dots(axes: "Axes", panel: Panel, styles: Styles, labels: Labels) -> None:
    """Draw a dot plot or an agreement plot, with the values on the x axis and their intervals as bars.

    The y axis has the names in a dot plot, and the printed values in an agreement plot.
    """
    names = list(dict.fromkeys(point.at for point in panel.points))
    for series, points in _by_series(panel.points).items():
        _, at, values, lows, highs = zip(*points, strict=True)
        heights = [names.index(name) for name in at] if panel.shape == "dots" else at
        axes.hlines(heights, lows, highs, color=styles[series]["color"], linewidth=1)
        style: dict[str, Any] = dict(styles[series], linestyle="")
        axes.plot(values, heights, **style)
        if _ENVELOPE in at:
            envelope_style: dict[str, Any] = _ENVELOPE_STYLE | {"color": style["color"], "linewidth": 1.0}
            axes.axvline(values[at.index(_ENVELOPE)], **envelope_style)
    if panel.shape == "dots":
        axes.set_yticks(range(len(names)), [_wrapped_label(name, 26, labels) for name in names])
        axes.set_ylim(len(names) - 0.5, -0.5)
        axes.axvline(0, color="0.6", linewidth=0.8, zorder=1)
    else:
        low, high = min(axes.get_xlim() + axes.get_ylim()), max(axes.get_xlim() + axes.get_ylim())
        axes.plot([low, high], [low, high], color="0.6", linewidth=0.8, zorder=1)
        axes.set_ylabel(panel.at_label, fontsize=9)


def _add_legend(
    figure: "Figure", shown: list[Panel], styles: Styles, labels: Labels, width: float, remarks: list[str]
) -> None:
    """Add one legend below all the panels, at most `width` inches wide and headed by the `remarks`."""
    from matplotlib.lines import Line2D

    handles: Styles = {}
    for panel in shown:
        for point in panel.points:
            if panel.shape == "curves":
                handles.setdefault(point.series, styles[point.series])
            elif panel.shape != "dots" or point.series not in ("", point.at):  # The axis names those.
                handles.setdefault(point.series, dict(styles[point.series], linestyle=""))
    names = [name for name in styles if name in handles]
    entries = [_wrapped_label(name, 40, labels) for name in names]
    longest_line = max((len(line) for entry in entries for line in entry.split("\n")), default=0)
    inches_per_entry = 0.7 + 0.07 * longest_line
    columns = max(int(width / inches_per_entry), 1)
    rows = math.ceil(len(names) / columns)
    if any(point.low < point.high for panel in shown for point in panel.points):
        remarks = [*remarks, "Bands and bars are 95% Monte Carlo intervals"]
    if names or remarks:
        figure.set_figheight(figure.get_figheight() + 0.18 * rows)
        figure.legend(
            [Line2D([], [], **handles[name]) for name in names],
            entries,
            loc="outside lower center",
            ncols=math.ceil(len(names) / rows) if names else 1,
            title="\n".join(remarks) or None,
            title_fontsize=8,
            fontsize=8,
            handlelength=3,
            frameon=False,
        )
