"""Write a grid as CSV."""

import csv
import io

from mcengine.report.grid import Cell, Grid
from mcengine.report.numbers import Number


def as_csv(grid: Grid) -> str:
    """Return `grid` as CSV. Each column of estimates is followed by a column of their Monte Carlo errors."""
    columns = []
    for column in grid.all_columns:
        columns.append([_field(cell) for cell in [column.label, *column.cells]])
        errors = [cell.error if isinstance(cell, Number) else "" for cell in column.cells]
        if any(errors):
            columns.append([_field(f"{column.label} error"), *errors])
    output = io.StringIO()
    csv.writer(output, lineterminator="\n").writerows(zip(*columns, strict=True))
    return output.getvalue()


def _field(cell: Cell) -> str:
    """Return a cell as a field, with an apostrophe before text that a spreadsheet would run as a formula."""
    if isinstance(cell, Number):
        return cell.value
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell
