"""Decide whether a missing end means that a unit is still running, or ended on an unknown date."""

import re

import numpy as np

from mcengine._util.status_words import CENSORED_WORDS, code_of
from mcengine._util.types import Flags
from mcengine.reader.cells import is_missing
from mcengine.reader.headings import mentions_censoring
from mcengine.reader.table import CodedMissing, FileColumn, ReaderMessages, Table, in_quotes

_LEFT_EARLY = re.compile(r"unknown|missing|lost|withdr|remov|date|known|record|\?")


def is_still_running(cell: str) -> bool:
    """Whether an end cell says that the unit has not ended.

    An empty cell does. 'Unknown', or a spreadsheet error such as #REF!, does not, since it may hide a real
    end.
    """
    if isinstance(cell, CodedMissing):
        return label_means_running(cell.label)
    code = code_of(cell)
    if is_missing(cell):
        return not re.match(r"[?#]|unknown|missing|not ", code) or code == "#n/a"
    return code in ("open", "ongoing", "active", "in service") or (
        len(code) > 4 and code in CENSORED_WORDS - {"withdrawn"}
    )


def label_means_running(label: str) -> bool:
    """Whether the label of a missing value says that the unit has not ended, and nothing else."""
    code = code_of(label)
    if not code or _LEFT_EARLY.search(code):
        return False
    is_phrase = code.startswith("still ") and mentions_censoring(code)
    return is_phrase or is_still_running(code) or code in ("not applicable", "not yet failed", "did not fail")


def find_running_units(table: Table, end: FileColumn, messages: ReaderMessages, *, has_status: bool) -> Flags:
    """Which units have not ended. A coded missing value counts only if its label or a status agrees."""
    cells = set(filter(is_still_running, end.distinct))
    for cell in end.distinct:
        if not isinstance(cell, CodedMissing) or cell in cells:
            continue
        if not has_status:
            raise table.cell_error(
                end,
                end.cells.index(cell),
                "end",
                "is a code for a missing value, so the unit may have ended on an unknown date. Fill in the "
                "date, or delete the row. If the unit is still running, label the code 'still running', or "
                "add a status column.",
            )
        cells.add(cell)
        if cell.label:
            messages.doubts.append(
                f"the units with {in_quotes(cell)} in {end.mention} were taken to be running until --until, "
                "since their status is censored. If they left earlier, fill in the dates; if not, label "
                "the code 'still running'."
            )
    return np.fromiter(map(cells.__contains__, end.cells), bool, len(end.cells))
