"""Critical values: n down the side, and each statistic's alphas across."""

import math

from mcengine.report.grid import Cell, Cells, Grid, pivot
from mcengine.report.layouts.notes import censoring_notes, naming, simulation_notes, undefined_cell
from mcengine.report.numbers import BRACKETS, EXACT_FIGURES, Number, estimate, fixed, half_width, percent
from mcengine.report.rows import Row, censoring_words, grouped


def grids(rows: list[Row]) -> list[Grid]:
    return [_grid(own, censoring_words(scheme)) for (scheme,), own in grouped(rows, "censoring").items()]


def _grid(rows: list[Row], caption: str) -> Grid:
    undersized = {row["statistic"] for row in rows if _falls_short(row)}

    def cells(row: Row) -> Cells:
        name, alpha = row["statistic"], percent(row["alpha"])
        value: Cell | None = "none" if math.isinf(row["critical_value"]) else _value(row)
        return {
            (name, f"{row['tail']} {alpha}"): value,
            (name, f"size at {alpha}"): _size(row) if name in undersized else None,
        }

    return pivot(rows, ["n"], cells, caption)


def _value(row: Row) -> Number | None:
    return estimate(row["critical_value"], half_width(row, "critical_value"))


def _falls_short(row: Row) -> bool:
    """Whether the size is below alpha by more than 2% of it, and by more than counting explains."""
    counting = 2 / row["replications"] if row["replications"] else 0
    return row["size"] is not None and row["alpha"] - row["size"] > max(0.02 * row["alpha"], counting)


def _size(row: Row) -> Number | None:
    size, count = row["size"], row["replications"]
    if size and count and 0 < size < 1:
        return estimate(size, 1.96 * math.sqrt(size * (1 - size) / count))
    return fixed(size, 4)


def notes(rows: list[Row]) -> list[str]:
    found = ["Reject exponentiality for a value above an upper point, or below a lower one."]
    simulated = [row for row in rows if row["method"] != "exact" and math.isfinite(row["critical_value"])]
    errors = {half_width(row, "critical_value") for row in simulated}
    found += simulation_notes(rows) + [BRACKETS] * bool(simulated)
    if math.inf in errors:
        found.append("With (?) the interval is unbounded: more replications are needed.")
    if 0 in errors:
        found.append("A simulated value without brackets has an interval of width 0: the law is discrete.")
    found += naming(
        f"From the exact null law, to {EXACT_FIGURES} figures",
        [row for row in rows if row["method"] == "exact"],
    )
    if any(map(_falls_short, rows)):
        found.append("The true size is given where a statistic cannot reach the nominal one.")
    if any(math.isinf(row["critical_value"]) for row in rows):
        found.append(
            "Where the value is none, no rejection region keeps the size, so the test never rejects."
        )
    return found + censoring_notes(rows)


def sheet(rows: list[Row]) -> Grid:
    any_undefined = any(row["undefined"] for row in rows)

    def cells(row: Row) -> Cells:
        alpha = f"alpha={row['alpha']:.10g}"
        return {
            (alpha, ""): _value(row),
            (alpha, "size"): _size(row),
            (alpha, "undefined"): undefined_cell(row, any_undefined),
        }

    return pivot(rows, ["statistic", "tail", "censoring", "method", "n"], cells)
