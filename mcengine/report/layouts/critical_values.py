"""Critical values: n down the side, and each statistic's alphas across."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, Context

from mcengine.report.grid import Cell, Cells, Grid, pivot
from mcengine.report.layouts.notes import censoring_notes, naming, simulation_notes, undefined_cell
from mcengine.report.numbers import (
    BRACKETS,
    EXACT_FIGURES,
    Z_95,
    Number,
    estimate,
    figures,
    half_width,
    percent,
)
from mcengine.report.rows import Row, censoring_words, distinct, grouped


def _with_shares(rows: list[Row]) -> list[Row]:
    """With `in_tail`, the part of alpha in the row's tail. A two-sided statistic has rows for both."""
    tails = {name: len(distinct(own, "tail")) for (name,), own in grouped(rows, "statistic").items()}
    return [row | {"in_tail": row["alpha"] / tails[row["statistic"]]} for row in rows]


def grids(rows: list[Row]) -> list[Grid]:
    schemes = grouped(_with_shares(rows), "censoring")
    return [_grid(own, censoring_words(scheme)) for (scheme,), own in schemes.items()]


def _grid(rows: list[Row], caption: str) -> Grid:
    discrete = {row["statistic"] for row in rows if _is_atom(row)}

    def cells(row: Row) -> Cells:
        name, alpha = row["statistic"], percent(row["in_tail"])
        side = f"{row['tail']} " * (row["in_tail"] != row["alpha"])
        value: Cell | None = "none" if math.isinf(row["critical_value"]) else _value(row)
        return {
            (name, f"{row['tail']} {alpha}"): value,
            (name, f"size at {side}{alpha}"): _size(row) if name in discrete else None,
        }

    return pivot(rows, ["n"], cells, caption)


def _value(row: Row) -> Number | None:
    value, error = row["critical_value"], half_width(row, "critical_value")
    if not _is_atom(row):
        return estimate(value, error)
    # Plain rounding could drop the atom from the rejection region, and so change the size.
    inwards = Context(EXACT_FIGURES, ROUND_FLOOR if row["tail"] == "upper" else ROUND_CEILING)
    text = f"{inwards.create_decimal(f'{value:.12g}'):g}"
    rounded = estimate(value, error)
    return Number(text, text, rounded.error if rounded else "")


def _is_atom(row: Row) -> bool:
    """Whether a simulated critical value has a probability of its own that matters."""
    value = row["critical_value"]
    if row["method"] == "exact" or not math.isfinite(value):
        return False
    shortfall = row["in_tail"] - (row["size"] or row["in_tail"])
    counting = 2 / (row["replications"] or math.inf)
    tied = value in (row["ci_low"], row["ci_high"]) and math.isfinite(half_width(row, "critical_value"))
    return tied or shortfall > max(0.02 * row["in_tail"], counting)


def _size(row: Row) -> Number | None:
    size, count = row["size"], row["replications"]
    if size and count and 0 < size < 1:
        return estimate(size, Z_95 * math.sqrt(size * (1 - size) / count))
    return figures(size, 4)


def notes(rows: list[Row]) -> list[str]:
    rows = _with_shares(rows)
    found = ["Reject exponentiality at or above an upper point, or at or below a lower one."]
    errors = {half_width(row, "critical_value") for row in rows}
    found += simulation_notes(rows) + [BRACKETS] * any(row["method"] != "exact" for row in rows)
    if math.inf in errors:
        found.append("With (?) the interval is unbounded: more replications are needed.")
    found += naming(
        f"For complete data, from the exact null law, to {EXACT_FIGURES} figures",
        [row for row in rows if row["method"] == "exact"],
    )
    if any(map(_is_atom, rows)):
        found.append(
            "A simulated point without brackets is a value that a discrete statistic takes; "
            "its Monte Carlo error shows in the true size beside it."
        )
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

    return pivot(_with_shares(rows), ["statistic", "tail", "censoring", "method", "n"], cells)
