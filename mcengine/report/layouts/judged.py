"""Lay out the four tables that only `judge` makes: checks, findings, the null distribution and p-values."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from mcengine.report.grid import PROSE_WIDTH, Cells, Grid, pivot
from mcengine.report.layouts.notes import simulation_notes
from mcengine.report.numbers import (
    ERROR_NOTATION_NOTE,
    Z_95,
    Number,
    decimals_for,
    estimate,
    half_width,
    rounded_up,
    to_figures,
    verbatim_number,
)
from mcengine.report.rows import Row


@dataclass(frozen=True)
class _Listing:
    """A layout with one line for each row of the table, which is the same for a reader and for CSV."""

    key_names: Sequence[str]
    cells_of: Callable[[Row], Cells]
    notes_of: Callable[[list[Row]], list[str]] = lambda _: []

    def notes(self, rows: list[Row]) -> list[str]:
        return self.notes_of(rows)

    def csv_grid(self, rows: list[Row]) -> Grid:
        grid = pivot(rows, self.key_names, self.cells_of)
        columns = [
            replace(each, wrap_width=PROSE_WIDTH) if each.heading == "finding" else each
            for each in grid.columns
        ]
        return replace(grid, columns=columns)

    def grids(self, rows: list[Row]) -> list[Grid]:
        return [self.csv_grid(rows)]


def _null_law_cells(row: Row) -> Cells:
    return {
        ("", "mean"): estimate(row["mean"], Z_95 * row["mean_se"]),
        ("", "standard deviation"): estimate(row["sd"], Z_95 * row["sd_se"]),
        ("", "size of the normal rule"): estimate(row["normal_size"], half_width(row, "normal_size")),
    }


def _null_law_notes(rows: list[Row]) -> list[str]:
    sentences = []
    if rows[0]["normal_size"] is not None:
        sentences.append(
            "The normal rule is the asymptotic normal test. The table gives its true size when the nominal "
            f"size is {rows[0]['alpha']}."
        )
    return [*sentences, *simulation_notes(rows), ERROR_NOTATION_NOTE]


def formatted_pvalue(row: Row) -> Number | None:
    """Return the p-value with its error, or an upper bound such as "<0.0001" if it is too small to estimate.

    A bound is used only if it is at most 0.05, so that it still decides a test at that level.
    """
    error = half_width(row, "pvalue")
    number = estimate(row["pvalue"], error) if error else to_figures(row["pvalue"], 3)
    if number and row["pvalue"] < 2 * error and row["ci_high"] <= 0.05:
        bound = rounded_up(row["ci_high"], decimals_for(row["ci_high"]))
        return replace(number, shown=f"<{bound}")
    return number


def _pvalue_cells(row: Row) -> Cells:
    return {
        ("", "n"): verbatim_number(str(row["n"])),
        ("", "failures"): verbatim_number(str(row["events"])),
        ("", "value"): to_figures(row["value"], 4),
        ("", "p-value"): formatted_pvalue(row),
        ("", "method"): row["method"],
    }


def outcome_of_check(passed: bool | None, applies: bool | None) -> str:
    """Return "pass", "FAIL" or "n/a". `applies` is None in older files, in which every check applied."""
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
NULL_LAW = _Listing(["statistic", "n"], _null_law_cells, _null_law_notes)
PVALUES = _Listing(
    ["dataset", "statistic"], _pvalue_cells, lambda rows: [*simulation_notes(rows), ERROR_NOTATION_NOTE]
)
