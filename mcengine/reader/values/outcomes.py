"""What a status can say of a row, and the status words that are understood only with certain flags."""

import shlex
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from mcengine._util.status_words import NO, YES, code_of, vocabulary
from mcengine.errors import InputError
from mcengine.reader.headings import heading_role, words_of
from mcengine.reader.request import Request
from mcengine.reader.table import FileColumn, Table, in_quotes
from mcengine.reader.values.numbers import USE_BOUNDS


class Outcome(IntEnum):
    """How a row ended. A plain FAILURE is exact unless the row's bounds differ."""

    SURVIVOR = 0
    FAILURE = 1
    EXACT = 2
    LEFT = 3
    INTERVAL = 4


Outcomes = NDArray[np.int8]

LEFT_WORDS = vocabulary("left left_censored leftcensored left_cens left_censoring")
INTERVAL_WORDS = vocabulary("interval interval_censored intervalcensored interval_cens interval_censoring")
REPAIR_WORDS = vocabulary(
    "repair repairs repaired replacement replacements replace replaced recurrence breakdown fault fix fixed "
    "corrective claim outage"
)
END_WORDS = vocabulary(
    "end ended end_of_observation end_of_record end_of_records end_of_test end_of_study end_of_data "
    "end_of_history end_of_follow_up last_seen current current_age retired retirement in_service"
)
# Without --left these are suggested as codes for censoring, but never assumed: the unit may be repaired.
STILL_IN_USE = vocabulary("in_service in_use in_operation operating operational active ok intact ongoing")
_PASSED = STILL_IN_USE | NO - {"f"} | vocabulary("0 pass passed good sound fine healthy negative r")
_EXACT_WORDS = vocabulary("exact uncensored none not_censored")
_LETTERS = {
    "l": Outcome.LEFT,
    "i": Outcome.INTERVAL,
    "r": Outcome.SURVIVOR,
    "e": Outcome.EXACT,
    "lc": Outcome.LEFT,
    "ic": Outcome.INTERVAL,
    "rc": Outcome.SURVIVOR,
}


def outcomes_of_words(codes: set[str], request: Request) -> dict[str, Outcome]:
    """The meaning of those codes that --lower with --upper, or --system, makes clear."""
    known: dict[str, Outcome] = {}
    if request.upper is not None:
        known |= dict.fromkeys(LEFT_WORDS, Outcome.LEFT) | dict.fromkeys(INTERVAL_WORDS, Outcome.INTERVAL)
        known |= dict.fromkeys(_EXACT_WORDS if codes & known.keys() else ["exact"], Outcome.EXACT)
        if are_censoring_letters(codes):
            known |= _LETTERS
    if request.system is not None:
        known |= dict.fromkeys(REPAIR_WORDS, Outcome.FAILURE) | dict.fromkeys(END_WORDS, Outcome.SURVIVOR)
        if codes in ({"f", "e"}, {"r", "e"}):
            known |= {"f": Outcome.FAILURE, "r": Outcome.FAILURE, "e": Outcome.SURVIVOR}
    return {code: known[code] for code in codes & known.keys()}


def are_censoring_letters(codes: set[str]) -> bool:
    """Whether the codes are initials of the kinds of censoring, such as L, I and R."""
    return len(codes) > 1 and bool(codes & {"l", "i", "lc", "ic"}) and codes <= {*_LETTERS, "f", "s", "c"}


def passed_inspection(code: str) -> bool:
    """Whether a code, beside one for units that were found failed, says that the unit was found working."""
    return code in _PASSED or code.startswith(("no ", "not "))


def refuse_other_censoring(table: Table, column: FileColumn, explained: set[str] | None = None) -> None:
    """Refuse a status that marks a unit as left- or interval-censored by a code that is not `explained`."""
    left, interval = LEFT_WORDS, INTERVAL_WORDS
    words = set(words_of(column.heading)) if heading_role(column.heading) == "censoring" else set()
    if "interval" in words:
        interval |= YES | {"1"}
    elif "left" in words:
        left |= YES | {"1"}
    elif "f" in map(code_of, column.distinct):  # Without F, as beside D, L may mean "living" or "lost".
        left, interval = left | {"l"}, interval | {"i"}
    # An interval is reported first, since the flags for it read left-censored units too.
    for refused in (interval, left):
        for cell in column.distinct:
            if code_of(cell) not in refused - (explained or set()):
                continue
            found = f"{table.place(column.cells.index(cell))}, {column.mention}: {in_quotes(cell)} marks"
            if refused is interval:
                raise InputError(f"{found} interval-censored data. {USE_BOUNDS}")
            raise InputError(
                f"{found} left-censored data. If those units were found already failed at their times, add "
                f"--left {shlex.quote(cell)}."
            )
