"""The audit: each printed table in its own shape, cut where the verdict changes."""

from mcengine.report.grid import Cell, Cells, Grid, pivot
from mcengine.report.layouts.claims import VERDICTS, printed, verdict
from mcengine.report.layouts.notes import numbered, simulation_notes
from mcengine.report.numbers import BRACKETS, estimate, fixed, half_width, percent
from mcengine.report.rows import Row, distinct, grouped


def _numbers(row: Row) -> dict[str, Cell | None]:
    return {
        "printed": printed(row),
        "computed": estimate(row["computed"], half_width(row, "computed")),
        "z": fixed(row["z"], 1),
        "right value": estimate(
            row["right_value"], half_width(row, "right_value", "right_low", "right_high")
        ),
        "envelope": estimate(row["envelope"], half_width(row, "envelope", "envelope_low", "envelope_high")),
    }


def grids(rows: list[Row]) -> list[Grid]:
    return [
        _grid(own)
        for table in grouped(rows, "table").values()
        for own in grouped(table, "verdict", "expected").values()
    ]


def _grid(rows: list[Row]) -> Grid:
    corrected = any(row["right_value"] != row["computed"] for row in rows)
    marks, footnotes = numbered(rows, "reading")
    several = len(marks) > 1

    def cells(row: Row) -> Cells:
        group = ""
        if row["level"] is not None:
            group = f"{percent(row['level'])} point"
        elif row["theta"] is not None:
            group = f"θ = {row['theta']:g}"
        else:
            group = "power"
        shown = _numbers(row) | {"note": marks.get(row["reading"]) if several else None}
        if row["impossible"]:
            shown["flag"] = "impossible"
        return {(group, name): cell for name, cell in shown.items() if corrected or name != "right value"}

    first = rows[0]
    caption = f"{first['table']}, {len(rows)} cell{'s' * (len(rows) > 1)} {verdict(first)}"
    down = ["n"]
    if distinct(rows, "family"):
        down = ["alpha"] * (len(distinct(rows, "alpha")) > 1) + ["family", "n"]
    return pivot(rows, down, cells, caption, footnotes if several else list(marks))


def notes(rows: list[Row]) -> list[str]:
    found = [VERDICTS]
    if any(row["verdict"] == "explained" for row in rows):
        found.append("A computed value includes the slip; the right value does not.")
    if distinct(rows, "z"):
        found.append(
            "z measures the gap between printed and computed in standard errors of both simulations."
        )
    if distinct(rows, "envelope"):
        found.append(
            "The envelope is the most power that any test free of the unit can have. A printed power that is "
            "above it by more than the tolerance is impossible."
        )
    return [*found, *simulation_notes(rows), BRACKETS]


def sheet(rows: list[Row]) -> Grid:
    has_powers = bool(distinct(rows, "envelope"))

    def cells(row: Row) -> Cells:
        words = {name: row[name] for name in ("verdict", "expected", "check", "reading")}
        words["impossible"] = {True: "yes", False: "no"}.get(row["impossible"]) if has_powers else None
        return {("", name): cell for name, cell in (_numbers(row) | words).items()}

    alphas = distinct((row for row in rows if row["level"] is None), "alpha")
    return pivot(rows, ["table", "family", "theta", "n", "level", *["alpha"] * (len(alphas) > 1)], cells)
