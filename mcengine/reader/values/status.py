"""Read a status column: which units failed, and which were censored."""

import re
import shlex
from collections.abc import Callable, Iterable

import numpy as np

from mcengine._util.status_words import CENSORED_WORDS, EVENT_WORDS, NO, YES, code_of, vocabulary
from mcengine.errors import InputError
from mcengine.reader.cells import is_missing
from mcengine.reader.headings import heading_role, words_of
from mcengine.reader.request import BLANK, Request, StatusCoding
from mcengine.reader.table import (
    MISSING,
    CodedMissing,
    FileColumn,
    ReaderMessages,
    Table,
    Uncalculated,
)
from mcengine.reader.values.open_ends import label_means_running
from mcengine.reader.values.outcomes import (
    INTERVAL_WORDS,
    LEFT_WORDS,
    Outcome,
    Outcomes,
    outcomes_of_words,
    passed_inspection,
    refuse_other_censoring,
)
from mcengine.reader.values.status_advice import ask_for_codes, list_codes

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
    known = codes & (EVENT_WORDS | CENSORED_WORDS | LEFT_WORDS | INTERVAL_WORDS) - {"left", "right"}
    if any(len(code) > 1 for code in known):
        return True
    is_lettered = "f" in codes and codes <= set("fscril")  # but not F and M, nor T and F
    return is_lettered or codes in ({"d", "a"}, {"d", "c"})


def holds_field_words(column: FileColumn, request: Request) -> bool:
    """Whether the cells are status words that the flags for bounds or for systems explain."""
    codes = _codes_in(column, 6)
    known = outcomes_of_words(codes, request)
    return (
        len(codes) > 1 and bool(known) and codes - known.keys() <= (EVENT_WORDS | CENSORED_WORDS) - {"right"}
    )


def holds_bare_codes(column: FileColumn) -> bool:
    """Whether the cells could be status codes that do not explain themselves, such as 0 and 1."""
    codes = _codes_in(column, 4)
    return bool(codes) and (codes <= {"-1", "0", "1", "2"} or codes <= YES | NO or codes <= {"*", "x"})


def occur_as_codes(codes: Iterable[str], columns: list[FileColumn]) -> bool:
    """Whether any of the codes occurs in a column that has few distinct values."""
    few_valued = (column for column in columns if len(column.distinct) < 50)
    return not {code_of(cell) for column in few_valued for cell in column.distinct}.isdisjoint(codes)


def read_outcomes(
    table: Table,
    column: FileColumn,
    request: Request,
    messages: ReaderMessages,
    other_evidence: Callable[[], dict[str, Outcome]] = dict,
) -> Outcomes:
    """The outcome of each row, by the user's codes or else by codes whose meaning is clear.

    `other_evidence` gives the meaning of the codes if they do not explain themselves, or else nothing.
    """
    coding = request.coding
    code_by_cell = {cell: code_of(cell) for cell in column.distinct}
    if any(each and each.allows_blank for each in (coding, request.left)):
        code_by_cell |= {cell: BLANK for cell in column.distinct if not cell.strip("-–—")}
        if BLANK not in code_by_cell.values():
            code_by_cell |= dict.fromkeys(_code_for_blank(column), BLANK)
    spelling = {code: cell for cell, code in reversed(code_by_cell.items())}
    named, left = (codes_named(column, each, sorted(spelling)) for each in (coding, request.left))
    meaning = outcomes_of_words(set(spelling), request)
    if coding:  # The user's codes overrule the words, but a word may still give the kind of failure.
        are_events = coding.flag == "--event"
        meaning = {
            code: outcome
            for code, outcome in meaning.items()
            if outcome >= Outcome.LEFT or (outcome == Outcome.EXACT and are_events == (code in named))
            if are_events or code not in named
        }
    meaning |= {code: Outcome.LEFT for code in left if code in spelling}
    refuse_other_censoring(table, column, set(meaning))
    _refuse_missing_codes(table, column, code_by_cell, [*named, *meaning])
    for code in left:
        if code not in spelling and code not in map(code_of, column.whole.distinct):
            raise _absent_code_error("--left", code, column, spelling)

    rest = spelling.keys() - meaning.keys()
    if coding:
        event_codes = _named_event_codes(column, coding, named, spelling)
    else:
        event_codes = _evident_event_codes(table, column, rest, set(meaning), has_left=bool(left))
    if event_codes is not None:
        meaning |= {code: Outcome.FAILURE if code in event_codes else Outcome.SURVIVOR for code in rest}
    elif shown := other_evidence():
        meaning = shown | meaning
    else:
        raise ask_for_codes(table, column, {code: spelling[code] for code in rest}, request)

    events = [code for code in spelling if meaning[code] != Outcome.SURVIVOR]
    if not events:
        raise InputError(
            f"there are no events: {column.mention} holds only {list_codes(spelling, spelling)}, read as "
            f"censored. If the flag is reversed, use --event {shlex.quote(spelling[min(spelling)])}."
        )
    if not table.stacked_from:
        messages.notes.append(_describe_codes(column, meaning, spelling, is_inferred=coding is None))
    return np.array([meaning[code_by_cell[cell]] for cell in column.distinct], np.int8)[column.indices]


def _describe_codes(
    column: FileColumn, meaning: dict[str, Outcome], spelling: dict[str, str], *, is_inferred: bool
) -> str:
    """The note that says how each code was read."""
    kinds = {
        "an event": (Outcome.FAILURE, Outcome.EXACT),
        "left-censored": (Outcome.LEFT,),
        "interval-censored": (Outcome.INTERVAL,),
        "censored": (Outcome.SURVIVOR,),
    }
    (first, first_kind), *others = [
        (list_codes(codes, spelling), kind)
        for kind, outcomes in kinds.items()
        if (codes := [code for code in spelling if meaning[code] in outcomes])
    ]
    parts = [f"{first} was read as {first_kind}", *(f"{cells} as {kind}" for cells, kind in others)]
    if Outcome.SURVIVOR not in meaning.values():
        parts.append("no unit is censored" if max(meaning.values()) < Outcome.LEFT else "no unit survived")
    hint = " (use --event or --censored to change that)" if is_inferred else ""
    return f"In {column.mention}, {', '.join(parts[:-1])} and {parts[-1]}{hint}."


def _absent_code_error(flag: str, code: str, column: FileColumn, spelling: dict[str, str]) -> InputError:
    return InputError(
        f"{flag} {code} occurs nowhere in {column.mention}, which holds {list_codes(spelling, spelling)}. "
        "Name one of those, or add --status none if every unit failed."
    )


def _named_event_codes(
    column: FileColumn, coding: StatusCoding, named: list[str], spelling: dict[str, str]
) -> set[str] | None:
    """The codes that mean a failure by --event or --censored, which gave the codes `named`."""
    if coding.flag == "--censored" and _none_is_censored(set(spelling), set(named)):
        return set(spelling)
    if absent := [code for code in named if code not in spelling]:
        raise _absent_code_error(coding.flag, absent[0], column, spelling)
    return set(named) if coding.flag == "--event" else spelling.keys() - named


def _evident_event_codes(
    table: Table, column: FileColumn, codes: set[str], explained: set[str], *, has_left: bool
) -> set[str] | None:
    """The `codes` that mean a failure, or None if that is unclear. Those in `explained` are settled."""
    if len(codes) == 1:  # The rows that --where keeps may hold only 1, where the file has 1 and 2.
        codes = {code_of(cell) for cell in column.whole.distinct if not is_missing(cell)} - explained
    if column is adam_censoring_column(table) and all(map(str.isdecimal, codes)):
        return {"0"}
    if explained and codes == {"1"}:  # Beside a code for left-censoring, 1 may be either of the others.
        return None
    if has_left and heading_role(column.heading) != "censoring" and not codes & {"1", *YES}:
        codes = {code for code in codes if not passed_inspection(code)}
    return _infer_event_codes(column.heading, codes)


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


def codes_named(column: FileColumn, coding: StatusCoding | None, present: list[str]) -> list[str]:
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
