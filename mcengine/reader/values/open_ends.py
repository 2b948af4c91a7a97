"""Tell an end that has not come from one that has come on an unknown date."""

import re

import numpy as np

from mcengine._util.status_words import CENSORED_WORDS, code_of
from mcengine._util.types import Flags
from mcengine.reader.cells import is_missing
from mcengine.reader.headings import speaks_of_survivors
from mcengine.reader.table import Account, CodedMissing, Column, Table, shown

_LEFT_EARLY = re.compile(r"unknown|missing|lost|withdr|remov|date|known|record|\?")


def is_open(cell: str) -> bool:
    """An end that has not come. 'Unknown' and an error such as #REF! may hide one that has."""
    if isinstance(cell, CodedMissing):
        return says_still_running(cell.label)
    code = code_of(cell)
    if is_missing(cell):
        return not re.match(r"[?#]|unknown|missing|not ", code) or code == "#n/a"
    return code in ("open", "ongoing", "active", "in service") or (
        len(code) > 4 and code in CENSORED_WORDS - {"withdrawn"}
    )


def says_still_running(label: str) -> bool:
    """Whether the label of a missing value says that the unit has not ended, and nothing else."""
    code = code_of(label)
    if not code or _LEFT_EARLY.search(code):
        return False
    is_phrase = code.startswith("still ") and speaks_of_survivors(code)
    return is_phrase or is_open(code) or code in ("not applicable", "not yet failed", "did not fail")


def open_ends(table: Table, end: Column, account: Account, *, has_status: bool) -> Flags:
    """Which units have no end. A coded missing value needs its label or the status to say so."""
    cells = set(filter(is_open, end.distinct))
    for cell in end.distinct:
        if not isinstance(cell, CodedMissing) or cell in cells:
            continue
        if not has_status:
            raise table.refusal(
                end,
                end.cells.index(cell),
                "end",
                "is a code for a missing value, so the unit may have ended on an unknown date. Fill in the "
                "date, or delete the row. If the unit is still running, label the code 'still running', or "
                "add a status column.",
            )
        cells.add(cell)
        if cell.label:
            account.doubts.append(
                f"the units with {shown(cell)} in {end.mention} were taken to be running until --until, "
                "since their status is censored. If they left earlier, fill in the dates; if not, label "
                "the code 'still running'."
            )
    return np.fromiter(map(cells.__contains__, end.cells), bool, len(end.cells))
