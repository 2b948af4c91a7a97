"""Lay out an audit. Each printed table keeps its own shape, with a separate grid for each verdict."""

from mcengine.report.grid import Cell, Cells, Grid, pivot
from mcengine.report.layouts.claims import VERDICTS_NOTE, printed_cell, verdict_text
from mcengine.report.layouts.notes import footnotes_for, simulation_notes
from mcengine.report.numbers import ERROR_NOTATION_NOTE, estimate, fixed, half_width, percent
from mcengine.report.rows import Row, censoring_label, distinct, grouped


def _numeric_cells(row: Row) -> dict[str, Cell | None]:
    return {
        "printed": printed_cell(row),
        "computed": estimate(row["computed"], half_width(row, "computed")),
        "z": fixed(row["z"], 1),
        "right value": estimate(
            row["right_value"], half_width(row, "right_value", "right_low", "right_high")
        ),
        "envelope": estimate(row["envelope"], half_width(row, "envelope", "envelope_low", "envelope_high")),
    }


def grids(rows: list[Row]) -> list[Grid]:
    return [
        _grid(own, _varying(rows))
        for table in grouped(rows, "table", "statistic", "censoring").values()
        for own in grouped(_with_kind(table), "is_power", "verdict", "expected").values()
    ]


def _varying(rows: list[Row]) -> list[str]:
    """Return which of the statistic and the censoring scheme differ between the cells."""
    return [name for name in ("statistic", "censoring") if len(distinct(rows, name)) > 1]


def _with_kind(rows: list[Row]) -> list[Row]:
    return [row | {"is_power": row["level"] is None} for row in rows]


def _has_unrelated_laws(rows: list[Row]) -> bool:
    """Return whether a row for each family and a column for each θ would leave most of the grid empty."""
    thetas, families = {row["theta"] for row in rows}, distinct(rows, "family")
    is_sparse = len(thetas) > 2 and 2 * len(grouped(rows, "family", "theta")) <= len(thetas) * len(families)
    return is_sparse and all(row["alternative"] for row in rows)


def _grid(rows: list[Row], varying: list[str]) -> Grid:
    """Return the grid for the cells of one printed table that share a verdict.

    A cell's reading says what the printed number was taken to be. Readings become footnotes.
    """
    has_corrections = any(row["right_value"] != row["computed"] for row in rows)
    marks, footnotes = footnotes_for(rows, "reading")
    has_several_readings = len(marks) > 1
    by_law = _has_unrelated_laws(rows)
    are_sizes = all(row["alternative"] == "exponential" for row in rows)

    def cells(row: Row) -> Cells:
        if row["level"] is not None:
            group = f"{percent(row['level'])} point"
        elif are_sizes:
            group = f"size at {percent(row['alpha'])}"
        elif row["theta"] is not None and not by_law:
            group = f"θ = {row['theta']:g}"
        else:
            group = "power"
        shown = _numeric_cells(row) | {"note": marks.get(row["reading"]) if has_several_readings else None}
        if row["impossible"]:
            shown["flag"] = "impossible"
        return {
            (group, name): cell for name, cell in shown.items() if has_corrections or name != "right value"
        }

    first = rows[0]
    count = "1 cell" if len(rows) == 1 else f"{len(rows)} cells"
    subject = [censoring_label(first[name]) if name == "censoring" else first[name] for name in varying]
    caption = ", ".join([first["table"], *subject, f"{count} {verdict_text(first)}"])
    law = "alternative" if by_law else "family"
    if are_sizes or not distinct(rows, "family"):
        keys = ["n"]
    elif len(distinct(rows, "alpha")) > 1:
        keys = ["alpha", law, "n"]
    else:
        keys = [law, "n"]
    return pivot(rows, keys, cells, caption, footnotes if has_several_readings else list(marks))


def notes(rows: list[Row]) -> list[str]:
    sentences = [VERDICTS_NOTE]
    if any(row["verdict"] == "explained" for row in rows):
        sentences.append(
            "In an explained cell, the computed value repeats the mistake, and the right value is what "
            "should have been printed."
        )
    if distinct(rows, "z"):
        sentences.append(
            "z is the difference between the printed and computed values, divided by the combined standard "
            "error of the two simulations."
        )
    if distinct(rows, "envelope"):
        sentences.append(
            "The envelope is the highest power that any scale-invariant test can have. A printed power that "
            "exceeds it by more than the tolerance is marked impossible."
        )
    return [*sentences, *simulation_notes(rows), ERROR_NOTATION_NOTE]


def csv_grid(rows: list[Row]) -> Grid:
    has_powers = bool(distinct(rows, "envelope"))

    def cells(row: Row) -> Cells:
        texts = {name: row[name] for name in ("verdict", "expected", "check", "reading")}
        texts["impossible"] = {True: "yes", False: "no"}.get(row["impossible"]) if has_powers else None
        return {("", name): cell for name, cell in (_numeric_cells(row) | texts).items()}

    alphas = distinct((row for row in rows if row["level"] is None), "alpha")
    keys = ["table", *_varying(rows), "family", "theta", "n", "level"]
    if len(alphas) > 1:
        keys.append("alpha")
    return pivot(rows, keys, cells)
