"""Pivot each kind of result table into wide form: `lay_out` for a reader, and `csv_grid` for CSV."""

from typing import Protocol

import pyarrow as pa

from mcengine._util.limits import MAX_DIGITS
from mcengine._util.table_kinds import describe
from mcengine.report.grid import Grid, Layout
from mcengine.report.labels import labels_of
from mcengine.report.layouts import (
    audit,
    claims,
    classes,
    critical_values,
    efficiency,
    judged,
    power,
    sample_size,
)
from mcengine.report.rows import Row, rows_of, title_of, visible


class _KindLayout(Protocol):
    """The functions that lay out one kind of table. Most kinds provide them as a module."""

    def grids(self, rows: list[Row]) -> list[Grid]: ...

    def notes(self, rows: list[Row]) -> list[str]: ...

    def csv_grid(self, rows: list[Row]) -> Grid: ...


_KINDS: dict[str, _KindLayout] = {
    "critical_values": critical_values,
    "power": power,
    "sample_size": sample_size,
    "efficiency": efficiency,
    "classes": classes,
    "audit": audit,
    "claims": claims,
    "checks": judged.CHECKS,
    "findings": judged.FINDINGS,
    "null_law": judged.NULL_LAW,
    "pvalues": judged.PVALUES,
}


def lay_out(table: pa.Table) -> Layout:
    """Return the title, grids and notes with which `table` is shown to a reader."""
    description, rows = describe(table), _rows_with_digits(table)
    if not rows:
        return Layout(title_of(table), [], ["The table has no rows."])
    kind = _KINDS[description.kind]
    notes = [*map(visible, description.notes), *kind.notes(rows)]
    if description.kind == "efficiency" and "n" in description.request:
        notes.append(efficiency.note_on_sample_size(description.request["n"]))
    names = {row.get("statistic") for row in rows}
    labels = {name: maths for name, maths in labels_of(table).items() if name in names}
    return Layout(title_of(table), kind.grids(rows), notes, [*map(visible, description.conclusion)], labels)


def csv_grid(table: pa.Table) -> Grid:
    """Return the whole table as one grid, with columns for what the captions and notes would say."""
    return _KINDS[describe(table).kind].csv_grid(_rows_with_digits(table))


def _rows_with_digits(table: pa.Table) -> list[Row]:
    """Return the rows of `table`. If it was made to a number of decimals, each has that as "digits"."""
    digits = describe(table).request.get("digits")
    if type(digits) is not int or not 0 <= digits <= MAX_DIGITS:
        return rows_of(table)
    return [row | {"digits": digits} for row in rows_of(table)]
