"""What each kind of table plots, as panels of labelled points."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from operator import itemgetter
from typing import Any, Literal, NamedTuple

from mcengine.report.numbers import percent
from mcengine.report.rows import Row, censoring_words, distinct, family_and_theta, grouped

# More statistics than this are told apart by their names, in a panel of dots.
_MOST_CURVES = 12


class Point(NamedTuple):
    series: str
    at: Any  # a number, or in a panel of dots a name
    value: float
    low: float
    high: float


@dataclass(frozen=True)
class Panel:
    """Curves run over numbers and dots over names; agreement sets each value against a printed one.

    `printed` points are drawn as open markers beside the curves of the same series.
    """

    shape: Literal["curves", "dots", "agreement"]
    title: str
    at_label: str
    value_label: str
    points: list[Point]
    printed: tuple[Point, ...] = ()


def _points(
    rows: list[Row],
    series: Callable[[Row], str],
    at: str,
    value: str,
    low: str = "ci_low",
    high: str = "ci_high",
) -> list[Point]:
    """A value that is missing or infinite is NaN, which leaves a gap in its curve."""

    def point(row: Row) -> Point:
        middle = row[value] if row[value] is not None and math.isfinite(row[value]) else math.nan
        ends = (middle if row[end] is None or math.isnan(middle) else row[end] for end in (low, high))
        return Point(series(row), row[at], middle, *ends)

    return [point(row) for row in rows]


def critical_value_panels(rows: list[Row]) -> list[Panel]:
    """A panel for each statistic, since their scales differ."""
    if len(distinct(rows, "alpha")) == 1 and len(distinct(rows, "censoring")) > 1:
        keys, series = ["statistic", "tail"], lambda row: f"α = {row['alpha']:g}, {_data(row)}"
    else:
        keys, series = ["statistic", "tail", "censoring"], lambda row: f"α = {row['alpha']:g}"
    return [
        Panel(
            "curves",
            "\n".join([statistic, *(censoring_words(name) for name in scheme if name != "none")]),
            "n",
            f"critical value, {tail} tail",
            _points(own, series, "n", "critical_value"),
        )
        for (statistic, tail, *scheme), own in grouped(rows, *keys).items()
    ]


def _data(row: Row) -> str:
    return censoring_words(row["censoring"])


def power_panels(rows: list[Row]) -> list[Panel]:
    """Against θ for a family with at least as many values of θ as there are sizes; otherwise against n."""
    members = [(row, family_and_theta(row["alternative"]) or (None, "nan")) for row in rows]
    rows = [{**row, "family": family, "theta": float(theta)} for row, (family, theta) in members]
    sizes = len(distinct(rows, "n"))
    families = {
        family
        for (family,), own in grouped(rows, "family").items()
        if family and len(distinct(own, "theta")) >= max(sizes, 2)
    }
    by_theta = sorted((row for row in rows if row["family"] in families), key=lambda row: row["n"])
    others = [row for row in rows if row["family"] not in families]
    one_statistic = len(distinct(rows, "statistic")) == 1
    words: dict[str, Callable[[Row], str]] = {"n": lambda row: f"n = {row['n']}"}
    censored = distinct(rows, "censoring") != ["none"]

    def label(column: str) -> Callable[[Row], str]:
        return words.get(column, lambda row: row[column])

    def panels(chosen: list[Row], keys: list[str], series: str, at: str) -> list[Panel]:
        return [
            Panel(
                "dots" if at == "statistic" else "curves",
                ", ".join(label(key)(own[0]) for key in keys) + f"\n{_data(own[0])}" * censored,
                "θ" if at == "theta" else at,
                f"power at α = {alpha:g}",
                _points(own, label(series), at, "power"),
            )
            for (_, alpha), setting in grouped(chosen, "censoring", "alpha").items()
            for own in grouped(setting, *keys).values()
        ]

    if one_statistic:
        return panels(by_theta, ["statistic", "family"], "n", "theta") + panels(
            others, ["statistic"], "alternative", "n"
        )
    if len(distinct(rows, "statistic")) > _MOST_CURVES:
        return panels(sorted(rows, key=itemgetter("n")), ["alternative"], "n", "statistic")
    if sizes == 1:
        rest = panels(others, ["alternative", "n"], "statistic", "statistic")
    else:
        rest = panels(others, ["alternative"], "statistic", "n")
    return panels(by_theta, ["family", "n"], "statistic", "theta") + rest


def efficiency_panels(rows: list[Row]) -> list[Panel]:
    return [
        Panel(
            "dots", family, "statistic", "efficiency", _points(own, lambda _: "", "statistic", "efficiency")
        )
        for (family,), own in grouped(rows, "family").items()
    ]


def sample_size_panels(rows: list[Row]) -> list[Panel]:
    return [
        Panel(
            "dots",
            f"{law}\n{censoring_words(scheme)}",
            "statistic",
            f"n for power {power:g} at α = {alpha:g}",
            _points(own, lambda _: "", "statistic", "n", "n_low", "n_high"),
        )
        for (law, scheme, power, alpha), own in grouped(
            rows, "alternative", "censoring", "target_power", "alpha"
        ).items()
    ]


def _level(row: Row) -> str:
    return f"{percent(row['level'])} point"


def audit_panels(rows: list[Row]) -> list[Panel]:
    """A panel for each printed table. A table on its own gets a second, with its right values."""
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
    if all(row["level"] is not None for row in rows):
        printed = tuple(_points(rows, _level, "n", "printed", "printed", "printed"))
        title = f"lines: {label}; open markers: printed"
        panels.append(
            Panel("curves", title, "n", "critical value", _points(rows, _level, "n", *value), printed)
        )
    elif corrected:
        points = _points(rows, verdict, "printed", *right)
        panels.append(Panel("agreement", "printed against the right value", "printed", label, points))
    return panels
