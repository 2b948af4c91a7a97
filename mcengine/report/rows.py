"""Read the rows and the title of a result table, and group the rows for layouts and plots."""

import re
import unicodedata
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

# The answer of `test` is printed with these helpers but has no table, so Arrow is imported only where needed.
if TYPE_CHECKING:
    import pyarrow as pa

Row = dict[str, Any]

_TITLES = {
    "critical_values": "Critical values",
    "power": "Power",
    "sample_size": "Sample size needed",
    "efficiency": "Pitman efficiency",
    "classes": "Ageing classes",
    "audit": "Printed values compared with computed values",
    "claims": "Worked examples, variances and efficiencies",
    "checks": "Checks",
    "findings": "Findings",
    "null_law": "Null distribution",
    "pvalues": "P-values on the classic data sets",
}
_FAMILY_MEMBER = re.compile(r"([\w-]+):(?:theta=)?(\d+\.?\d*(?:e[+-]?\d+)?)")


def visible(text: str) -> str:
    """Return `text` on one line, with control characters escaped so that no terminal or parser obeys them."""
    if text.isprintable():
        return text
    text = re.sub(r"[^\S\x1c-\x1f]+", " ", text).strip()
    return "".join(ascii(c)[1:-1] if unicodedata.category(c).startswith("C") else c for c in text)


def rows_of(table: "pa.Table") -> list[Row]:
    """Return the rows of `table` as dictionaries, with their text made safe to print by `visible`.

    A column that a file from an earlier release lacks is filled with None.
    """
    from mcengine._util.table_kinds import ADDED_COLUMNS, describe

    absent = dict.fromkeys(ADDED_COLUMNS.get(describe(table).kind, ()))
    return [
        absent | {name: visible(value) if isinstance(value, str) else value for name, value in row.items()}
        for row in table.to_pylist()
    ]


def title_of(table: "pa.Table") -> str:
    """Return the title that the table was given, or else the default title for its kind."""
    from mcengine._util.table_kinds import describe

    description = describe(table)
    usual = "Asymptotic efficiency" if description.request.get("bahadur") else _TITLES[description.kind]
    return visible(str(description.request.get("title") or "")).strip() or usual


def distinct(rows: Iterable[Row], column: str) -> list[Any]:
    """Return the distinct values of a column in order of first appearance, without nulls."""
    return list(dict.fromkeys(row[column] for row in rows if row[column] is not None))


def grouped(rows: Iterable[Row], *columns: str) -> dict[tuple[Any, ...], list[Row]]:
    """Group the rows by their values in `columns`, in order of first appearance."""
    groups: dict[tuple[Any, ...], list[Row]] = {}
    for row in rows:
        groups.setdefault(tuple(row[column] for column in columns), []).append(row)
    return groups


def family_and_theta(law: str) -> tuple[str, str] | None:
    """Split a law such as `weibull:2` into ("weibull", "2"). Return None unless it has one parameter."""
    match = _FAMILY_MEMBER.fullmatch(law)
    return (match[1], match[2]) if match else None


def censoring_label(scheme: str) -> str:
    """Return the name of a censoring scheme as it appears in a caption or a legend."""
    return "complete data" if scheme == "none" else f"censoring {scheme}"
