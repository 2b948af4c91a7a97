"""Convert a table with separate columns for failures and survivors to one with a status column.

The two columns may be two lists of times, or two counts for each time, as in a life table.
"""

from dataclasses import replace

from mcengine._util.status_words import code_of
from mcengine.errors import InputError
from mcengine.reader.cells import EMPTY_CELLS, holds_row_numbers, is_amount, mostly
from mcengine.reader.choose.names import find_column
from mcengine.reader.headings import EVENT_HEADINGS, heading_role, may_count, mentions_censoring, words_of
from mcengine.reader.request import Request, StatusCoding
from mcengine.reader.table import CodedMissing, FileColumn, ReaderMessages, Table, describe_columns
from mcengine.reader.values.status import holds_bare_codes, occur_as_codes

_SURVIVORS = frozenset({"censored", "suspended", "suspension", "suspensions", "survivors", "unfailed"})
_AT_RISK = frozenset({"risk", "entering"})


def stack_side_by_side(table: Table, request: Request, messages: ReaderMessages) -> tuple[Table, Request]:
    """Stack a column of failures and one of survivors into a column of values and a column of status.

    The result is the new table and a request that names its new columns. A table without such a pair of
    columns is returned unchanged.
    """
    if request.status is not None or request.end is not None or request.upper is not None:
        return table, request
    pair = _named_pair(table, request, request.coding) if request.coding else _headed_pair(table)
    if pair is None:
        return table, request
    failures, survivors = pair
    others = [column for column in table.columns if column not in pair]
    times = _named_time(table, request) or [
        column for column in others if heading_role(column.heading) == "time"
    ]
    hold_counts = (
        bool(times) and times[0] not in pair and not any(heading_role(c.heading) == "time" for c in pair)
    )

    rows = range(len(table.positions))
    is_gap = EMPTY_CELLS.__contains__ if hold_counts else _is_empty
    entries = [(row, column) for row in rows for column in pair if not is_gap(column.cells[row])]
    has_one_entry_per_row = [row for row, _ in entries] == list(rows)
    if not hold_counts and not has_one_entry_per_row:
        _check_two_lists(table, request, pair)
        entries.sort(key=lambda entry: entry[1] is survivors)  # failures first
    stacked = table.take([row for row, _ in entries])
    number = len(table.columns) + len(table.annotations)
    both = f"{failures.label} and {survivors.label}"
    values = FileColumn(number + 1, both, [column.cells[row] for row, column in entries].copy)
    states = FileColumn(
        number + 2, both, ["censored" if column is survivors else "failed" for _, column in entries].copy
    )
    keeps_others = hold_counts or has_one_entry_per_row
    kept = [column for column in stacked.columns if keeps_others and column.part_of not in pair]
    if hold_counts:
        kept = [column for column in kept if not _AT_RISK & set(words_of(column.heading))]
    stacked.columns, stacked.stacked_from = [*kept, values, states], pair
    messages.notes.append(
        f"The {'counts' if hold_counts else 'times'} in {failures.mention} were read as failures, and "
        f"those in {survivors.mention} as censored."
    )
    if others and not keeps_others:
        messages.notes.append(f"Columns not used: {describe_columns(others)}.")
    left = request.left
    if left and find_column(table, "left", left.unsplit) is failures:
        left = StatusCoding.of("--left", "failed")
        messages.notes.append("The failures were read as left-censored: found already failed at their times.")
    elif left:
        raise InputError(f"--left must name the failures, which are in {failures.mention}. Correct it.")
    request = replace(request, status=states.number, coding=None, left=left)
    if hold_counts:
        return stacked, replace(request, count=values.number)
    return stacked, replace(request, time=values.number)


def _named_time(table: Table, request: Request) -> list[FileColumn]:
    """The column that --time names, as a list of one, or an empty list."""
    name = request.named_columns().get("time")
    return [] if name is None else [find_column(table, "time", name)]


def _is_empty(cell: str) -> bool:
    """Whether a cell only pads the shorter of two lists."""
    if isinstance(cell, CodedMissing):
        return not cell.label
    return cell in EMPTY_CELLS or cell.casefold() in (".", "*", "na", "nan")


def _holds_amounts(column: FileColumn) -> bool:
    return mostly(is_amount, column.cells)


def _named_pair(table: Table, request: Request, coding: StatusCoding) -> tuple[FileColumn, FileColumn] | None:
    """The columns of failures and of survivors, if --censored names a column and is not a status code too."""
    survivors = [column for column in table.columns if coding.names_survivors(column.label)]
    if not survivors or occur_as_codes(coding.codes[:1], table.columns):
        return None
    if holds_bare_codes(survivors[0]) and not any(map(_has_failure_heading, table.columns)):
        return None
    amounts = [column for column in table.columns if column not in survivors and _holds_amounts(column)]
    failures = (
        [column for column in amounts if _has_failure_heading(column)]
        or _named_time(table, request)
        or [column for column in amounts if heading_role(column.heading) == "time"]
        or [column for column in amounts if not holds_row_numbers(column, 3)]
    )
    return _one_of_each(table, failures, survivors)


def _headed_pair(table: Table) -> tuple[FileColumn, FileColumn] | None:
    """The columns of failures and of survivors, if their headings identify them."""
    survivors = [column for column in table.columns if _lists_survivors(column)]
    if not survivors:
        return None
    amounts = [column for column in table.columns if column not in survivors and _holds_amounts(column)]
    failures = [column for column in amounts if _has_failure_heading(column)]
    if any(map(holds_bare_codes, survivors + failures)) and not _are_counts(failures + survivors):
        return None
    if not failures and any(map(_is_empty, survivors[0].cells)):
        failures = [column for column in amounts if not holds_row_numbers(column, 3)]
        if len(failures) != 1 or len(table.columns) > 3:
            return None
    return _one_of_each(table, failures, survivors) if failures else None


def _one_of_each(
    table: Table, failures: list[FileColumn], survivors: list[FileColumn]
) -> tuple[FileColumn, FileColumn]:
    """The only candidate for each of the two columns. Any other number of candidates is an error."""
    if len(failures) != 1 or len(survivors) != 1:
        raise InputError(
            "failures and survivors seem to lie side by side, but in which columns is unclear: "
            f"{describe_columns(table.columns)}. Keep one column of each; or, if there is a status column, "
            f"name it with --status."
        )
    return failures[0], survivors[0]


def _has_failure_heading(column: FileColumn) -> bool:
    """Whether the column's heading mentions failures and not censoring."""
    return bool(EVENT_HEADINGS & set(words_of(column.heading))) and not mentions_censoring(column.heading)


def _are_counts(columns: list[FileColumn]) -> bool:
    """Whether two columns of small numbers are counts, and not status codes."""
    if len(columns) != 2:
        return False
    are_plural = all(
        may_count(column.heading) or words_of(column.heading)[-1].endswith("ns") for column in columns
    )
    codes = [set(map(code_of, column.distinct)) for column in columns]
    goes_past_one = all("0" in each for each in codes) and not codes[0] | codes[1] <= {"0", "1"}
    return are_plural or goes_past_one


def _lists_survivors(column: FileColumn) -> bool:
    """Whether the column holds the times or the counts of survivors.

    A heading such as 'runout' may mean something else, so it needs further evidence, such as empty cells.
    """
    if column.heading.casefold() in ("suspensions", "survivors") and not any(column.cells):
        return True
    if _SURVIVORS & set(words_of(column.heading)):
        return _holds_amounts(column)
    if not mentions_censoring(column.heading) or not _holds_amounts(column):
        return False
    return (
        may_count(column.heading)
        or "withdrawn" in words_of(column.heading)
        or any(map(_is_empty, column.cells))
    )


def _check_two_lists(table: Table, request: Request, pair: tuple[FileColumn, FileColumn]) -> None:
    """Refuse two lists of times if either has a gap, or if another column may describe their units.

    Two separate lists share their rows only by chance, so a group or a count cannot be assigned to either.
    """
    for column in pair:
        gaps = list(map(_is_empty, column.cells))
        if True in gaps and not all(gaps[gaps.index(True) :]):
            raise table.cell_error(
                column, gaps.index(True), "time", "is missing. Fill it in, or close the gap."
            )
    others = [column for column in table.columns if column not in pair and not holds_row_numbers(column)]
    # Another numeric column may hold counts. And if both lists are full, each row may instead be one unit
    # with the times of two competing outcomes.
    are_full = not any(_is_empty(column.cells[-1]) for column in pair)
    may_matter = not request.coding and any(are_full or _holds_amounts(column) for column in others)
    if may_matter or request.named_columns().keys() & {"group", "count", "entry", "mode", "system"}:
        failures, survivors = pair
        raise InputError(
            f"{failures.mention} and {survivors.mention} seem to list failures and survivors side by side, "
            "and the other columns may belong to either. Stack them: one column of times, one of status "
            "(F or S) and, if need be, one of counts. If they are two separate lists and the others do not "
            f"matter, add --censored {survivors.argument}; if one is the status, name it with --status."
        )
