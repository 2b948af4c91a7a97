"""Find the column of times when the user has not named it."""

from mcengine.errors import InputError
from mcengine.io.lifetimes.cells import counts_rows, is_date, mostly_numbers
from mcengine.io.lifetimes.headings import meaning
from mcengine.io.lifetimes.numbers import ONLY_RIGHT_CENSORING, USE_DURATIONS
from mcengine.io.lifetimes.status import code_of, holds_flags
from mcengine.io.lifetimes.table import Column, Table, overview, shown, spread


def _holds_dates(column: Column) -> bool:
    sample = spread(column.cells)
    return meaning(column.heading) == "date" or 2 * sum(map(is_date, sample)) > len(sample)


def choose_time(table: Table, free: list[Column], notes: list[str]) -> Column:
    if len(table.columns) == len(free) == 1 and meaning(free[0].heading) != "date":
        return free[0]
    _refuse_intervals(free)

    headed = [column for column in free if meaning(column.heading) == "time"]
    candidates = [column for column in headed if mostly_numbers(column.cells)] or headed
    if len(candidates) == 1 and not (len(table.positions) > 3 and holds_flags(candidates[0])):
        return candidates[0]

    dates = [column for column in free if _holds_dates(column)]
    numeric = [column for column in free if column not in dates and mostly_numbers(column.cells)]
    if len(candidates) < 2:
        has_headings = any(column.heading for column in table.columns)
        possible = [column for column in numeric if not (has_headings and _has_other_role(column))]
        if len(possible) == 1 and not dates and not headed:
            notes.append(
                f"The times were taken from {possible[0].mention}, the only one that could hold them."
            )
            return possible[0]
        candidates = possible if dates else possible or numeric
    if dates and not candidates:
        raise InputError(
            f"{table.place(0)}, {dates[0].mention}: {shown(dates[0].cells[0])} is a date. {USE_DURATIONS}"
        )
    raise _ask_for_time(table, candidates, bool(dates))


def _refuse_intervals(free: list[Column]) -> None:
    def numeric(role: str) -> list[Column]:
        return [column for column in free if meaning(column.heading) == role and mostly_numbers(column.cells)]

    cure = f"{ONLY_RIGHT_CENSORING} If one column holds whole, exact lifetimes, name it with --time."
    if len(bounds := numeric("bound")) > 1:
        raise InputError(
            f"{bounds[0].mention} and {bounds[1].mention} look like interval-censored data. {cure}"
        )
    for column in numeric("start"):
        if any(code_of(cell) != "0" for cell in column.distinct):
            raise InputError(
                f"{column.mention} suggests interval-censored data, or units that entered late. {cure}"
            )


def _has_other_role(column: Column) -> bool:
    if meaning(column.heading) in ("label", "covariate", "count", "start") or holds_flags(column):
        return True
    return (not column.heading and column.number == 1) or (
        len(column.cells) > 3 and counts_rows(column.cells)
    )


def _ask_for_time(table: Table, candidates: list[Column], has_dates: bool) -> InputError:
    first = table.columns[0]
    if not first.heading and meaning(first.cells[0]) == "time" and not mostly_numbers(first.cells):
        return InputError(f"the table runs sideways from {table.place(0)}. Transpose it: one unit a row.")
    if not candidates:
        return InputError(f"no column holds times. Name one with --time: {overview(table.columns)}.")
    likely = [column for column in candidates if not holds_flags(column)] or candidates
    headings = [column.heading for column in table.columns]
    choices = " or ".join(
        f"--time {column.argument if headings.count(column.heading) == 1 else column.number}"
        for column in likely[:4]
    )
    message = f"which column holds the times is unclear: {overview(candidates)}. Add {choices}."
    if has_dates:
        message += f" Dates cannot be used. {USE_DURATIONS}"
    if not any(headings):
        if flags := [column for column in candidates if column not in likely]:
            message += (
                f" If {flags[0].mention} is the status, add --status {flags[0].number} and --event CODE."
            )
        message += " If every number is a lifetime, add --time all."
        if table.delimiter == "," and len(table.columns) == 2:
            message += " If the commas are decimal marks, add --decimal , instead."
    return InputError(message)
