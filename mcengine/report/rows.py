"""A table's rows, and the words and groupings that its layouts and plots share."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Any

import pyarrow as pa

from mcengine._util.table_kinds import ADDED_COLUMNS, describe

Row = dict[str, Any]

_TITLES = {
    "critical_values": "Critical values",
    "power": "Power",
    "sample_size": "Units needed",
    "efficiency": "Pitman efficiency",
    "classes": "Ageing classes",
    "audit": "Printed tables against computed values",
    "claims": "Worked examples, variances and efficiencies",
    "checks": "Checks",
    "findings": "Findings",
    "null_law": "The null law",
    "pvalues": "P-values on the classic data sets",
}
_FAMILY_MEMBER = re.compile(r"([\w-]+):(?:theta=)?(\d+\.?\d*(?:e[+-]?\d+)?)")


def visible(text: str) -> str:
    """`text` on one line, with control characters spelt out so that no terminal or parser obeys them."""
    if text.isprintable():
        return text
    text = re.sub(r"[^\S\x1c-\x1f]+", " ", text).strip()
    return "".join(ascii(c)[1:-1] if unicodedata.category(c).startswith("C") else c for c in text)


def rows_of(table: pa.Table) -> list[Row]:
    """A column that an older file lacks is null."""
    absent = dict.fromkeys(ADDED_COLUMNS.get(describe(table).kind, "").split())
    return [
        absent | {name: visible(value) if isinstance(value, str) else value for name, value in row.items()}
        for row in table.to_pylist()
    ]


def title_of(table: pa.Table) -> str:
    description = describe(table)
    return visible(str(description.request.get("title") or "")).strip() or _TITLES[description.kind]


def distinct(rows: Iterable[Row], column: str) -> list[Any]:
    """The column's values in order of first appearance, without nulls."""
    return list(dict.fromkeys(row[column] for row in rows if row[column] is not None))


def grouped(rows: Iterable[Row], *columns: str) -> dict[tuple[Any, ...], list[Row]]:
    groups: dict[tuple[Any, ...], list[Row]] = {}
    for row in rows:
        groups.setdefault(tuple(row[column] for column in columns), []).append(row)
    return groups


def family_and_theta(law: str) -> tuple[str, str] | None:
    """("weibull", "2") for `weibull:2`; None for a law that is no member of a one-parameter family."""
    match = _FAMILY_MEMBER.fullmatch(law)
    return (match[1], match[2]) if match else None


def censoring_words(scheme: str) -> str:
    return "complete data" if scheme == "none" else f"censoring {scheme}"
