"""Read a status column: which units failed, and which were censored."""

import re
import shlex
from collections.abc import Iterable

import numpy as np

from mcengine._util.status_words import CENSORED_WORDS, EVENT_WORDS, NO, YES, code_of, vocabulary
from mcengine._util.text import join_at_most
from mcengine._util.types import Flags
from mcengine.errors import InputError
from mcengine.reader.cells import is_missing
from mcengine.reader.headings import heading_role, mentions_censoring, words_of
from mcengine.reader.request import BLANK, StatusCoding
from mcengine.reader.table import (
    MISSING,
    CodedMissing,
    FileColumn,
    ReaderMessages,
    Table,
    Uncalculated,
    in_quotes,
)
from mcengine.reader.values.numbers import ONLY_RIGHT_CENSORING
from mcengine.reader.values.open_ends import label_means_running

# These are suggested as codes for censoring but never assumed, since they may describe a repaired unit.
_STILL_IN_USE = vocabulary("in_service in_use in_operation operating operational active ok intact ongoing")
_UNSUPPORTED_WORDS = vocabulary("left interval left_censored interval_censored leftcensored intervalcensored")
# Under these headings "yes" means censored. `cens` is left out: in R it is often the event indicator.
_SURVIVOR_HEADINGS = vocabulary("censored suspended suspension alive survived survivor running")
# A legend such as "status (0 = failed)" overrules the convention that 1 is a failure.
CONTRARY_LEGEND = re.compile(r"(?i)\b(0\W+(fail|dead|death|died|event)|1\W+(cens|susp|alive|surv))")


def adam_censoring_column(table: Table) -> FileColumn | None:
    """The CNSR column of a CDISC ADaM time-to-event (ADTTE) table, or None for any other table.

    In that column 0 is the event, and every other code is a reason for censoring.
    """
    by_name = {column.heading.upper(): column for column in table.columns}
    return by_name.get("CNSR") if by_name.keys() & {"AVAL", "USUBJID", "PARAMCD"} else None


def _codes_in(column: FileColumn, most: int) -> set[str]:
    """The column's distinct codes, or an empty set if there are more than `most`."""
    if column.sampled_distinct_count > 3 * most:
        return set()
    codes = {code_of(cell) for cell in column.distinct if not is_missing(cell)}
    return codes if len(codes) <= most else set()


def holds_status_words(column: FileColumn) -> bool:
    """Whether the cells are words or letters for failure and censoring, whatever the heading."""
    codes = _codes_in(column, 30)
    known = codes & (EVENT_WORDS | CENSORED_WORDS | _UNSUPPORTED_WORDS) - {"left", "right"}
    if any(len(code) > 1 for code in known):
        return True
    is_lettered = "f" in codes and codes <= set("fscril")  # but not F and M, nor T and F
    return is_lettered or codes in ({"d", "a"}, {"d", "c"})


def holds_bare_codes(column: FileColumn) -> bool:
    """Whether the cells could be status codes that do not explain themselves, such as 0 and 1."""
    codes = _codes_in(column, 4)
    return bool(codes) and (codes <= {"-1", "0", "1", "2"} or codes <= YES | NO or codes <= {"*", "x"})


def occur_as_codes(codes: Iterable[str], columns: list[FileColumn]) -> bool:
    """Whether any of the codes occurs in a column that has few distinct values."""
    few_valued = (column for column in columns if len(column.distinct) < 50)
    return not {code_of(cell) for column in few_valued for cell in column.distinct}.isdisjoint(codes)


def refuse_other_censoring(table: Table, column: FileColumn) -> None:
    """Refuse a status column that marks any unit as left- or interval-censored."""
    refused = _UNSUPPORTED_WORDS
    if {"left", "interval"} & set(words_of(column.heading)) and heading_role(column.heading) == "censoring":
        refused |= YES | {"1"}
    elif "f" in map(code_of, column.distinct):
        refused |= {"l", "i"}  # Without F, as beside D, L may mean "living" or "lost".
    for cell in column.distinct:
        if code_of(cell) in refused:
            raise InputError(
                f"{table.place(column.cells.index(cell))}, {column.mention}: {in_quotes(cell)} marks "
                f"interval- or left-censored data. {ONLY_RIGHT_CENSORING}"
            )


def read_events(
    table: Table, column: FileColumn, coding: StatusCoding | None, messages: ReaderMessages
) -> Flags:
    """The failure indicator of each row, by the user's coding or else by codes whose meaning is clear."""
    refuse_other_censoring(table, column)
    code_by_cell = {cell: code_of(cell) for cell in column.distinct}
    if coding and coding.allows_blank:
        code_by_cell |= {cell: BLANK for cell in column.distinct if not cell.strip("-–—")}
        if BLANK not in code_by_cell.values():
            code_by_cell |= dict.fromkeys(_code_for_blank(column), BLANK)
    spelling = {code: cell for cell, code in reversed(code_by_cell.items())}
    present = sorted(spelling)
    named = _codes_named(column, coding, present)
    _refuse_missing_codes(table, column, code_by_cell, named)

    def spelt(codes: Iterable[str]) -> str:
        return join_at_most([in_quotes(spelling[code]) for code in sorted(codes)])

    if coding is None:
        # The rows that --where keeps may hold only 1, where the file has 1 and 2.
        codes = (
            {code_of(cell) for cell in column.whole.distinct if not is_missing(cell)}
            if len(present) == 1
            else set(present)
        )
        if column is adam_censoring_column(table) and all(map(str.isdecimal, codes)):
            event_codes: set[str] | None = {"0"}
        else:
            event_codes = _infer_event_codes(column.heading, codes)
        if event_codes is None:
            raise _ask_for_codes(table, column, spelling)
    elif coding.flag == "--censored" and _none_is_censored(set(present), set(named)):
        event_codes = set(present)
    elif absent := [code for code in named if code not in spelling]:
        raise InputError(
            f"{coding.flag} {absent[0]} occurs nowhere in {column.mention}, which holds {spelt(present)}. "
            "Name one of those, or add --status none if every unit failed."
        )
    else:
        event_codes = set(named) if coding.flag == "--event" else set(present) - set(named)

    event_codes &= set(present)
    if not event_codes:
        raise InputError(
            f"there are no events: {column.mention} holds only {spelt(present)}, read as censored. "
            f"If the flag is reversed, use --event {shlex.quote(spelling[present[0]])}."
        )
    others = set(present) - event_codes
    rest = f"{spelt(others)} as censored" if others else "no unit is censored"
    hint = "" if coding else " (use --event or --censored to change that)"
    if not table.stacked_from:
        messages.notes.append(
            f"In {column.mention}, {spelt(event_codes)} was read as an event and {rest}{hint}."
        )
    is_event = {cell: code in event_codes for cell, code in code_by_cell.items()}
    return np.fromiter(map(is_event.__getitem__, column.cells), bool, len(column.cells))


def _refuse_missing_codes(
    table: Table, column: FileColumn, code_by_cell: dict[str, str], named: list[str]
) -> None:
    """Refuse a missing status, unless the user has said what it means."""
    has_blanks = BLANK in code_by_cell.values()
    for cell, code in code_by_cell.items():
        is_explained = code in (*named, BLANK) or (cell == "*" and has_blanks)
        if isinstance(cell, CodedMissing) and not is_explained:
            advice = "If that code has a meaning, name it among the codes of --censored or --event."
        elif isinstance(cell, Uncalculated) or (is_missing(cell) and not is_explained):
            advice = (
                "If an empty cell has a meaning, add --censored blank or --event blank; --status none says "
                "that every unit failed."
            )
        else:
            continue
        raise table.cell_error(column, column.cells.index(cell), "status", f"{MISSING} {advice}")


def _code_for_blank(column: FileColumn) -> list[str]:
    """The coded missing value that "blank" may stand for, as a list of one, or an empty list.

    It must be the column's only such value, and its label must say no more than an empty cell would.
    """
    coded = [cell for cell in column.distinct if isinstance(cell, CodedMissing)]
    is_plain = len(coded) == 1 and (not coded[0].label or label_means_running(coded[0].label))
    return [*coded] if is_plain else []


def _codes_named(column: FileColumn, coding: StatusCoding | None, present: list[str]) -> list[str]:
    """The user's codes as the column spells them, allowing for value labels and for a code with a comma in
    it.
    """
    if coding is None:
        return []
    unsplit = code_of(column.labels.get(code_of(coding.unsplit), coding.unsplit))
    if len(coding.codes) > 1 and unsplit in present and not set(coding.codes) <= set(present):
        return [unsplit]
    return [code_of(column.labels.get(code, code)) for code in coding.codes]


def _none_is_censored(present: set[str], censored: set[str]) -> bool:
    """Whether the codes for censoring are absent because every unit failed, and not because they were
    mistyped.
    """
    return not present & censored and (present | censored == {"0", "1"} or present <= EVENT_WORDS)


def _infer_event_codes(heading: str, codes: set[str]) -> set[str] | None:
    """The codes that mean a failure, or None if the heading and the codes do not make that certain."""
    role, words = heading_role(heading), set(words_of(heading))
    # A lone F is a failure under `status`, but may be False under `dead` or `censored`.
    lone_f_is_unclear = role in ("event", "censoring") and not words & {"status", "event"}
    if codes == {"f"} and lone_f_is_unclear:
        return None
    if codes <= EVENT_WORDS | CENSORED_WORDS:
        return codes & EVENT_WORDS
    if role == "event" and (codes <= {"0", "1"} or codes <= YES | NO):
        return None if CONTRARY_LEGEND.search(heading) else codes & (YES | {"1"})
    if role == "censoring" and words & _SURVIVOR_HEADINGS:
        return codes & (NO | {"0"}) if codes <= YES | NO or codes == {"0"} else None
    return codes if codes == {"1"} else None


def _ask_for_codes(table: Table, column: FileColumn, spelling: dict[str, str]) -> InputError:
    """The error that lists a column's codes and asks which of them means a failure."""
    codes = sorted(spelling)
    unfamiliar = [code for code in codes if code not in EVENT_WORDS | CENSORED_WORDS | {"0", "1"}]
    where = ""
    if unfamiliar and len(unfamiliar) < len(codes) - 1:
        cell = spelling[unfamiliar[0]]
        where = f" ({in_quotes(cell)} is first on {table.place(column.cells.index(cell))})"
    return InputError(
        f"{column.mention} holds {join_at_most([in_quotes(spelling[code]) for code in codes])}{where}, and "
        f"which means a failure cannot be guessed. Add --status {column.argument} with "
        f"{_likely_flags(spelling)}, or --status none if every unit failed."
    )


def _likely_flags(spelling: dict[str, str]) -> str:
    """The flags to suggest for these codes. A word for a survivor is never offered as a failure's code."""

    def joined(codes: list[str]) -> str:
        return shlex.quote(",".join(spelling[code] for code in codes))

    codes = sorted(spelling)
    words = [
        code for code in codes if len(code) > 1 or "f" in codes
    ]  # Other single letters have no clear meaning.
    survivors = [code for code in words if code in CENSORED_WORDS | _STILL_IN_USE or mentions_censoring(code)]
    others = [code for code in codes if code not in survivors]
    if survivors and others:
        known = [code for code in others if code in EVENT_WORDS]
        example = joined(known[:1]) if known else "CODE"
        return (
            f"--censored {joined(survivors[:8])} if all the other codes are failures; if only some are, name "
            f"those, as in --event {example} (join several codes by commas)"
        )
    choices = " or ".join(f"--event {joined([code])}" for code in others[:3]) or "--event CODE"
    return f"{choices} (join several codes by commas; --censored names the survivors instead)"
