"""Failures and survivors in a column each: as two lists of times, or as counts beside one time."""

from dataclasses import replace

from mcengine._util.status_words import code_of
from mcengine.errors import InputError
from mcengine.reader.cells import NOTHING, is_amount, mostly, numbers_rows
from mcengine.reader.choose.names import find_column
from mcengine.reader.headings import EVENT, may_count, meaning, speaks_of_survivors, words_of
from mcengine.reader.request import Coding, Request
from mcengine.reader.table import Account, CodedMissing, Column, Table, overview
from mcengine.reader.values.status import holds_flags, occur_as_codes

_SURVIVORS = frozenset({"censored", "suspended", "suspension", "suspensions", "survivors", "unfailed"})
_AT_RISK = frozenset({"risk", "entering"})


def stack_states(table: Table, request: Request, account: Account) -> tuple[Table, Request]:
    """The table with a row for each state, and the request that reads it. Other tables pass unchanged."""
    if request.status is not None or request.end is not None or request.upper is not None:
        return table, request
    pair = _named_pair(table, request, request.coding) if request.coding else _headed_pair(table)
    if pair is None:
        return table, request
    failures, survivors = pair
    others = [column for column in table.columns if column not in pair]
    times = _named_time(table, request) or [column for column in others if meaning(column.heading) == "time"]
    hold_counts = bool(times) and times[0] not in pair and not any(meaning(c.heading) == "time" for c in pair)

    rows = range(len(table.positions))
    is_gap = NOTHING.__contains__ if hold_counts else _is_empty
    entries = [(row, column) for row in rows for column in pair if not is_gap(column.cells[row])]
    is_row_each = [row for row, _ in entries] == list(rows)
    if not hold_counts and not is_row_each:
        _check_two_lists(table, request, pair)
        entries.sort(key=lambda entry: entry[1] is survivors)
    stacked = table.take([row for row, _ in entries])
    number = len(table.columns) + len(table.asides)
    both = f"{failures.label} and {survivors.label}"
    values = Column(number + 1, both, [column.cells[row] for row, column in entries].copy)
    states = Column(
        number + 2, both, ["censored" if column is survivors else "failed" for _, column in entries].copy
    )
    keeps_others = hold_counts or is_row_each
    kept = [column for column in stacked.columns if keeps_others and column.part_of not in pair]
    if hold_counts:
        kept = [column for column in kept if not _AT_RISK & set(words_of(column.heading))]
    stacked.columns, stacked.stacked_from = [*kept, values, states], pair
    account.notes.append(
        f"The {'counts' if hold_counts else 'times'} in {failures.mention} were read as failures, and "
        f"those in {survivors.mention} as censored."
    )
    if others and not keeps_others:
        account.notes.append(f"Columns not used: {overview(others)}.")
    request = replace(request, status=states.number, coding=None)
    if hold_counts:
        return stacked, replace(request, count=values.number)
    return stacked, replace(request, time=values.number)


def _named_time(table: Table, request: Request) -> list[Column]:
    name = request.named_columns().get("time")
    return [] if name is None else [find_column(table, "time", name)]


def _is_empty(cell: str) -> bool:
    if isinstance(cell, CodedMissing):
        return not cell.label
    return cell in NOTHING or cell.casefold() in (".", "*", "na", "nan")


def _holds_amounts(column: Column) -> bool:
    return mostly(is_amount, column.cells)


def _named_pair(table: Table, request: Request, coding: Coding) -> tuple[Column, Column] | None:
    """--censored may name the column of survivors, unless it is a status code too."""
    survivors = [column for column in table.columns if coding.names_survivors(column.label)]
    if not survivors or occur_as_codes(coding.codes[:1], table.columns):
        return None
    if holds_flags(survivors[0]) and not any(map(_heads_failures, table.columns)):
        return None
    amounts = [column for column in table.columns if column not in survivors and _holds_amounts(column)]
    failures = (
        [column for column in amounts if _heads_failures(column)]
        or _named_time(table, request)
        or [column for column in amounts if meaning(column.heading) == "time"]
        or [column for column in amounts if not numbers_rows(column, 3)]
    )
    return _one_of_each(table, failures, survivors)


def _headed_pair(table: Table) -> tuple[Column, Column] | None:
    survivors = [column for column in table.columns if _lists_survivors(column)]
    if not survivors:
        return None
    amounts = [column for column in table.columns if column not in survivors and _holds_amounts(column)]
    failures = [column for column in amounts if _heads_failures(column)]
    if any(map(holds_flags, survivors + failures)) and not _are_tallies(failures + survivors):
        return None
    if not failures and any(map(_is_empty, survivors[0].cells)):
        failures = [column for column in amounts if not numbers_rows(column, 3)]
        if len(failures) != 1 or len(table.columns) > 3:
            return None
    return _one_of_each(table, failures, survivors) if failures else None


def _one_of_each(table: Table, failures: list[Column], survivors: list[Column]) -> tuple[Column, Column]:
    if len(failures) != 1 or len(survivors) != 1:
        raise InputError(
            "failures and survivors seem to lie side by side, but in which columns is unclear: "
            f"{overview(table.columns)}. Keep one column of each; or, if there is a status column, name it "
            "with --status."
        )
    return failures[0], survivors[0]


def _heads_failures(column: Column) -> bool:
    return bool(EVENT & set(words_of(column.heading))) and not speaks_of_survivors(column.heading)


def _are_tallies(columns: list[Column]) -> bool:
    """Whether two columns of small numbers are counts, and not status codes."""
    if len(columns) != 2:
        return False
    are_plural = all(
        may_count(column.heading) or words_of(column.heading)[-1].endswith("ns") for column in columns
    )
    codes = [set(map(code_of, column.distinct)) for column in columns]
    goes_past_one = all("0" in each for each in codes) and not codes[0] | codes[1] <= {"0", "1"}
    return are_plural or goes_past_one


def _lists_survivors(column: Column) -> bool:
    """A heading such as 'runout' may mean something else, unless its column is short."""
    if column.heading.casefold() in ("suspensions", "survivors") and not any(column.cells):
        return True
    if _SURVIVORS & set(words_of(column.heading)):
        return _holds_amounts(column)
    if not speaks_of_survivors(column.heading) or not _holds_amounts(column):
        return False
    return (
        may_count(column.heading)
        or "withdrawn" in words_of(column.heading)
        or any(map(_is_empty, column.cells))
    )


def _check_two_lists(table: Table, request: Request, pair: tuple[Column, Column]) -> None:
    """Two lists share their rows by chance, so no other column can describe their units."""
    for column in pair:
        gaps = list(map(_is_empty, column.cells))
        if True in gaps and not all(gaps[gaps.index(True) :]):
            raise table.refusal(column, gaps.index(True), "time", "is missing. Fill it in, or close the gap.")
    others = [column for column in table.columns if column not in pair and not numbers_rows(column)]
    # Numbers may be counts. Full rows may each be one unit, with the times of two possible ends.
    are_full = not any(_is_empty(column.cells[-1]) for column in pair)
    may_matter = not request.coding and any(are_full or _holds_amounts(column) for column in others)
    if may_matter or request.group is not None or "count" in request.named_columns():
        failures, survivors = pair
        raise InputError(
            f"{failures.mention} and {survivors.mention} seem to list failures and survivors side by side, "
            "and the other columns may belong to either. Stack them: one column of times, one of status "
            "(F or S) and, if need be, one of counts. If they are two separate lists and the others do not "
            f"matter, add --censored {survivors.argument}; if one is the status, name it with --status."
        )
