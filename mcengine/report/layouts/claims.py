"""Lay out the papers' worked examples, variances and efficiencies, with one line for each number."""

import re

from mcengine.report.grid import Cell, Cells, Grid, pivot
from mcengine.report.layouts.notes import footnotes_for
from mcengine.report.numbers import to_figures, verbatim_number
from mcengine.report.rows import Row, grouped

VERDICTS_NOTE = (
    "Reproduced: the printed value matches what the paper says it is. Explained: it matches once a specific "
    "mistake is repeated in the computation. Unexplained: it matches in neither way."
)


def printed_cell(row: Row) -> Cell | None:
    """Return the printed value with the paper's own digits."""
    text = row["printed_text"]
    if not text:
        return to_figures(row["printed"])
    return verbatim_number(text) if re.fullmatch(r"-?[0-9]*\.?[0-9]+(e-?[0-9]+)?", text) else text


def verdict_text(row: Row) -> str:
    """Return the verdict, followed by the expected verdict if that is different."""
    if row["expected"] in (None, row["verdict"]):
        return row["verdict"]
    return f"{row['verdict']} (expected {row['expected']})"


def _cells(row: Row, reading_heading: str, reading: str | None) -> Cells:
    return {
        ("", "printed"): printed_cell(row),
        ("", "computed"): to_figures(row["computed"]),
        ("", "right value"): to_figures(row["right_value"]),
        ("", "verdict"): verdict_text(row),
        ("", reading_heading): reading,
    }


def grids(rows: list[Row]) -> list[Grid]:
    return [_grid(own, paper) for (paper,), own in grouped(rows, "paper").items()]


def _grid(rows: list[Row], paper: str) -> Grid:
    """Return the grid for one paper. What each printed number was taken to be goes in a footnote."""
    marks, footnotes = footnotes_for(rows, "reading")
    claims = [{**row, "claim": f"{row['subject']}: {row['quantity']}"} for row in rows]
    for claim in claims:
        if claim["right_value"] == claim["computed"]:
            claim["right_value"] = None
    return pivot(
        claims, ["claim"], lambda row: _cells(row, "see", marks.get(row["reading"])), paper, footnotes
    )


def notes(rows: list[Row]) -> list[str]:
    return [
        VERDICTS_NOTE,
        "The right value is what should have been printed. It is shown where it differs from the computed "
        "value.",
    ]


def csv_grid(rows: list[Row]) -> Grid:
    return pivot(rows, ["paper", "subject", "quantity"], lambda row: _cells(row, "reading", row["reading"]))
