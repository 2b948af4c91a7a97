"""Failures and survivors in a column each: as two lists of times, or as counts beside one time."""

from dataclasses import replace

from mcengine._status_words import CENSORED_WORDS, code_of
from mcengine.errors import InputError
from mcengine.io.lifetimes.cells import is_duration, is_missing, is_number, mostly, numbers_rows
from mcengine.io.lifetimes.choose.names import find_column
from mcengine.io.lifetimes.headings import EVENT, meaning, speaks_of_survivors, words_of
from mcengine.io.lifetimes.request import Request
from mcengine.io.lifetimes.table import Account, Column, Table, overview
from mcengine.io.lifetimes.values.status import holds_flags

_SURVIVORS = frozenset({"censored", "suspended", "suspension", "suspensions", "survivors", "unfailed"})
_AT_RISK = frozenset({"risk", "entering"})


def stack_states(table: Table, request: Request, account: Account) -> tuple[Table, Request]:
    """The table with a row for each state, and the request that reads it. Other tables pass unchanged."""
    pair = None if request.status is not None or request.end is not None else _find_pair(table, request)
    if pair is None:
        return table, request
    failures, survivors = pair
    named = None if request.as_list is not False else find_column(table, "time", request.time or "")
    others = [column for column in table.columns if column not in pair]
    times = [named] if named else [column for column in others if meaning(column.heading) == "time"]
    hold_counts = bool(times) and times[0] not in pair and not any(meaning(c.heading) == "time" for c in pair)

    rows = range(len(table.positions))
    entries = [(row, column) for row in rows for column in pair if not _is_empty(column.cells[row])]
    is_row_each = [row for row, _ in entries] == list(rows)
    if not hold_counts and not is_row_each:
        _check_two_lists(table, request, pair, entries)
        entries.sort(key=lambda entry: entry[1] is survivors)
    stacked = table.take([row for row, _ in entries])
    number = len(table.columns) + len(table.asides)
    both = f"{failures.label} and {survivors.label}"
    values = Column(number + 1, both, [column.cells[row] for row, column in entries].copy)
    states = Column(number + 2, both, ["S" if column is survivors else "F" for _, column in entries].copy)
    keeps_others = hold_counts or is_row_each
    kept = [column for column in stacked.columns if keeps_others and column.part_of not in pair]
    if hold_counts:
        kept = [column for column in kept if not _AT_RISK & set(words_of(column.heading))]
    stacked.columns, stacked.is_stacked = [*kept, values, states], True
    account.notes.append(
        f"The {'counts' if hold_counts else 'times'} in {failures.mention} were read as failures, and "
        f"those in {survivors.mention} as censored."
    )
    if others and not keeps_others:
        account.notes.append(f"Columns not used: {overview(others)}.")
    request = replace(request, status=states.number, coding=None)
    return stacked, replace(request, count=values.number) if hold_counts else replace(
        request, time=values.number
    )


def _is_empty(cell: str) -> bool:
    return cell in ("", "-", "–", "—", ".", "*") or cell.casefold() in ("na", "nan")


def _holds_amounts(column: Column) -> bool:
    return mostly(lambda cell: is_number(cell) or is_duration(cell), column.cells)


def _find_pair(table: Table, request: Request) -> tuple[Column, Column] | None:
    coding = request.coding
    named = [column for column in table.columns if coding and coding.names_survivors(column.label)]
    if coding and (not named or any(_holds_code(column, coding.codes[0]) for column in table.columns)):
        return None
    survivors = named or [column for column in table.columns if _lists_survivors(column)]
    if not survivors:
        return None
    amounts = [column for column in table.columns if column not in survivors and _holds_amounts(column)]
    failures = [column for column in amounts if EVENT & set(words_of(column.heading))]
    if (
        not named
        and all(map(holds_flags, [*failures, *survivors]))
        and not _beyond_one([*failures, *survivors])
    ):
        return None
    if not named and not _SURVIVORS & set(words_of(survivors[0].heading)):
        failures = [column for column in failures if not holds_flags(column)]
    is_short = any(map(_is_empty, survivors[0].cells))
    if not failures and (named or (is_short and not any(map(holds_flags, amounts)))):
        failures = [column for column in amounts if not numbers_rows(column, 3)]
        if named and request.as_list is False:
            failures = [find_column(table, "time", request.time or "")]
        if len(failures) != 1 and not named:
            return None
    if not failures and not named:
        return None
    if len(failures) != 1 or len(survivors) > 1:
        raise InputError(
            f"failures and survivors seem to lie side by side, but in which columns is unclear: "
            f"{overview(table.columns)}. Keep one column of each; or, if there is a status column, name it "
            "with --status."
        )
    return failures[0], survivors[0]


def _holds_code(column: Column, code: str) -> bool:
    return len(column.distinct) < 50 and code in map(code_of, column.distinct)


def _beyond_one(columns: list[Column]) -> bool:
    """Whether 0, 1 and 2 are counts: two columns of codes would not both have zeros."""
    codes = [set(map(code_of, column.distinct)) for column in columns]
    return len(codes) == 2 and all("0" in each for each in codes) and any("2" in each for each in codes)


def _lists_survivors(column: Column) -> bool:
    words = set(words_of(column.heading))
    if not (
        words & _SURVIVORS or speaks_of_survivors(column.heading) or code_of(column.heading) in CENSORED_WORDS
    ):
        return False
    is_plain = words & _SURVIVORS or words == {"n", "censor"}
    return _holds_amounts(column) and bool(
        is_plain
        or (len(column.heading) > 1 and not holds_flags(column) and any(map(_is_empty, column.cells)))
    )


def _check_two_lists(
    table: Table, request: Request, pair: tuple[Column, Column], entries: list[tuple[int, Column]]
) -> None:
    """Two lists share their rows by chance, so no other column can describe their units."""
    failures, survivors = pair
    stack = "Stack them: one column of times, one of status (F or S) and, if need be, one of counts."
    both = f"{failures.mention} and {survivors.mention}"
    others = [column for column in table.columns if column not in pair and not numbers_rows(column)]
    others = [column for column in others if not all(map(is_missing, column.cells))]
    if request.group is not None or "count" in request.named_columns() or (others and not request.coding):
        raise InputError(
            f"{both} seem to list failures and survivors side by side, and the other columns may belong to "
            f"either. {stack} If the others do not matter, add --censored {survivors.argument}; if one is the "
            "status, name it with --status."
        )
