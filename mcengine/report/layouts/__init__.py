"""How each kind of table is set out: `lay_out` for readers, `sheet` for spreadsheets."""

import pyarrow as pa

from mcengine._tables import describe
from mcengine.report.grid import Grid, Layout
from mcengine.report.layouts import audit, claims, classes, critical_values, efficiency, power, sample_size
from mcengine.report.rows import rows_of, title_of, visible

_KINDS = {
    "critical_values": critical_values,
    "power": power,
    "sample_size": sample_size,
    "efficiency": efficiency,
    "classes": classes,
    "audit": audit,
    "claims": claims,
}


def lay_out(table: pa.Table) -> Layout:
    kind, rows = _KINDS[describe(table).kind], rows_of(table)
    if not rows:
        return Layout(title_of(table), [], ["The table has no rows."])
    return Layout(
        title_of(table), kind.grids(rows), [*map(visible, describe(table).notes), *kind.notes(rows)]
    )


def sheet(table: pa.Table) -> Grid:
    """The whole table as one rectangle, with columns for what the notes would say."""
    return _KINDS[describe(table).kind].sheet(rows_of(table))
