"""Lay out efficiencies, with a row for each statistic and a column for each family of alternatives."""

import math

from mcengine.report.grid import Cells, Grid, pivot
from mcengine.report.layouts.notes import note_listing_statistics, simulation_notes
from mcengine.report.numbers import ERROR_NOTATION_NOTE, Z_95, Number, estimate, fixed, half_width, to_figures
from mcengine.report.rows import Row, distinct


def _efficiency(row: Row) -> Number | None:
    error = half_width(row, "efficiency")
    return estimate(row["efficiency"], error) if error else fixed(row["efficiency"], 4)


def _relative_efficiency(row: Row, rows: list[Row]) -> Number | None:
    """Return the relative efficiency of a row.

    Its error is the largest increase in the ratio that the intervals of the two efficiencies allow.
    """
    ratio = row["relative_efficiency"]
    if ratio is None or row["efficiency"] is None:
        return None
    rivals = [rival for rival in rows if rival["family"] == row["family"] and rival["efficiency"] is not None]
    best = max(rivals, key=lambda rival: rival["efficiency"])
    own_error, best_error = half_width(row, "efficiency"), half_width(best, "efficiency")
    if row is best or not (own_error or best_error):
        return fixed(ratio, 4)
    lowest_best = best["efficiency"] - best_error
    highest_ratio = ((abs(row["efficiency"]) + own_error) / lowest_best) ** 2 if lowest_best > 0 else math.inf
    return estimate(ratio, highest_ratio - ratio) if highest_ratio > ratio else fixed(ratio, 4)


def _slope_or_variance(row: Row, column: str) -> Number | None:
    if standard_error := row[f"{column}_se"]:
        return estimate(row[column], Z_95 * standard_error)
    if column == "slope" and _efficiency(row) == fixed(0, 4):
        return to_figures(0)  # Anything else would be rounding noise from the quadrature.
    return to_figures(row[column], 5)


def grids(rows: list[Row]) -> list[Grid]:
    has_several_statistics = len(distinct(_pitman_rows(rows), "statistic")) > 1

    def slopes_and_variances(row: Row) -> Cells:
        return {
            ("slope", row["family"]): _slope_or_variance(row, "slope"),
            ("", "null variance"): _slope_or_variance(row, "null_variance"),
        }

    def efficiencies(row: Row) -> Cells:
        return {
            ("efficiency", row["family"]): _efficiency(row),
            ("relative to the best", row["family"]): _relative_efficiency(row, rows)
            if has_several_statistics
            else None,
        }

    def bahadur_efficiencies(row: Row) -> Cells:
        return {("", row["family"]): fixed(row["bahadur_efficiency"], 4)}

    with_bahadur, with_pitman = _rows_with(rows, "bahadur_efficiency"), _pitman_rows(rows)
    found = []
    if with_bahadur:
        found.append(pivot(with_bahadur, ["statistic"], bahadur_efficiencies, "local Bahadur efficiency"))
    if with_pitman:
        found += [
            pivot(with_pitman, ["statistic"], efficiencies, "Pitman efficiency" if with_bahadur else ""),
            pivot(with_pitman, ["statistic"], slopes_and_variances, "slopes and null variances"),
        ]
    return found


def _rows_with(rows: list[Row], column: str) -> list[Row]:
    return [row for row in rows if row[column] is not None]


def _pitman_rows(rows: list[Row]) -> list[Row]:
    """Return the rows without those of statistics that have only a Bahadur efficiency."""
    return [row for row in rows if row["efficiency"] is not None or row["bahadur_efficiency"] is None]


def _bahadur_notes(rows: list[Row]) -> list[str]:
    sentences = [
        "Local Bahadur efficiency is relative to the likelihood ratio test against each family, so it lies "
        "between 0 and 1."
    ]
    if any(row["bahadur_efficiency"] == 0.0 for row in rows):
        sentences.append("It is 0 where the family does not move the statistic towards its rejection tail.")
    not_normal = [row for row in rows if row["efficiency"] is None]
    return sentences + note_listing_statistics("No normal limit, and so no Pitman efficiency", not_normal)


def _pitman_notes(rows: list[Row], name: str) -> list[str]:
    sentences = [
        f"{name} is the slope divided by the square root of the asymptotic null variance. The slope is "
        "the rate at which the statistic's limit moves towards the rejection tail as θ leaves its null value."
    ]
    if len(distinct(rows, "statistic")) > 1:
        sentences.append(
            "Relative efficiency is the squared ratio of an efficiency to the highest in this table for the "
            "same family."
        )
    return sentences


def notes(rows: list[Row]) -> list[str]:
    sentences = []
    if with_bahadur := _rows_with(rows, "bahadur_efficiency"):
        sentences += _bahadur_notes(with_bahadur)
    if with_pitman := _pitman_rows(rows):
        sentences += _pitman_notes(with_pitman, "Pitman efficiency" if with_bahadur else "Efficiency")
    simulated = [row for row in rows if row["method"] == "simulated"]
    if not simulated:
        return [*sentences, "Computed by quadrature, so there is no Monte Carlo error."]
    sentences += note_listing_statistics("Estimated by simulation, not by quadrature", simulated)
    return [*sentences, *simulation_notes(simulated), ERROR_NOTATION_NOTE]


def note_on_sample_size(n: int) -> str:
    """Return the caution that efficiencies simulated at sample size `n` are not asymptotic."""
    return (
        f"Simulated values are those at n = {n:,}, and may differ from the asymptotic values by more than "
        "their Monte Carlo errors."
    )


def csv_grid(rows: list[Row]) -> Grid:
    def cells(row: Row) -> Cells:
        family = row["family"]
        return {
            (family, "efficiency"): _efficiency(row),
            (family, "relative efficiency"): _relative_efficiency(row, rows),
            (family, "Bahadur efficiency"): fixed(row["bahadur_efficiency"], 4),
            (family, "slope"): _slope_or_variance(row, "slope"),
            ("", "null variance"): _slope_or_variance(row, "null_variance"),
        }

    return pivot(rows, ["statistic", "method"], cells)
