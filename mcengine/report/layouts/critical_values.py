"""Lay out critical values, with a row for each n and a column for each statistic and significance level."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, Context

from mcengine.report.grid import Cell, Cells, Grid, pivot
from mcengine.report.layouts.digits import (
    falls_short,
    precision_notes,
    replications_note,
    sampling_note,
    to_digits,
)
from mcengine.report.layouts.notes import (
    censoring_notes,
    note_listing_statistics,
    simulation_notes,
    undefined_cell,
)
from mcengine.report.numbers import (
    ERROR_NOTATION_NOTE,
    EXACT_FIGURES,
    Z_95,
    Number,
    estimate,
    half_width,
    percent,
    to_figures,
)
from mcengine.report.rows import Row, censoring_label, distinct, grouped


def _with_tail_alpha(rows: list[Row]) -> list[Row]:
    """Add `tail_alpha` to each row: alpha for a one-sided test, or alpha/2 for each tail if two-sided."""
    tails = {name: len(distinct(own, "tail")) for (name,), own in grouped(rows, "statistic").items()}
    return [row | {"tail_alpha": row["alpha"] / tails[row["statistic"]]} for row in rows]


def grids(rows: list[Row]) -> list[Grid]:
    schemes = grouped(_with_tail_alpha(rows), "censoring")
    return [_grid(own, censoring_label(scheme)) for (scheme,), own in schemes.items()]


def _grid(rows: list[Row], caption: str) -> Grid:
    discrete = {row["statistic"] for row in rows if _is_atom(row)}

    def cells(row: Row) -> Cells:
        name, alpha = row["statistic"], percent(row["tail_alpha"])
        is_two_sided = row["tail_alpha"] != row["alpha"]
        side = f"{row['tail']} " if is_two_sided else ""
        value: Cell | None = _no_value(row) if math.isinf(row["critical_value"]) else _critical_value(row)
        return {
            (name, f"{row['tail']} {alpha}"): value,
            (name, f"size at {side}{alpha}"): _true_size(row) if name in discrete else None,
        }

    return pivot(rows, ["n"], cells, caption)


def _no_value(row: Row) -> str:
    """Return what stands for an infinite critical value."""
    return "none(?)" if "digits" in row and falls_short(row) else "none"


def _critical_value(row: Row) -> Number | None:
    # An atom is rounded towards the centre. Rounding outwards would drop it from the rejection region, and so
    # change the size.
    inwards = ROUND_FLOOR if row["tail"] == "upper" else ROUND_CEILING
    if "digits" in row:
        return to_digits(row, "critical_value", inwards if _is_atom(row) else None)
    value, error = row["critical_value"], half_width(row, "critical_value")
    if not _is_atom(row):
        return estimate(value, error)
    text = f"{Context(EXACT_FIGURES, inwards).create_decimal(f'{value:.12g}'):g}"
    rounded = estimate(value, error)
    return Number(text, text, rounded.error if rounded else "")


def _is_atom(row: Row) -> bool:
    """Return whether a simulated critical value is an atom of a discrete null distribution.

    It is taken to be one if it is tied with an end of its own interval, or if the true size falls more than
    2% short of the nominal size.
    """
    value = row["critical_value"]
    if "exact" in (row["method"], row.get("sampling")) or not math.isfinite(value):
        return False
    shortfall = row["tail_alpha"] - (row["size"] or row["tail_alpha"])
    # Even for a continuous statistic, the simulated size moves in steps of one replication.
    two_steps = 2 / (row["replications"] or math.inf)
    tied = value in (row["ci_low"], row["ci_high"]) and math.isfinite(half_width(row, "critical_value"))
    return tied or shortfall > max(0.02 * row["tail_alpha"], two_steps)


def _true_size(row: Row) -> Number | None:
    """Return the true size of the test, with its binomial error if it was simulated.

    Importance sampling is used only where it is the more precise, so there that error is an upper bound.
    """
    size, count = row["size"], row["replications"]
    if size and count and 0 < size < 1:
        return estimate(size, Z_95 * math.sqrt(size * (1 - size) / count))
    return to_figures(size, 4)


def notes(rows: list[Row]) -> list[str]:
    rows = _with_tail_alpha(rows)
    sentences = ["Reject exponentiality at or above an upper critical value, or at or below a lower one."]
    sentences += _notes_on_digits(rows) if "digits" in rows[0] else _notes_on_errors(rows)
    if any(math.isinf(row["critical_value"]) for row in rows):
        sentences.append(
            "An entry of none means that every rejection region has a size above the significance level, so "
            "the test never rejects."
        )
    return sentences + censoring_notes(rows)


def _notes_on_digits(rows: list[Row]) -> list[str]:
    """Return the notes on the precision of a table that was made to a number of decimals."""
    sentences = precision_notes(rows)
    if any(falls_short(row) and math.isinf(row["ci_high"] - row["ci_low"]) for row in rows):
        sentences.append("A value marked (?) has an unbounded interval.")
    sentences += [*sampling_note("values", rows, "sampling"), *replications_note(rows)]
    if any(map(_is_atom, rows)):
        sentences.append(
            "A critical value of a discrete statistic is rounded towards the centre, so that it stays in the "
            "rejection region. The next column gives the true size before rounding, with its Monte Carlo "
            "error in brackets. If the statistic's values are less than a unit in the last decimal apart, "
            "rounding can raise the size greatly, so then ask for more digits."
        )
    return sentences


def _notes_on_errors(rows: list[Row]) -> list[str]:
    """Return the notes on the precision of a table in which each value is shown with its own error."""
    errors = {half_width(row, "critical_value") for row in rows}
    sentences = simulation_notes(rows)
    if any(row["method"] != "exact" for row in rows):
        sentences.append(ERROR_NOTATION_NOTE)
    if math.inf in errors:
        sentences.append("A value marked (?) has an unbounded interval, and needs more replications.")
    exact = [row for row in rows if row["method"] == "exact"]
    for data, is_complete in (("For complete data", True), ("Under progressive censoring", False)):
        sentences += note_listing_statistics(
            f"{data}, from the exact null distribution, to {EXACT_FIGURES} significant figures",
            [row for row in exact if (row["censoring"] == "none") == is_complete],
        )
    if any(map(_is_atom, rows)):
        sentences.append(
            "A simulated critical value without brackets is one of the possible values of a discrete "
            "statistic. The next column gives the true size of the test, with its Monte Carlo error."
        )
    return sentences


def csv_grid(rows: list[Row]) -> Grid:
    any_undefined = any(row["undefined"] for row in rows)

    def cells(row: Row) -> Cells:
        alpha = f"alpha={row['alpha']:.10g}"
        return {
            (alpha, ""): _critical_value(row),
            (alpha, "size"): _true_size(row),
            (alpha, "sampling"): row["sampling"],
            (alpha, "undefined"): undefined_cell(row, any_undefined),
        }

    return pivot(_with_tail_alpha(rows), ["statistic", "tail", "censoring", "method", "n"], cells)
