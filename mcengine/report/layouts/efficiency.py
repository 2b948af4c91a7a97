"""Pitman efficiency: statistics down the side, and families across."""

import math

from mcengine.report.grid import Cells, Grid, pivot
from mcengine.report.layouts.notes import naming, simulation_notes
from mcengine.report.numbers import BRACKETS, Z_95, Number, estimate, figures, fixed, half_width
from mcengine.report.rows import Row, distinct


def _efficiency(row: Row) -> Number | None:
    error = half_width(row, "efficiency")
    return estimate(row["efficiency"], error) if error else fixed(row["efficiency"], 4)


def _relative(row: Row, rows: list[Row]) -> Number | None:
    """The error is the most that the ratio can grow within the two efficiencies' intervals."""
    ratio = row["relative_efficiency"]
    if ratio is None or row["efficiency"] is None:
        return None
    rivals = [rival for rival in rows if rival["family"] == row["family"] and rival["efficiency"] is not None]
    best = max(rivals, key=lambda rival: rival["efficiency"])
    own_error, best_error = half_width(row, "efficiency"), half_width(best, "efficiency")
    if row is best or not (own_error or best_error):
        return fixed(ratio, 4)
    least = best["efficiency"] - best_error
    most = ((abs(row["efficiency"]) + own_error) / least) ** 2 if least > 0 else math.inf
    return estimate(ratio, most - ratio) if most > ratio else fixed(ratio, 4)


def _ingredient(row: Row, column: str) -> Number | None:
    if standard_error := row[f"{column}_se"]:
        return estimate(row[column], Z_95 * standard_error)
    if column == "slope" and _efficiency(row) == fixed(0, 4):
        return figures(0)  # what is left is the quadrature's rounding noise
    return figures(row[column], 5)


def grids(rows: list[Row]) -> list[Grid]:
    def ingredients(row: Row) -> Cells:
        return {
            ("slope", row["family"]): _ingredient(row, "slope"),
            ("", "null variance"): _ingredient(row, "null_variance"),
        }

    def efficiencies(row: Row) -> Cells:
        return {
            ("efficiency", row["family"]): _efficiency(row),
            ("relative to the best", row["family"]): _relative(row, rows) if several else None,
        }

    several = len(distinct(rows, "statistic")) > 1
    return [
        pivot(rows, ["statistic"], efficiencies),
        pivot(rows, ["statistic"], ingredients, "slopes and null variances"),
    ]


def notes(rows: list[Row]) -> list[str]:
    found = ["Efficiency is the slope, towards the rejection tail, over the root of the null variance."]
    if len(distinct(rows, "statistic")) > 1:
        found.append("Relative efficiency is the squared ratio to the best statistic here for that family.")
    simulated = [row for row in rows if row["method"] == "simulated"]
    if not simulated:
        return [*found, "Computed by quadrature, so there is no Monte Carlo error."]
    found += naming("Simulated, not by quadrature", simulated)
    return [*found, *simulation_notes(simulated), BRACKETS]


def note_on_sample_size(n: int) -> str:
    return (
        f"Simulated values are those at n = {n:,}, and may differ from the limit by more than their errors."
    )


def sheet(rows: list[Row]) -> Grid:
    def cells(row: Row) -> Cells:
        family = row["family"]
        return {
            (family, "efficiency"): _efficiency(row),
            (family, "relative efficiency"): _relative(row, rows),
            (family, "slope"): _ingredient(row, "slope"),
            ("", "null variance"): _ingredient(row, "null_variance"),
        }

    return pivot(rows, ["statistic", "method"], cells)
