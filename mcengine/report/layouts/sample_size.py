"""Sample sizes: a line for each test, law and scheme."""

from mcengine.report.grid import Cells, Grid, pivot
from mcengine.report.layouts.notes import calibration_notes, simulation_notes
from mcengine.report.numbers import BRACKETS, bare, estimate, figures, fixed, half_width
from mcengine.report.rows import Row, censoring_words, distinct, grouped


def _cells(row: Row) -> Cells:
    sure = row["n_low"] == row["n_high"]
    return {
        ("", "n"): figures(row["n"], 10),
        ("", "95% interval"): None if sure else f"{row['n_low']} to {row['n_high']}",
        ("", "expected failures"): fixed(row["expected_failures"], int(row["censoring"] != "none")),
        ("", "power"): estimate(row["power"], half_width(row, "power")),
    }


def grids(rows: list[Row]) -> list[Grid]:
    return [
        pivot(
            own,
            ["statistic", "alternative"],
            _cells,
            f"power {power:.10g} at α = {alpha:.10g}, {censoring_words(scheme)}",
        )
        for (scheme, power, alpha), own in grouped(rows, "censoring", "target_power", "alpha").items()
    ]


def notes(rows: list[Row]) -> list[str]:
    verdict = " wear-out is the test that gives its verdict." * ("wear-out" in distinct(rows, "statistic"))
    unsure = any(row["n_low"] != row["n_high"] for row in rows)
    return [
        f"The power is that of mcengine test, which calibrates each sample on its own.{verdict}",
        *calibration_notes(rows),
        *simulation_notes(rows),
        BRACKETS + " The interval of n is its Monte Carlo error too." * unsure,
    ]


def sheet(rows: list[Row]) -> Grid:
    def cells(row: Row) -> Cells:
        shown = {key: cell for key, cell in _cells(row).items() if key[1] != "95% interval"}
        return (
            shown
            | {("", name): bare(str(row[name])) for name in ("n_low", "n_high")}
            | {("", "method"): row["method"]}
        )

    return pivot(rows, ["censoring", "target_power", "alpha", "statistic", "alternative"], cells)
