"""Decide which column holds the times, the status, the counts and the groups."""

from dataclasses import dataclass

from mcengine._util.status_words import code_of
from mcengine._util.text import join_at_most
from mcengine.errors import InputError
from mcengine.reader.cells import are_row_numbers, holds_row_numbers, is_missing, mostly_numbers
from mcengine.reader.choose.names import find_column
from mcengine.reader.choose.time_column import choose_time
from mcengine.reader.headings import STATUS_ROLES, heading_role, may_count, words_of
from mcengine.reader.request import Request, StatusCoding
from mcengine.reader.table import FileColumn, ReaderMessages, Table, describe_columns, in_quotes
from mcengine.reader.values.bounds import lacks_upper
from mcengine.reader.values.marks import codes_are_marks
from mcengine.reader.values.modes import advice_on_modes, says_no_failure
from mcengine.reader.values.outcomes import refuse_other_censoring
from mcengine.reader.values.status import (
    adam_censoring_column,
    holds_bare_codes,
    holds_field_words,
    holds_status_words,
    occur_as_codes,
)

_MAY_SHARE_A_COLUMN = ({"status", "mode"}, {"group", "system"})


@dataclass(frozen=True)
class Roles:
    """The column chosen for each role, and the columns that have none.

    `time` is the column of ends if there is a `start`, and of lower bounds if there is an `upper`.
    """

    time: FileColumn
    start: FileColumn | None
    status: FileColumn | None
    count: FileColumn | None
    group: FileColumn | None
    unused: list[FileColumn]
    upper: FileColumn | None = None
    entry: FileColumn | None = None
    mode: FileColumn | None = None  # It is the `status` too if there is no other.
    system: FileColumn | None = None

    def labels(self) -> dict[str, str]:
        """The label of the column used for each role, as `Lifetimes.columns` reports it."""
        span: dict[str, FileColumn | None] = {"start": self.start}
        if self.upper:
            span |= {"lower": self.time, "upper": self.upper}
        else:
            span["end" if self.start else "time"] = self.time
        others = ("entry", "status", "count", "group", "mode", "system")
        used = span | {role: getattr(self, role) for role in others}
        return {role: column.label for role, column in used.items() if column}


def choose_columns(table: Table, request: Request, messages: ReaderMessages) -> Roles:
    """Assign the roles: first those that the user named, then the time, the count and the status."""
    named: dict[str, FileColumn] = {}
    for role, name in request.named_columns().items():
        column = find_column(table, role, name)
        for other_role, other in named.items():
            if other is column and {role, other_role} not in _MAY_SHARE_A_COLUMN:
                raise InputError(f"--{other_role} and --{role} both name {column.mention}. Change one.")
        named[role] = column
    unassigned = [column for column in table.columns if column not in named.values()]

    time = (
        named.get("time")
        or named.get("end")
        or named.get("lower")
        or choose_time(table, unassigned, request, messages)
    )
    unassigned = [column for column in unassigned if column is not time]
    count = named.get("count") if request.count is not None else _choose_count(unassigned)
    unassigned = [column for column in unassigned if column is not count]
    status = (
        named.get("status")
        if request.status is not None
        else _choose_status(table, unassigned, time, named, request)
    )
    unassigned = [column for column in unassigned if column is not status]
    if unassigned:
        messages.notes.append(f"Columns not used: {describe_columns(unassigned)}.")
    others = {role: named.get(role) for role in ("start", "group", "upper", "entry", "mode", "system")}
    return Roles(time=time, status=status, count=count, unused=unassigned, **others)


def _choose_count(unassigned: list[FileColumn]) -> FileColumn | None:
    """The column that clearly counts each row's units, or None. A merely possible one raises an error."""
    sure: list[FileColumn] = []
    doubtful: list[FileColumn] = []
    for column in unassigned:
        role = heading_role(column.heading)
        if role == "count":
            if holds_row_numbers(column, 5):
                doubtful.append(column)
            else:
                sure.append(column)
        elif role != "time" and may_count(column.heading) and not holds_row_numbers(column):
            codes = {code_of(cell) for cell in column.distinct}
            is_whole = all(map(str.isdecimal, codes))
            if role in STATUS_ROLES:
                if is_whole and not codes <= {"0", "1"}:
                    doubtful.append(column)
            elif words_of(column.heading) == ["n"] and mostly_numbers(column.cells):
                if is_whole and len(codes) < len(column.cells):
                    sure.append(column)
                else:
                    doubtful.append(column)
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


def _choose_status(
    table: Table,
    unassigned: list[FileColumn],
    time: FileColumn,
    named: dict[str, FileColumn],
    request: Request,
) -> FileColumn | None:
    """The status column, or None if there is none. If the choice is unclear, the error lists the candidates.

    The evidence is tried in order: the CNSR column of a clinical table, a heading such as 'status', cells
    such as 'failed', a column of modes, and lastly bare codes such as 0 and 1.
    """
    coding, mode = request.coding, named.get("mode")
    if request.left and len(holders := _holders_of(request.left, unassigned)) == 1:
        return holders[0]
    if mode and coding and _holders_of(coding, [mode]):
        has_status = any(
            heading_role(each.heading) in STATUS_ROLES or holds_status_words(each)
            for each in _holders_of(coding, unassigned)
        )
        if not has_status:
            return mode
    if coding and _codes_name_marks_or_sheet(table, unassigned, time, coding):
        return None
    headed = [column for column in unassigned if heading_role(column.heading) in STATUS_ROLES]
    if not coding:
        headed = [column for column in headed if not _numbers_the_failures(column)]
    adam = adam_censoring_column(table)
    if coding:  # The user's codes may belong to another column.
        means_adam = not headed and all(map(str.isdecimal, coding.codes))
    else:
        means_adam = not headed or time.heading.upper() == "AVAL"
    if adam in unassigned and means_adam:
        return adam
    if len(headed) > 1 and request.upper is not None:
        headed = [column for column in headed if "trunc" not in column.heading.casefold()] or headed
    if len(headed) > 1:
        headed = [
            column for column in headed if holds_bare_codes(column) or holds_status_words(column)
        ] or headed
    filled = [column for column in unassigned if not all(map(is_missing, column.cells))]
    unexplained = [column for column in filled if heading_role(column.heading) != "covariate"]
    candidates = headed or [
        column for column in unexplained if holds_status_words(column) or holds_field_words(column, request)
    ]
    if len(candidates) == 1:
        return candidates[0]
    if not candidates and not coding:
        if mode and any(is_missing(cell) or says_no_failure(cell) for cell in mode.distinct):
            return mode
        if "upper" in named and lacks_upper(named["upper"]).any():
            return mode  # The bounds show the survivors, so a column of 0 and 1 is a covariate.
    if not candidates:
        candidates = [column for column in unexplained if _may_be_status(column)]
        if len(candidates) == 1 and (coding or set(map(code_of, candidates[0].whole.distinct)) == {"1"}):
            return candidates[0]
    if not candidates:
        if coding:
            raise InputError(
                "status codes were given, but no status column was found. "
                f"Name it with --status: {describe_columns(table.columns + table.annotations)}."
            )
        return mode
    if request.upper is None and not request.left:
        for column in candidates:
            refuse_other_censoring(table, column)
    choices = " or ".join(f"--status {column.argument}" for column in candidates[:4])
    codes = join_at_most(sorted(map(in_quotes, candidates[0].distinct)))
    others = join_at_most([column.mention for column in candidates[1:]])
    also = f", and so may {others}" if others else ""
    with_code = "" if coding else " with --event CODE, the code for a failure"
    raise InputError(
        f"{candidates[0].mention} ({codes}) may be the status{also}. "
        f"Add {choices}{with_code}; or --status none if every unit failed."
        f"{advice_on_modes(candidates[0], request)}"
    )


def _numbers_the_failures(column: FileColumn) -> bool:
    """Whether a column such as 'failure no.' counts the failures up from 1, and so is no status."""
    is_numbered = "#" in column.heading or {"no", "nr", "num", "number"} & set(words_of(column.heading))
    return (
        bool(is_numbered)
        and len(column.distinct) > 3
        and are_row_numbers(column.distinct)
        and column.distinct[0] == "1"
    )


def _holders_of(coding: StatusCoding, columns: list[FileColumn]) -> list[FileColumn]:
    """The columns of few values in which any of the user's codes occurs."""
    codes = {*coding.codes, code_of(coding.unsplit), *([""] if coding.allows_blank else [])}
    return [column for column in columns if occur_as_codes(codes, [column.whole])]


def _codes_name_marks_or_sheet(
    table: Table, unassigned: list[FileColumn], time: FileColumn, coding: StatusCoding
) -> bool:
    """Whether the user's codes name marks on the times or a sheet, rather than values of a status column."""
    if not (
        any(coding.names_survivors(sheet.title) for sheet in table.sheets) or codes_are_marks(time, coding)
    ):
        return False
    if occur_as_codes(coding.codes, unassigned):
        return False
    return not any(heading_role(column.heading) in STATUS_ROLES for column in unassigned)


def _may_be_status(column: FileColumn) -> bool:
    """Whether the column holds bare codes such as 0 and 1, and has no other evident role."""
    role = heading_role(column.heading)
    if role in ("time", "start", "count") or not holds_bare_codes(column.whole):
        return False
    labels_rows = role == "label" or (column.number == 1 and not column.heading and len(column.cells) > 2)
    return not (labels_rows and len(column.distinct) == len(column.cells))
