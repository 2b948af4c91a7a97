"""How each kind of table is set out: `lay_out` for readers, `sheet` for spreadsheets."""

from typing import Any

import pyarrow as pa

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
from mcengine.report.rows import rows_of, title_of, visible

_KINDS: dict[str, Any] = {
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
    kind, rows = _KINDS[describe(table).kind], rows_of(table)
    if not rows:
        return Layout(title_of(table), [], ["The table has no rows."])
    description, names = describe(table), {row.get("statistic") for row in rows}
    notes = [*map(visible, description.notes), *kind.notes(rows)]
    if kind is efficiency and "n" in description.request:
        notes.append(efficiency.note_on_sample_size(description.request["n"]))
    labels = {name: maths for name, maths in labels_of(table).items() if name in names}
    return Layout(title_of(table), kind.grids(rows), notes, [*map(visible, description.conclusion)], labels)


def sheet(table: pa.Table) -> Grid:
    """The whole table as one rectangle, with columns for what the notes would say."""
    return _KINDS[describe(table).kind].sheet(rows_of(table))
