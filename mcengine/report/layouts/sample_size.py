"""Lay out sample sizes, with one line for each test and alternative, and a grid for each design."""

from mcengine.report.grid import Cells, Grid, pivot
from mcengine.report.layouts.notes import censoring_method_notes, simulation_notes
from mcengine.report.numbers import (
    ERROR_NOTATION_NOTE,
    estimate,
    fixed,
    half_width,
    to_figures,
    verbatim_number,
)
from mcengine.report.rows import Row, censoring_label, distinct, grouped


def _cells(row: Row) -> Cells:
    has_interval = row["n_low"] != row["n_high"]
    failure_decimals = 0 if row["censoring"] == "none" else 1
    return {
        ("", "n"): to_figures(row["n"], 10),
        ("", "95% interval"): f"{row['n_low']} to {row['n_high']}" if has_interval else None,
        ("", "expected failures"): fixed(row["expected_failures"], failure_decimals),
        ("", "power"): estimate(row["power"], half_width(row, "power")),
    }


def grids(rows: list[Row]) -> list[Grid]:
    return [
        pivot(
            own,
            ["statistic", "alternative"],
            _cells,
            f"target power {power:.10g} at α = {alpha:.10g}, {censoring_label(scheme)}",
        )
        for (scheme, power, alpha), own in grouped(rows, "censoring", "target_power", "alpha").items()
    ]


def notes(rows: list[Row]) -> list[str]:
    power_note = (
        "The power is that of mcengine test, which calibrates its p-value from each sample without knowing "
        "the censoring scheme."
    )
    if "wear-out" in distinct(rows, "statistic"):
        power_note += " The test named wear-out is the one that gives that command's verdict."
    error_note = ERROR_NOTATION_NOTE
    if any(row["n_low"] != row["n_high"] for row in rows):
        error_note += " The 95% interval for n also reflects Monte Carlo error."
    return [power_note, *censoring_method_notes(rows), *simulation_notes(rows), error_note]


def csv_grid(rows: list[Row]) -> Grid:
    def cells(row: Row) -> Cells:
        shown = {key: cell for key, cell in _cells(row).items() if key[1] != "95% interval"}
        return (
            shown
            | {("", name): verbatim_number(str(row[name])) for name in ("n_low", "n_high")}
            | {("", "method"): row["method"]}
        )

    return pivot(rows, ["censoring", "target_power", "alpha", "statistic", "alternative"], cells)
