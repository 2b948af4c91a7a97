"""The tables of a judged statistic that no other command makes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from mcengine.report.grid import PROSE, Cells, Grid, pivot
from mcengine.report.layouts.notes import simulation_notes
from mcengine.report.numbers import (
    BRACKETS,
    Z_95,
    Number,
    bare,
    decimals_for,
    estimate,
    figures,
    half_width,
    to_decimals,
)
from mcengine.report.rows import Row


@dataclass(frozen=True)
class _Listing:
    """A line for each row."""

    down: Sequence[str]
    cells: Callable[[Row], Cells]
    notes: Callable[[list[Row]], list[str]] = lambda _: []

    def sheet(self, rows: list[Row]) -> Grid:
        grid = pivot(rows, self.down, self.cells)
        columns = [
            replace(each, longest=PROSE) if each.heading == "finding" else each for each in grid.columns
        ]
        return replace(grid, columns=columns)

    def grids(self, rows: list[Row]) -> list[Grid]:
        return [self.sheet(rows)]


def _null_law(row: Row) -> Cells:
    return {
        ("", "mean"): estimate(row["mean"], Z_95 * row["mean_se"]),
        ("", "standard deviation"): estimate(row["sd"], Z_95 * row["sd_se"]),
        ("", "size of the normal rule"): estimate(row["normal_size"], half_width(row, "normal_size")),
    }


def _null_notes(rows: list[Row]) -> list[str]:
    rule = f"The normal rule takes its critical value from the limit law, for a size of {rows[0]['alpha']}."
    return [rule] * (rows[0]["normal_size"] is not None) + [*simulation_notes(rows), BRACKETS]


def _probability(row: Row) -> Number | None:
    """One that hardly any replicate reached is a bound, and not 0. A bound must settle a test at 5%."""
    error = half_width(row, "pvalue")
    number = estimate(row["pvalue"], error) if error else figures(row["pvalue"], 3)
    if not (number and row["pvalue"] < 2 * error and row["ci_high"] <= 0.05):
        return number
    decimals = decimals_for(row["ci_high"])
    return replace(number, shown="<" + to_decimals(0, row["ci_high"], decimals).error)


def _pvalue(row: Row) -> Cells:
    return {
        ("", "n"): bare(str(row["n"])),
        ("", "failures"): bare(str(row["events"])),
        ("", "value"): figures(row["value"], 4),
        ("", "p-value"): _probability(row),
        ("", "method"): row["method"],
    }


def outcome_of_check(passed: bool | None, applies: bool | None) -> str:
    """`applies` is null in an older file, where every check applied."""
    if applies is False:
        return "n/a"
    return "pass" if passed else "FAIL"


CHECKS = _Listing(
    ["check"],
    lambda row: {
        ("", "result"): outcome_of_check(row["passed"], row["applies"]),
        ("", "finding"): row["finding"],
    },
)
FINDINGS = _Listing(["subject"], lambda row: {("", "finding"): row["finding"]})
NULL_LAW = _Listing(["statistic", "n"], _null_law, _null_notes)
PVALUES = _Listing(["dataset", "statistic"], _pvalue, lambda rows: [*simulation_notes(rows), BRACKETS])
