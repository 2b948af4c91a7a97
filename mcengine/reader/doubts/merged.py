"""Warn about, or refuse, merged cells whose value may not belong to every row or column that they cover."""

from collections.abc import Iterator

from mcengine._util.status_words import CENSORED_WORDS, EVENT_WORDS, code_of
from mcengine.errors import InputError
from mcengine.reader.cells import holds_row_numbers, is_amount, is_amount_or_date, mostly
from mcengine.reader.choose.roles import Roles
from mcengine.reader.doubts.reading import FileReading
from mcengine.reader.headings import names_an_identifier
from mcengine.reader.table import FileColumn, Table

_UNMERGE = "Unmerge the cells, and give each its own value."


def refuse_shared_cells(table: Table, roles: Roles) -> None:
    """Refuse a number or a date that is merged across two columns, and a count that is merged over rows."""
    stacked = dict.fromkeys(table.stacked_from, "count" if roles.count else "time")
    used = {
        roles.time: "end" if roles.start else "time",
        roles.start: "start",
        roles.upper: "upper bound",
        roles.entry: "entry",
        roles.count: "count",
    }
    for column, role in (used | {roles.status: "status"} | stacked).items():
        if column is None or column.merged is None:
            continue
        for index, position in enumerate(table.positions):
            is_sideways = position in column.merged.from_the_left
            if is_sideways and (column in stacked or not _may_span_columns(column.cells[index], role)):
                fault = "is merged with the column to its left, so it may belong to either"
            elif role == "count" and position in column.merged.from_above:
                fault = "is merged over several rows, so it may count each of them or all together"
            else:
                continue
            raise InputError(f"{table.place(index)}, {column.mention}: the {role} {fault}. {_UNMERGE}")


def _may_span_columns(cell: str, role: str) -> bool:
    """Whether a cell makes sense across two columns, as 'still running' does across end and status."""
    if role == "status":
        return code_of(cell) in EVENT_WORDS | CENSORED_WORDS
    return not is_amount_or_date(cell)


def time_over_several_rows(reading: FileReading) -> Iterator[str]:
    """Warn if a time is merged over several rows, which may be several units or only one."""
    table, roles = reading.table, reading.roles
    if reading.request.count is not None:
        return
    times = table.stacked_from if table.stacked_from and not roles.count else (roles.time,)
    for column in (*times, roles.start):
        if column and column.merged and column.merged.without_a_row:
            yield (
                f"a cell of {column.mention} is merged down over row {min(column.merged.without_a_row)}, "
                "which holds nothing else and was not read as a unit. If it is one, unmerge the cells and "
                "repeat the value; if not, add --count none."
            )
            break
    for time in times:
        if time.merged is None:
            continue
        identifying = [column for column in table.columns if _tells_units_apart(column, roles)]
        if time in table.stacked_from:  # In lists side by side, the other list's cell is another unit's.
            identifying = [column for column in identifying if column is not roles.status]
        for position in table.positions:
            if position in time.merged.from_above and all(
                _is_from_above(each, position) for each in identifying
            ):
                yield (
                    f"row {position} shares a merged cell of {time.mention} with the row above, and was read "
                    "as another unit. If the rows describe one unit, keep only the first; if not, add "
                    "--count none."
                )
                break


def _tells_units_apart(column: FileColumn, roles: Roles) -> bool:
    """Whether separate cells in this column would show that two rows are different units."""
    is_used = column in (roles.start, roles.status, roles.count, roles.group, roles.upper, roles.mode)
    is_first = column.number == 1 and column is not roles.time
    return is_used or is_first or names_an_identifier(column.heading) or holds_row_numbers(column, 3)


def _is_from_above(column: FileColumn, position: int) -> bool:
    return column.merged is not None and position in column.merged.from_above


def hidden_values(reading: FileReading) -> Iterator[str]:
    """Warn if a value was read that is hidden under a merged cell, where old values may remain."""
    table, roles = reading.table, reading.roles
    for column in (*table.columns, *table.stacked_from):
        may_matter = column not in roles.unused or reading.request.where
        if may_matter and column.merged and column.merged.hiding_a_value:
            yield (
                f"row {min(column.merged.hiding_a_value)} of {column.mention} has a value of its own under a "
                f"merged cell, and that was read in place of the one that the sheet shows. {_UNMERGE}"
            )


def shared_heading(reading: FileReading) -> Iterator[str]:
    """Warn if the heading of the times is merged over another numeric column, which was not read."""
    time = reading.roles.time
    if reading.request.time is not None or reading.request.end is not None:
        return
    for column in reading.unexplained:
        if (
            column.shares_heading_of == time.number
            and column.sampled_distinct_count > 2
            and mostly(is_amount, column.cells)
        ):
            yield (
                f"the heading of {time.mention} is merged over {column.mention} too, which was not read. "
                f"Give each column a heading of its own, or name the times with --time {time.number} or "
                f"--time {column.number}."
            )
