"""Joining result tables of one kind, such as those for the values of a parameter."""

from collections.abc import Callable

import pyarrow as pa

from mcengine._util.table_kinds import describe, make_table
from mcengine.report.rows import Row


def stacked(
    tables: list[pa.Table], keep: Callable[[Row], bool] = lambda _: True, **request: object
) -> pa.Table:
    """Return the rows that pass `keep`, as one table. `request` updates the arguments in its metadata."""
    descriptions = list(map(describe, tables))
    merged = dict(descriptions[0].request)
    for key in ("statistics", "censoring", "n"):
        if isinstance(merged.get(key), list):
            merged[key] = list(dict.fromkeys(item for each in descriptions for item in each.request[key]))
    notes = list(dict.fromkeys(note for each in descriptions for note in each.notes))
    rows = [row for table in tables for row in table.to_pylist() if keep(row)]
    return make_table(descriptions[0].kind, rows, merged | request, notes)
