"""Look up the symbols, in LaTeX maths, that a study file gives to its statistics."""

import pyarrow as pa

from mcengine._util.latex_label import label_problem
from mcengine._util.table_kinds import describe
from mcengine.report.rows import visible


def labels_of(table: pa.Table) -> dict[str, str]:
    """Return the labels stored in a table, keyed by the name of the statistic.

    Labels are written out as LaTeX and a file may come from anyone, so any that fail the check are dropped.
    """
    stored = describe(table).request.get("labels")
    if not isinstance(stored, dict):
        return {}
    return {
        visible(name): maths
        for name, maths in stored.items()
        if isinstance(maths, str) and not label_problem(maths)
    }


def leading_label(text: str, labels: dict[str, str]) -> tuple[str, str]:
    """Split `text` into the label of the statistic that it starts with, and the remaining text.

    The statistic's name must be all of `text`, or be followed by a comma or a line break, as in a caption.
    Otherwise the label is empty and `text` is returned whole.
    """
    for name, maths in labels.items():
        if text == name or text.startswith((f"{name}, ", f"{name}\n")):
            return maths, text[len(name) :]
    return "", text
