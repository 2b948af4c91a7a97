"""Lay out the result of `classify`, with one line for each ageing class."""

from mcengine.report.grid import Cells, Grid, pivot
from mcengine.report.layouts.notes import footnotes_for
from mcengine.report.numbers import to_figures
from mcengine.report.rows import Row, distinct, grouped

_VERDICTS = {
    "holds": "the defining inequality of the class holds",
    "dual": "the reverse inequality holds",
    "boundary": "the two sides are equal",
    "neither": "both the inequality and its reverse fail",
    "undefined": "the class is not defined for this law",
}


def _cells(row: Row, note: str | None) -> Cells:
    return {
        ("", "verdict"): row["verdict"],
        ("", "margin"): to_figures(row["margin"], 3),
        **{("worst at", name): to_figures(row[name], 3) for name in "xts"},
        ("checked", "up to"): to_figures(row["checked_up_to"], 4),
        ("", "note"): note,
    }


def grids(rows: list[Row]) -> list[Grid]:
    return [_grid(own, law) for (law,), own in grouped(rows, "law").items()]


def _grid(rows: list[Row], law: str) -> Grid:
    marks, footnotes = footnotes_for(rows, "note")
    return pivot(rows, ["class"], lambda row: _cells(row, marks.get(row["note"])), law, footnotes)


def notes(rows: list[Row]) -> list[str]:
    verdicts = distinct(rows, "verdict")
    meanings = [f"{verdict} ({meaning})" for verdict, meaning in _VERDICTS.items() if verdict in verdicts]
    return [
        f"Verdicts: {'; '.join(meanings)}.",
        "The margin is the difference between the two sides of the inequality at the worst point, divided by "
        "the larger side. It is negative if the inequality fails.",
        "This is a numerical check of each inequality at a grid of points in the stated range, not a proof.",
    ]


def csv_grid(rows: list[Row]) -> Grid:
    basis = {("basis", ""): "numerical check on the stated range, not a proof"}
    return pivot(rows, ["law", "class"], lambda row: {**_cells(row, row["note"]), **basis})
