"""Read a column of failure modes, which also serves as the status if there is no other."""

import re
import shlex

import numpy as np

from mcengine._util.status_words import CENSORED_WORDS, code_of, vocabulary
from mcengine._util.text import join_at_most
from mcengine._util.types import Flags
from mcengine.errors import InputError
from mcengine.reader.cells import is_missing
from mcengine.reader.headings import names_a_mode
from mcengine.reader.request import BLANK, Request
from mcengine.reader.table import FileColumn, ReaderMessages, Table, Uncalculated, in_quotes
from mcengine.reader.values.labels import Labels, check_names
from mcengine.reader.values.open_ends import is_still_running
from mcengine.reader.values.outcomes import END_WORDS, INTERVAL_WORDS, LEFT_WORDS, STILL_IN_USE
from mcengine.reader.values.status import codes_named

UNKNOWN_MODE = "unknown"

# Each of these usually marks a survivor, but can be a part or a fault too.
_DOUBLE_MEANINGS = vocabulary("suspension runout run_out lost right")
_NO_FAILURE = re.compile(r"censor|^still |^(?:no|not|did not|never) (?:yet )?(?:fail|fault|event|defect)")
_REMOVAL = re.compile(
    r"^(?:pm|end|sold)$|^end of|prevent[ia]|^(?:scheduled|planned|removed|retired|decommis)"
)


def _is_blank(cell: str) -> bool:
    """Whether a cell is empty or NA. 'Unknown' is not, since it describes a failure."""
    return is_missing(cell) and is_still_running(cell) and cell.casefold() != "none"


def says_no_failure(cell: str) -> bool:
    """Whether a cell among failure modes is a word for a survivor. A single letter is not."""
    code = code_of(cell)
    is_word = len(code) > 1 and code in CENSORED_WORDS | STILL_IN_USE | {"none"}
    return is_word or bool(_NO_FAILURE.search(code))


def advice_on_modes(column: FileColumn, request: Request) -> str:
    """A sentence with --mode, after a space, if a possible status may hold failure modes; or else ""."""
    kinds = [cell for cell in column.distinct[:100] if not is_missing(cell) and not says_no_failure(cell)]
    has_survivors = len(kinds) < len(column.distinct[:100])
    if request.mode is None and (names_a_mode(column.heading) or (has_survivors and 1 < len(kinds) < 13)):
        return f" If it holds failure modes, --mode {column.argument} tests each of them."
    return ""


def events_from_modes(
    table: Table,
    column: FileColumn,
    request: Request,
    messages: ReaderMessages,
    *,
    failed_anyway: Flags | None,
) -> Flags:
    """The failure indicator of each row, where the modes are the only status.

    A row with no mode is a survivor, unless `failed_anyway` shows by its time that it failed.
    """
    coding, code_by_cell = request.coding, {cell: code_of(cell) for cell in column.distinct}
    blanks = set(filter(_is_blank, column.distinct))
    code_by_cell |= dict.fromkeys(blanks, BLANK)
    named = codes_named(column, coding, list(code_by_cell.values()))
    in_file = {BLANK if _is_blank(cell) else code_of(cell) for cell in column.whole.distinct}
    if coding and (absent := [code for code in named if code not in in_file]):
        raise InputError(
            f"{coding.flag} {absent[0]} occurs nowhere in {column.mention}, which holds "
            f"{_listed(column.distinct)}. Name one of those, or add --status none if every unit failed."
        )
    for cell, code in code_by_cell.items():
        if code in (LEFT_WORDS | INTERVAL_WORDS) - {"left"} and request.upper is None:
            fault = "is a kind of censoring, not a mode. Name this column with --status."
            raise table.cell_error(column, column.cells.index(cell), "mode", fault)

    worded = {
        cell
        for cell, code in code_by_cell.items()
        if says_no_failure(cell) or (request.system is not None and code in END_WORDS)
    }
    chosen = {cell for cell, code in code_by_cell.items() if code in named}
    if coding is None:
        _refuse_unclear_codes(column, blanks, worded)
        survivors = blanks | worded
    elif coding.flag == "--censored":
        survivors = chosen | {cell for cell in worded if code_by_cell[cell] not in _DOUBLE_MEANINGS}
        survivors |= set() if coding.allows_blank else blanks  # --event blank makes them failures
    elif named == [BLANK]:
        survivors = worded
    else:
        survivors = set(column.distinct) - chosen
    event = ~column.is_in(survivors)
    if failed_anyway is not None and not (coding and (coding.allows_blank or coding.flag == "--event")):
        event |= failed_anyway & column.is_in(blanks)
    if censored := [cell for cell in column.distinct if cell in survivors]:
        messages.notes.append(
            f"In {column.mention}, {_listed(censored)} was read as censored, and the rest as failure modes."
        )
    else:
        messages.notes.append(f"Every value in {column.mention} was read as a failure mode.")
    return event


def _refuse_unclear_codes(column: FileColumn, blanks: set[str], worded: set[str]) -> None:
    """Ask for --censored if a value may be either a failure mode or the code of a survivor."""
    others = {code_of(cell): cell for cell in column.distinct if cell not in blanks | worded}
    unclear = [
        cell for code, cell in others.items() if re.fullmatch(r"0|-\d+", code) or _REMOVAL.search(code)
    ]
    if len(set(map(code_of, blanks | worded))) > 1 or "left" in others:
        unclear += sorted(cell for cell in worded if code_of(cell) in _DOUBLE_MEANINGS)
    if not blanks and not worded:
        letters = ("s",) if "b" in others else ("s", "c")  # After A and B, C is a mode.
        unclear += [others[letter] for letter in letters if letter in others]
        if all(map(str.isdecimal, others)):
            unclear = unclear or ["CODE"]
    if not unclear:
        return
    sure = sorted(cell for cell in worded if cell not in unclear) + ([BLANK] if blanks else [])
    otherwise = (
        f"--censored {shlex.quote(','.join(sure))} if not" if sure else "--status none if every unit failed"
    )
    raise InputError(
        f"{column.mention} holds {_listed(column.distinct)}, and which of them are failure modes cannot be "
        f"guessed. Add --censored {shlex.quote(','.join(unclear + sure))} if that marks the units that did "
        f"not fail, or {otherwise}."
    )


def _listed(cells: list[str]) -> str:
    return join_at_most([in_quotes(cell) if cell else BLANK for cell in cells])


def read_modes(
    table: Table, column: FileColumn, event: Flags, messages: ReaderMessages, *, is_status: bool
) -> Labels:
    """Each failure's mode, and "" for a survivor. A failure with no mode gets the mode "unknown"."""
    of_failures = np.bincount(column.indices[event], minlength=len(column.distinct)) > 0
    cells = [cell for cell, is_used in zip(column.distinct, of_failures.tolist(), strict=True) if is_used]
    for cell in cells:
        is_contrary = says_no_failure(cell) and not is_missing(cell) and code_of(cell) not in _DOUBLE_MEANINGS
        if isinstance(cell, Uncalculated) or (is_contrary and not is_status and "fault" not in code_of(cell)):
            fault = "describes a survivor, but the status says that the unit failed. Correct one of them."
            raise table.cell_error(column, int((event & column.is_in({cell})).argmax()), "mode", fault)
    names = {cell: cell for cell in cells if not is_missing(cell) or cell.casefold() == UNKNOWN_MODE}
    check_names(table, column, names, "mode", messages)
    unknown = next((name for name in names if name.casefold() == UNKNOWN_MODE), UNKNOWN_MODE)
    if (unnamed := event & ~column.is_in(names)).any():
        messages.notes.append(
            f"Failures with no mode in {column.mention} were given the mode {in_quotes(unknown)}. The first "
            f"is on {table.place(int(unnamed.argmax()))}."
        )
    labels = np.array([*(names.get(cell, unknown) for cell in column.distinct), ""], dtype=np.str_)
    return labels[np.where(event, column.indices, -1)]
