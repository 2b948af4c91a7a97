"""The labels in LaTeX maths that a table gives its statistics."""

import pyarrow as pa

from mcengine._util.latex_label import fault_in_label
from mcengine._util.table_kinds import describe
from mcengine.report.rows import visible


def labels_of(table: pa.Table) -> dict[str, str]:
    """By the name of the statistic. A file may come from anyone, so they are checked again."""
    stored = describe(table).request.get("labels")
    if not isinstance(stored, dict):
        return {}
    return {
        visible(name): maths
        for name, maths in stored.items()
        if isinstance(maths, str) and not fault_in_label(maths)
    }


def leading_label(text: str, labels: dict[str, str]) -> tuple[str, str]:
    """The maths of the name that is `text` or starts it as a title, and the rest."""
    name = next((name for name in labels if text == name or text.startswith((f"{name}, ", f"{name}\n"))), "")
    return labels.get(name, ""), text[len(name) :]
