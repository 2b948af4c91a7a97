"""Decide which column holds the times, the status, the counts and the groups."""

from dataclasses import dataclass

from mcengine._util.status_words import code_of
from mcengine._util.text import join_at_most
from mcengine.errors import InputError
from mcengine.reader.cells import is_missing, mostly_numbers, numbers_rows
from mcengine.reader.choose.names import find_column
from mcengine.reader.choose.time_column import choose_time
from mcengine.reader.headings import STATUS_MEANINGS, may_count, meaning, words_of
from mcengine.reader.request import Coding, Request
from mcengine.reader.table import Account, Column, Table, overview, shown
from mcengine.reader.values.marks import names_marks
from mcengine.reader.values.status import (
    adam_censoring,
    holds_flags,
    holds_status_words,
    occur_as_codes,
    refuse_other_censoring,
)


@dataclass(frozen=True)
class Roles:
    """`time` is the column of ends if there is a `start`, and of lower bounds if there is an `upper`."""

    time: Column
    start: Column | None
    status: Column | None
    count: Column | None
    group: Column | None
    unused: list[Column]
    upper: Column | None = None

    def labels(self) -> dict[str, str]:
        span = {"time": self.time}
        if self.start:
            span = {"start": self.start, "end": self.time}
        elif self.upper:
            span = {"lower": self.time, "upper": self.upper}
        used = span | {"status": self.status, "count": self.count, "group": self.group}
        return {role: column.label for role, column in used.items() if column}


def choose_columns(table: Table, request: Request, account: Account) -> Roles:
    named: dict[str, Column] = {}
    for role, name in request.named_columns().items():
        column = find_column(table, role, name)
        for other_role, other in named.items():
            if other is column:
                raise InputError(f"--{other_role} and --{role} both name {column.mention}. Change one.")
        named[role] = column
    free = [column for column in table.columns if column not in named.values()]

    time = (
        named.get("time")
        or named.get("end")
        or named.get("lower")
        or choose_time(table, free, request, account)
    )
    free = [column for column in free if column is not time]
    count = named.get("count") if request.count is not None else _choose_count(free)
    free = [column for column in free if column is not count]
    status = named.get("status") if request.status is not None else _choose_status(table, free, time, request)
    free = [column for column in free if column is not status]
    if free:
        account.notes.append(f"Columns not used: {overview(free)}.")
    return Roles(time, named.get("start"), status, count, named.get("group"), free, named.get("upper"))


def _choose_count(free: list[Column]) -> Column | None:
    sure: list[Column] = []
    doubtful: list[Column] = []
    for column in free:
        role = meaning(column.heading)
        if role == "count":
            (doubtful if numbers_rows(column, 5) else sure).append(column)
        elif role != "time" and may_count(column.heading) and not numbers_rows(column):
            codes = {code_of(cell) for cell in column.distinct}
            is_whole = all(map(str.isdecimal, codes))
            if role in STATUS_MEANINGS:
                if is_whole and not codes <= {"0", "1"}:
                    doubtful.append(column)
            elif words_of(column.heading) == ["n"] and mostly_numbers(column.cells):
                (sure if is_whole and len(codes) < len(column.cells) else doubtful).append(column)
            elif is_whole and "1" in codes:
                doubtful.append(column)
    if len(sure) == 1:
        return sure[0]
    if candidates := sure or doubtful:
        raise InputError(
            f"{candidates[0].mention} may count the units of each row. Add "
            f"{' or '.join(f'--count {column.argument}' for column in candidates)}, "
            "or --count none if each row is one unit."
        )
    return None


def _choose_status(table: Table, free: list[Column], time: Column, request: Request) -> Column | None:
    coding = request.coding
    if coding and _names_something_else(table, free, time, coding):
        return None
    headed = [column for column in free if meaning(column.heading) in STATUS_MEANINGS]
    adam = adam_censoring(table)
    if coding:  # the codes may be those of another column
        means_adam = not headed and all(map(str.isdecimal, coding.codes))
    else:
        means_adam = not headed or time.heading.upper() == "AVAL"
    if adam in free and means_adam:
        return adam
    if len(headed) > 1:
        headed = [column for column in headed if holds_flags(column) or holds_status_words(column)] or headed
    filled = [column for column in free if not all(map(is_missing, column.cells))]
    unexplained = [column for column in filled if meaning(column.heading) != "covariate"]
    candidates = headed or [column for column in unexplained if holds_status_words(column)]
    if len(candidates) == 1:
        return candidates[0]
    if not candidates:
        candidates = [column for column in unexplained if _may_be_status(column)]
        if len(candidates) == 1 and (coding or set(map(code_of, candidates[0].whole.distinct)) == {"1"}):
            return candidates[0]
    if not candidates:
        if coding:
            raise InputError(
                "status codes were given, but no status column was found. "
                f"Name it with --status: {overview(table.columns + table.asides)}."
            )
        return None
    for column in candidates:
        refuse_other_censoring(table, column)
    choices = " or ".join(f"--status {column.argument}" for column in candidates[:4])
    codes = join_at_most(sorted(map(shown, candidates[0].distinct)))
    rivals = join_at_most([column.mention for column in candidates[1:]])
    with_code = "" if coding else " with --event CODE, the code for a failure"
    raise InputError(
        f"{candidates[0].mention} ({codes}) may be the status{', and so may ' + rivals if rivals else ''}. "
        f"Add {choices}{with_code}; or --status none if every unit failed."
    )


def _names_something_else(table: Table, free: list[Column], time: Column, coding: Coding) -> bool:
    """Whether the codes are marks on the times, or a sheet, and occur in no column."""
    if not (any(coding.names_survivors(sheet.title) for sheet in table.sheets) or names_marks(time, coding)):
        return False
    if occur_as_codes(coding.codes, free):
        return False
    return not any(meaning(column.heading) in STATUS_MEANINGS for column in free)


def _may_be_status(column: Column) -> bool:
    role = meaning(column.heading)
    if role in ("time", "start", "count") or not holds_flags(column.whole):
        return False
    labels_rows = role == "label" or (column.number == 1 and not column.heading and len(column.cells) > 2)
    return not (labels_rows and len(column.distinct) == len(column.cells))
