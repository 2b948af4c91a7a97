"""The whole journey from a path to lifetimes."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from mcengine._util import limits
from mcengine._util.text import join_at_most
from mcengine._util.types import Flags, Floats
from mcengine.errors import InputError, warn
from mcengine.reader.cells import is_missing
from mcengine.reader.choose.names import pick_rows
from mcengine.reader.choose.roles import Roles, choose_columns
from mcengine.reader.choose.side_by_side import stack_states
from mcengine.reader.doubts import Reading, find_doubts
from mcengine.reader.doubts.merged import refuse_shared_cells
from mcengine.reader.load.formats import load
from mcengine.reader.load.layout import find_table
from mcengine.reader.request import Codes, Coding, ColumnName, Moment, Request, conditions
from mcengine.reader.table import Account, Column, Table, Uncalculated, shown
from mcengine.reader.values.bounds import read_bounds
from mcengine.reader.values.numbers import read_counts, refuse_first
from mcengine.reader.values.open_ends import open_ends
from mcengine.reader.values.spans import read_spans
from mcengine.reader.values.status import read_events
from mcengine.reader.values.times import read_times

_REAL_GROUPS = ("none", "unknown")  # elsewhere these are words for a missing value
_LONGEST_GROUP_NAME = 200  # every element of a NumPy string array is as wide as the longest


@dataclass(frozen=True, eq=False)
class Lifetimes:
    """The units of a file, in its order and with counts expanded.

    `event` is True for a failure and False for a censored time. `columns` gives the label of the column
    used for each of "time" (or "start" and "end", or "lower" and "upper"), "status", "count" and "group" that
    has one. `notes` lists the assumptions made.
    """

    times: Floats
    event: Flags
    group: NDArray[np.str_] | None
    columns: dict[str, str]
    notes: tuple[str, ...]


def read_lifetimes(
    path: str | os.PathLike[str],
    time: ColumnName | None = None,
    status: ColumnName | None = None,
    event: Codes | None = None,
    censored: Codes | None = None,
    count: ColumnName | None = None,
    *,
    group: ColumnName | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    start: ColumnName | None = None,
    end: ColumnName | None = None,
    until: Moment | None = None,
    dates: str | None = None,
    where: str | Iterable[str] | None = None,
    lower: ColumnName | None = None,
    upper: ColumnName | None = None,
) -> Lifetimes:
    """Read lifetimes from text, a workbook, a Parquet, SAS, Stata or SPSS file, or standard input ("-").

    `time`, `status`, `count` and `group` each name a column, by heading or by number from 1.
    `status="none"` says that every unit failed, `count="none"` that each row is one unit, `start="none"`
    that each was watched from its start, and `time="all"` that every number in the file is a lifetime.
    `event` or `censored` gives the status codes with that meaning: one, a list, or comma-separated text.
    `censored` may instead name a mark on the times, or a column or sheet of survivors' times.
    `start` and `end` name columns of dates, in place of `time`; units that had not ended by the date `until`
    are censored there. `dates` is "dmy", "mdy" or "ymd", and `decimal` is "." or ",".
    `where` is "COLUMN=VALUE", or several, and picks the rows.
    `lower` and `upper` name columns of bounds, in place of `time`. Equal bounds are a failure, and an empty
    or infinite upper bound is a survivor; any other interval is refused.

    What is not given is taken from the file where it is plain. Otherwise an InputError says what to add.
    If something unused may change the reading, a McengineWarning names it and the keyword that settles it.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"The path must be a file name or '-', not {type(path).__name__}.")
    if (lower is None) != (upper is None):
        raise InputError("--lower and --upper go together. Name both columns.")
    if lower is not None and time is not None:
        raise InputError("Give --time, or --lower with --upper, not both.")
    request = Request(
        time=time if lower is None else lower,
        upper=upper,
        status=status,
        coding=Coding.from_options(event, censored),
        count=count,
        group=group,
        start=start,
        end=end,
        until=until,
        dates=dates,
        where=conditions(where),
        sheet=sheet,
        encoding=encoding,
        decimal=decimal,
    )
    source, account = "standard input" if path == "-" else os.fspath(path), Account()
    try:
        table = load(path, request, account)
        units = _read_units(table, request, account)
        if request.coding and "status" not in units.columns:
            units = _with_sheet_of_survivors(units, table, request, account)
        _check_sample(units)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    for doubt in account.doubts:
        warn(f"{source}: {doubt}")
    return replace(units, notes=tuple(dict.fromkeys(account.notes)))


def _read_units(table: Table, request: Request, account: Account) -> Lifetimes:
    _note_skipped(table, account)
    table = pick_rows(table, request.where, account)
    table, request = stack_states(table, request, account)
    roles = choose_columns(table, request, account)
    refuse_shared_cells(table, roles)
    times, event = _read_rows(table, roles, request, account)
    group = _read_groups(table, roles.group) if roles.group else None
    reading = Reading(table, roles, request, times, event)
    if roles.count:
        counts = read_counts(table, roles.count, request.decimal, account)
        if not table.stacked_from:
            account.notes.append(
                f"Each row stands for as many units as {roles.count.mention} says (--count none: one)."
            )
        times, event = np.repeat(times, counts), np.repeat(event, counts)
        group = None if group is None else np.repeat(group, counts)
    account.doubts += find_doubts(reading)
    return Lifetimes(times, event, group, roles.labels(), ())


def _read_rows(table: Table, roles: Roles, request: Request, account: Account) -> tuple[Floats, Flags]:
    """Each row's time, and whether it ended in a failure."""
    time, status = roles.time, roles.status
    if roles.start:
        surely_censored, fault = open_ends(table, time, account, has_status=status is not None), "is missing"
        times, censored = read_spans(table, roles.start, time, surely_censored, request, account)
    elif roles.upper:
        times, censored = read_bounds(table, time, roles.upper, request, account)
        surely_censored, fault = censored, "has no upper bound"
    else:
        times, censored = read_times(table, time, request, account, has_status=status is not None)
        surely_censored, fault = censored, "is marked as censored"
    event = read_events(table, status, request.coding, account) if status else np.ones(len(times), bool)
    if status or (request.all_failed and not roles.start):
        refuse_first(
            table,
            time,
            surely_censored & event,
            "end" if roles.start else "time",
            f"{fault}, but the status says that the unit failed. "
            "Correct one of them, or check --status and --event.",
        )
    elif not (censored.any() or request.all_failed or request.coding or roles.upper):
        account.notes.append("There is no status column, so every unit was taken to have failed.")
    return times, event & ~censored


def _with_sheet_of_survivors(
    failures: Lifetimes, table: Table, request: Request, account: Account
) -> Lifetimes:
    sheets = [
        sheet for sheet in table.sheets if request.coding and request.coding.names_survivors(sheet.title)
    ]
    if not sheets:
        return failures
    title, aside = shown(sheets[0].title), Account()
    try:
        listing = find_table(sheets[0].grid(), aside, as_list=request.as_list or None)
        headings = [column.heading for column in listing.columns]
        time = request.time if request.time in headings or request.as_list else None
        survivors = _read_units(listing, replace(request, time=time, status="none", coding=None), aside)
    except InputError as error:
        raise InputError(f"sheet {title}: {error}") from None
    account.notes += [
        f"The units of sheet {title} were read as censored.",
        *(f"Sheet {title}: {note}" for note in aside.notes),
    ]
    account.doubts += [f"sheet {title}: {doubt}" for doubt in aside.doubts]
    return replace(
        failures,
        times=np.append(failures.times, survivors.times),
        event=np.append(failures.event, np.zeros(len(survivors.times), bool)),
        group=None
        if failures.group is None or survivors.group is None
        else np.append(failures.group, survivors.group),
    )


def _check_sample(units: Lifetimes) -> None:
    if len(units.times) > limits.MAX_N:
        raise InputError(
            f"{len(units.times):,} units are more than the limit of {limits.MAX_N:,}. Test a subsample."
        )
    if not units.event.any():
        raise InputError(
            "there are no events: every unit is censored or has a count of 0. "
            "Check any --until, and whether the flag is reversed: a + or --censored marks a survivor, "
            "--event a failure."
        )


def _read_groups(table: Table, column: Column) -> NDArray[np.str_]:
    for name in column.distinct:
        is_absent = is_missing(name) and name.casefold() not in _REAL_GROUPS
        if is_absent or isinstance(name, Uncalculated) or len(name) > _LONGEST_GROUP_NAME:
            fault = "missing" if is_absent else f"longer than {_LONGEST_GROUP_NAME} characters"
            raise table.refusal(
                column, column.cells.index(name), "group", f"is {fault}. Name the group, or delete the row."
            )
    return np.array(column.cells, dtype=np.str_)


def _note_skipped(table: Table, account: Account) -> None:
    for kind, where in (("title", "above the data"), ("footer", "as a footer")):
        lines = sorted(line for line in table.skipped if line.kind == kind)
        if len(lines) > 3:
            span = f"{len(lines)} {table.row_word}s of text, from {lines[0].position} to {lines[-1].position}"
            account.notes.append(f"Skipped {where}: {span}.")
        elif lines:
            account.notes.append(f"Skipped {where}: {join_at_most([table.quote(line) for line in lines])}.")
    if comments := [str(line.position) for line in table.skipped if line.kind == "comment"]:
        account.notes.append(f"Skipped as comments: {table.row_word} {join_at_most(comments)}.")
