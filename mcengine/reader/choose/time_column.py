"""Find the column of times when the user has not named it."""

import re

from mcengine._util.status_words import code_of
from mcengine._util.text import join_at_most
from mcengine.errors import InputError
from mcengine.reader.cells import holds_row_numbers, is_date, is_duration, is_number, mostly, mostly_numbers
from mcengine.reader.choose.date_columns import advice_on_dates, holds_dates
from mcengine.reader.headings import (
    clearly_names_lifetimes,
    heading_role,
    may_name_lifetimes,
    names_a_covariate,
    names_an_upper_bound,
)
from mcengine.reader.request import Request
from mcengine.reader.table import (
    FileColumn,
    ReaderMessages,
    Table,
    describe_columns,
    evenly_sampled,
    in_quotes,
)
from mcengine.reader.values.bounds import advice_on_bounds
from mcengine.reader.values.status import adam_censoring_column, holds_bare_codes


def choose_time(
    table: Table, unassigned: list[FileColumn], request: Request, messages: ReaderMessages
) -> FileColumn:
    """The column of lifetimes among the `unassigned` columns, which have no role yet.

    It is the only one with a heading for a time, or else the only numeric one without another evident role.
    If there is no single candidate, the error says which flags to add.
    """
    if table.is_list or (
        len(table.columns) == len(unassigned) == 1 and heading_role(unassigned[0].heading) != "date"
    ):
        return table.columns[0]
    _refuse_intervals(unassigned, request)
    if len(table.positions) == 1 and not any(column.heading for column in unassigned):
        _refuse_a_garbled_list(table)

    headed = [column for column in unassigned if heading_role(column.heading) == "time"]
    if value := _adam_value(table, unassigned, headed):
        return value
    candidates = [column for column in headed if mostly_numbers(column.cells)]
    candidates = candidates or [column for column in headed if mostly(is_duration, column.cells)] or headed
    dates = [column for column in unassigned if holds_dates(column)]
    is_dated = any(map(_is_full_of_dates, dates))
    if len(dates) == 1 and not is_dated:
        dates = []
    if len(dates) > 1:  # Headings such as "start time" and "end time" may stand over dates.
        candidates = [column for column in candidates if column not in dates or mostly_numbers(column.cells)]
    if len(candidates) == 1 and not (len(table.positions) > 3 and holds_bare_codes(candidates[0])):
        return candidates[0]

    numeric = [column for column in unassigned if column not in dates and mostly_numbers(column.cells)]
    if len(candidates) < 2:
        has_headings = any(column.heading for column in table.columns)
        possible = [column for column in numeric if not (has_headings and _has_other_role(column))]
        if not possible or all(map(holds_bare_codes, possible)):
            possible = [column for column in unassigned if mostly(is_duration, column.cells)] or possible
        if len(possible) == 1 and not is_dated and not headed:
            messages.notes.append(
                f"The times were taken from {possible[0].mention}, the only one that could hold them."
            )
            return possible[0]
        candidates = possible
    if dates and not any(may_name_lifetimes(column.heading) for column in candidates):
        raise InputError(
            f"{table.place(0)}, {dates[0].mention}: {in_quotes(dates[0].cells[0])} is a date. "
            f"{advice_on_dates(dates)} If a column holds the lifetimes themselves, name it with --time."
        )
    raise _ask_for_time(table, candidates, dates)


def _refuse_a_garbled_list(table: Table) -> None:
    """Refuse a single row that looks like a list of numbers with a typing error in it."""
    cells = [column.cells[0] for column in table.columns if re.search(r"\d", column.cells[0])]
    odd = [cell for cell in cells if not is_number(cell)]
    if odd and len(cells) > 2:
        raise InputError(
            f"{table.place(0)} seems to be a list, but {in_quotes(odd[0])} is not a number. Correct it."
        )


def _is_full_of_dates(column: FileColumn) -> bool:
    """Whether the column certainly holds dates, which is a stricter test than `holds_dates`."""
    sample = evenly_sampled(column.cells)
    if column.calendar and column.calendar.counts_periods:
        return column.calendar.unit != "years"  # A year is just as often a covariate.
    return heading_role(column.heading) == "date" or 2 * sum(map(is_date, sample)) > len(sample)


def _adam_value(table: Table, unassigned: list[FileColumn], headed: list[FileColumn]) -> FileColumn | None:
    """The AVAL column, if this is a CDISC ADaM time-to-event (ADTTE) table with no clearer times.

    A table with several endpoints is refused, unless the user selects one or groups by them.
    """
    by_name = {column.heading.upper(): column for column in unassigned}
    if "AVAL" not in by_name or not adam_censoring_column(table):
        return None
    if any(clearly_names_lifetimes(column.heading) and mostly_numbers(column.cells) for column in headed):
        return None
    endpoint = by_name.get("PARAMCD") or by_name.get("PARAM")
    is_grouped = any(
        column.heading.upper() in ("PARAMCD", "PARAM") for column in table.columns if column not in unassigned
    )
    if endpoint and len(set(map(code_of, endpoint.distinct))) > 1 and not is_grouped:
        whose = " for the subjects of column 'USUBJID'" if "USUBJID" in by_name else ""
        names = join_at_most([in_quotes(each) for each in endpoint.distinct])
        raise InputError(
            f"{endpoint.mention} holds several endpoints ({names}){whose}. "
            f"Pick one, as in --where {endpoint.first_condition}, or add --group {endpoint.argument}."
        )
    return by_name["AVAL"]


def _refuse_intervals(unassigned: list[FileColumn], request: Request) -> None:
    """Refuse headings that suggest interval censoring or left truncation, unless --start is given."""

    def numeric(role: str) -> list[FileColumn]:
        return [
            column
            for column in unassigned
            if heading_role(column.heading) == role and mostly_numbers(column.cells)
        ]

    if request.start is not None:
        return
    if len(bounds := numeric("bound")) > 1:
        lower, upper = sorted(bounds[:2], key=lambda column: names_an_upper_bound(column.heading))
        raise InputError(
            f"{lower.mention} and {upper.mention} look like interval-censored data. "
            f"{advice_on_bounds(lower, upper)} If they are not bounds, add --start none and name the "
            "lifetimes with --time."
        )
    for column in numeric("start"):
        if request.entry is None and any(code_of(cell) != "0" for cell in column.distinct):
            raise InputError(
                f"{column.mention} suggests interval-censored data, or units that entered late (left "
                f"truncation). If it holds the ages at entry, add --entry {column.argument}; if the last "
                f"ages at which units were seen working, add --lower {column.argument} --upper COLUMN. If "
                f"each unit was new at that reading, add --start {column.argument} --end COLUMN; if the "
                "column is irrelevant, add --start none."
            )


def _has_other_role(column: FileColumn) -> bool:
    """Whether a numeric column is evidently not the times, but identifiers, codes, counts or a covariate."""
    if heading_role(column.heading) in ("label", "covariate", "count", "start") or holds_bare_codes(column):
        return True
    return (not column.heading and column.number == 1) or holds_row_numbers(column, 4)


def _ask_for_time(table: Table, candidates: list[FileColumn], dates: list[FileColumn]) -> InputError:
    """The error that lists the possible columns of times, with the flags that would settle the choice."""
    first = table.columns[0]
    if not first.heading and heading_role(first.cells[0]) == "time" and not mostly_numbers(first.cells):
        return InputError(
            f"the table runs sideways from {table.place(0)}. Transpose it, so that each row is one unit."
        )
    if not candidates:
        return InputError(f"no column holds times. Name one with --time: {describe_columns(table.columns)}.")
    likely = (
        [column for column in candidates if may_name_lifetimes(column.heading)]
        or [
            column
            for column in candidates
            if not holds_bare_codes(column) and not names_a_covariate(column.heading)
        ]
        or candidates
    )
    headings = [column.heading for column in table.columns]
    choices = " or ".join(
        f"--time {column.argument if headings.count(column.heading) == 1 else column.number}"
        for column in likely
    )
    if len(likely) > 4:
        choices = "--time and the column's name"
    message = f"which column holds the times is unclear: {describe_columns(candidates)}. Add {choices}."
    if len(dates) > 1:
        message += f" Or use the dates. {advice_on_dates(dates)}"
    if any(headings) and len(likely) == 2:
        message += f" They may be inspections before and after each failure. {advice_on_bounds(*likely)}"
    if not any(headings):
        if flags := [column for column in candidates if column not in likely]:
            message += (
                f" If {flags[0].mention} is the status, add --status {flags[0].number} and --event CODE."
            )
        else:
            message += " If every number is a lifetime, add --time all."
        if table.delimiter == "," and len(table.columns) == 2:
            message += " If the commas are decimal marks, add --decimal , instead."
    elif len(likely) == len(table.columns) == 2:
        message += " If one of them lists survivors, name it with --censored."
    return InputError(message)
