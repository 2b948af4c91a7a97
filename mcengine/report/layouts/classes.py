"""Ageing classes: a line for each class."""

from mcengine.report.grid import Cells, Grid, pivot
from mcengine.report.layouts.notes import numbered
from mcengine.report.numbers import figures
from mcengine.report.rows import Row, distinct, grouped

_VERDICTS = {
    "holds": "the inequality holds",
    "dual": "the reverse inequality holds",
    "boundary": "equality holds",
    "neither": "both the inequality and its reverse fail",
    "undefined": "the class is not defined for this law",
}


def _cells(row: Row, note: str | None) -> Cells:
    return {
        ("", "verdict"): row["verdict"],
        ("", "margin"): figures(row["margin"], 3),
        **{("worst at", name): figures(row[name], 3) for name in "xts"},
        ("checked", "up to"): figures(row["checked_up_to"], 4),
        ("", "note"): note,
    }


def grids(rows: list[Row]) -> list[Grid]:
    return [_grid(own, law) for (law,), own in grouped(rows, "law").items()]


def _grid(rows: list[Row], law: str) -> Grid:
    marks, footnotes = numbered(rows, "note")
    return pivot(rows, ["class"], lambda row: _cells(row, marks.get(row["note"])), law, footnotes)


def notes(rows: list[Row]) -> list[str]:
    verdicts = distinct(rows, "verdict")
    meanings = [f"{verdict}, {meaning}" for verdict, meaning in _VERDICTS.items() if verdict in verdicts]
    return [
        f"Verdicts: {'; '.join(meanings)}.",
        "The margin is the gap between the inequality's sides over the larger; it is negative for a failure.",
        "This is a numerical check of each inequality on a grid in the stated range, not a proof.",
    ]


def sheet(rows: list[Row]) -> Grid:
    basis = {("basis", ""): "numerical check on the stated range, not a proof"}
    return pivot(rows, ["law", "class"], lambda row: {**_cells(row, row["note"]), **basis})
