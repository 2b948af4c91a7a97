"""Choose what to plot for each kind of result table, as panels of points. `plots` draws them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from operator import itemgetter
from typing import Any, Literal, NamedTuple

from mcengine.report.numbers import percent
from mcengine.report.rows import Row, censoring_label, distinct, family_and_theta, grouped

# With more statistics than this, curves cannot be told apart, so a dot plot lists them by name.
_MOST_CURVES = 12


class PlotPoint(NamedTuple):
    """One plotted value, with the ends of its 95% Monte Carlo interval.

    `series` names its curve in the legend. `at` is its position: a number such as n, or a name in a dot plot.
    """

    series: str
    at: Any
    value: float
    low: float
    high: float


@dataclass(frozen=True)
class Panel:
    """The contents of one set of axes.

    `shape` is "curves" for lines against a number, "dots" for a dot plot with one row for each name, or
    "agreement" for a scatter plot of printed against computed values. `at_label` and `value_label` label the
    axes of position and of value. The `printed` points are a paper's values, which are drawn as open markers
    with the curve of the same series.
    """

    shape: Literal["curves", "dots", "agreement"]
    title: str
    at_label: str
    value_label: str
    points: list[PlotPoint]
    printed: tuple[PlotPoint, ...] = ()


def _points(
    rows: list[Row],
    series: Callable[[Row], str],
    at: str,
    value: str,
    low: str = "ci_low",
    high: str = "ci_high",
) -> list[PlotPoint]:
    """Return a point for each row. `at`, `value`, `low` and `high` name columns.

    A value that is missing or infinite becomes NaN, which leaves a gap in its curve.
    """

    def point(row: Row) -> PlotPoint:
        middle = row[value] if row[value] is not None and math.isfinite(row[value]) else math.nan
        ends = (middle if row[end] is None or math.isnan(middle) else row[end] for end in (low, high))
        return PlotPoint(series(row), row[at], middle, *ends)

    return [point(row) for row in rows]


def critical_value_panels(rows: list[Row]) -> list[Panel]:
    """Plot critical values against n, in a separate panel for each statistic since their scales differ."""
    curve_per_scheme = len(distinct(rows, "alpha")) == 1 and len(distinct(rows, "censoring")) > 1
    keys = ["statistic", "tail"] if curve_per_scheme else ["statistic", "tail", "censoring"]

    def series(row: Row) -> str:
        alpha = f"α = {row['alpha']:g}"
        return f"{alpha}, {_censoring_of(row)}" if curve_per_scheme else alpha

    return [
        Panel(
            "curves",
            "\n".join([statistic, *(censoring_label(name) for name in scheme if name != "none")]),
            "n",
            f"critical value, {tail} tail",
            _points(own, series, "n", "critical_value"),
        )
        for (statistic, tail, *scheme), own in grouped(rows, *keys).items()
    ]


def _censoring_of(row: Row) -> str:
    return censoring_label(row["censoring"])


def power_panels(rows: list[Row]) -> list[Panel]:
    """Plot power against θ for a family with at least as many values of θ as of n, and otherwise against n.

    A dot plot is used where neither varies, or where there are too many statistics for curves.
    """
    rows = [_with_family_and_theta(row) for row in rows]
    size_count = len(distinct(rows, "n"))
    statistic_count = len(distinct(rows, "statistic"))
    censored = distinct(rows, "censoring") != ["none"]
    families = {
        family
        for (family,), own in grouped(rows, "family").items()
        if family and len(distinct(own, "theta")) >= max(size_count, 2)
    }
    against_theta = sorted((row for row in rows if row["family"] in families), key=itemgetter("n"))
    others = [row for row in rows if row["family"] not in families]

    def label(column: str, row: Row) -> str:
        return f"n = {row['n']}" if column == "n" else row[column]

    def title(keys: list[str], row: Row) -> str:
        text = ", ".join(label(key, row) for key in keys)
        return f"{text}\n{_censoring_of(row)}" if censored else text

    def panels(chosen: list[Row], keys: list[str], series: str, at: str) -> list[Panel]:
        """Return a panel for each value of `keys`, in which each value of `series` is drawn against `at`."""
        return [
            Panel(
                "dots" if at == "statistic" else "curves",
                title(keys, own[0]),
                ("β" if own[0]["family"] == "emnw" else "θ") if at == "theta" else at,
                f"power at α = {alpha:g}",
                _points(own, partial(label, series), at, "power"),
            )
            for (_, alpha), setting in grouped(chosen, "censoring", "alpha").items()
            for own in grouped(setting, *keys).values()
        ]

    if statistic_count == 1:
        return [
            *panels(against_theta, ["statistic", "family"], series="n", at="theta"),
            *panels(others, ["statistic"], series="alternative", at="n"),
        ]
    if statistic_count > _MOST_CURVES:
        return panels(sorted(rows, key=itemgetter("n")), ["alternative"], series="n", at="statistic")
    if size_count == 1:
        rest = panels(others, ["alternative", "n"], series="statistic", at="statistic")
    else:
        rest = panels(others, ["alternative"], series="statistic", at="n")
    return panels(against_theta, ["family", "n"], series="statistic", at="theta") + rest


def _with_family_and_theta(row: Row) -> Row:
    """Add the family and θ of the row's alternative. They are None and NaN unless it has one parameter."""
    family, theta = family_and_theta(row["alternative"]) or (None, "nan")
    return row | {"family": family, "theta": float(theta)}


def efficiency_panels(rows: list[Row]) -> list[Panel]:
    """Plot the statistics' efficiencies as dots, in a panel for each family of alternatives.

    They are the local Bahadur efficiencies if the table has any, and otherwise Pitman's.
    """
    if distinct(rows, "bahadur_efficiency"):
        column, label = "bahadur_efficiency", "local Bahadur efficiency"
        rows = [row | {"ci_low": None, "ci_high": None} for row in rows]  # These belong to Pitman's.
    else:
        column = label = "efficiency"
    return [
        Panel("dots", family, "statistic", label, _points(own, lambda _: "", "statistic", column))
        for (family,), own in grouped(rows, "family").items()
    ]


def sample_size_panels(rows: list[Row]) -> list[Panel]:
    """Plot the sample size that each statistic needs as a dot, in a panel for each alternative and design."""
    return [
        Panel(
            "dots",
            f"{law}\n{censoring_label(scheme)}",
            "statistic",
            f"n for power {power:g} at α = {alpha:g}",
            _points(own, lambda _: "", "statistic", "n", "n_low", "n_high"),
        )
        for (law, scheme, power, alpha), own in grouped(
            rows, "alternative", "censoring", "target_power", "alpha"
        ).items()
    ]


def _percentile_label(row: Row) -> str:
    return f"{percent(row['level'])} point"


def audit_panels(rows: list[Row]) -> list[Panel]:
    """Plot printed against computed values, in a panel for each printed table.

    The audit of a single table gets a second panel, which compares it with the right values.
    """
    tables = grouped(rows, "table")
    verdict = itemgetter("verdict")
    panels = [
        Panel("agreement", name, "printed", "computed", _points(own, verdict, "printed", "computed"))
        for (name,), own in tables.items()
    ]
    if len(tables) > 1:
        return panels
    right = ("right_value", "right_low", "right_high")
    corrected = all(row["right_value"] is not None for row in rows)
    value, label = (right, "right value") if corrected else (("computed", "ci_low", "ci_high"), "computed")
    designs = {(row.get("statistic"), row.get("censoring")) for row in rows}
    if all(row["level"] is not None for row in rows) and len(designs) == 1:
        printed = tuple(_points(rows, _percentile_label, "n", "printed", "printed", "printed"))
        title = f"lines: {label}; open markers: printed"
        panels.append(
            Panel(
                "curves", title, "n", "critical value", _points(rows, _percentile_label, "n", *value), printed
            )
        )
    elif corrected:
        points = _points(rows, verdict, "printed", *right)
        panels.append(Panel("agreement", "printed values against the right values", "printed", label, points))
    return panels
