"""The papers' single numbers: a line for each, with its reading as a footnote."""

import re

from mcengine.report.grid import Cell, Cells, Grid, pivot
from mcengine.report.layouts.notes import numbered
from mcengine.report.numbers import bare, figures
from mcengine.report.rows import Row, grouped

VERDICTS = (
    "Reproduced: it matches what the paper says it is. Explained: it matches once a named slip is modelled. "
    "Unexplained: it matches neither."
)


def printed(row: Row) -> Cell | None:
    """The paper's own digits."""
    text = row["printed_text"]
    if not text:
        return figures(row["printed"])
    return bare(text) if re.fullmatch(r"-?[0-9]*\.?[0-9]+(e-?[0-9]+)?", text) else text


def verdict(row: Row) -> str:
    surprise = row["expected"] not in (None, row["verdict"])
    return row["verdict"] + f" (expected {row['expected']})" * surprise


def _cells(row: Row, last: str, reading: str | None) -> Cells:
    return {
        ("", "printed"): printed(row),
        ("", "computed"): figures(row["computed"]),
        ("", "right value"): figures(row["right_value"]),
        ("", "verdict"): verdict(row),
        ("", last): reading,
    }


def grids(rows: list[Row]) -> list[Grid]:
    return [_grid(own, paper) for (paper,), own in grouped(rows, "paper").items()]


def _grid(rows: list[Row], paper: str) -> Grid:
    marks, footnotes = numbered(rows, "reading")
    claims = [{**row, "claim": f"{row['subject']}: {row['quantity']}"} for row in rows]
    for claim in claims:
        if claim["right_value"] == claim["computed"]:
            claim["right_value"] = None
    return pivot(
        claims, ["claim"], lambda row: _cells(row, "see", marks.get(row["reading"])), paper, footnotes
    )


def notes(rows: list[Row]) -> list[str]:
    return [VERDICTS, "A right value is given where it differs from the computed one."]


def sheet(rows: list[Row]) -> Grid:
    return pivot(rows, ["paper", "subject", "quantity"], lambda row: _cells(row, "reading", row["reading"]))
