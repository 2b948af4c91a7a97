"""`read_lifetimes`, which runs the reader's stages in turn, and its result."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from mcengine._util import limits
from mcengine._util.text import join_at_most
from mcengine._util.types import Flags, Floats, PathLike
from mcengine.errors import InputError, warn
from mcengine.reader.choose.names import select_rows
from mcengine.reader.choose.roles import Roles, choose_columns
from mcengine.reader.choose.side_by_side import stack_side_by_side
from mcengine.reader.choose.warranty_chart import refuse_warranty_chart
from mcengine.reader.doubts import FileReading, find_doubts
from mcengine.reader.doubts.merged import refuse_shared_cells
from mcengine.reader.groupings import find_groupings
from mcengine.reader.load.layout import find_table
from mcengine.reader.request import Codes, ColumnName, Moment, Request, StatusCoding, checked_conditions
from mcengine.reader.rows import Rows, read_rows
from mcengine.reader.table import ReaderMessages, Table, in_quotes
from mcengine.reader.values.labels import read_labels
from mcengine.reader.values.modes import read_modes
from mcengine.reader.values.systems import complete_systems


@dataclass(frozen=True, eq=False)
class Lifetimes:
    r"""Lifetimes or repair histories, as `read_lifetimes` returns them.

    The arrays have one element for each unit, in the order of the file. A row with a count of k appears k
    times. Pass the whole object to a function such as `wear_out`, which then takes the censoring from it.

    Attributes
    ----------
    times : numpy.ndarray of float
        Each unit's time of failure, or the time at which it was censored.
    event : numpy.ndarray of bool
        The failure indicator: True for a failure, and False for a right-censored time.
    group : numpy.ndarray of str, or None
        Each unit's group, or None if no column of groups was named.
    columns : dict of str to str
        The column that was read for each role. The keys are "time" (or "start" and "end", or "lower" and
        "upper"), and whichever of "entry", "status", "count", "group", "mode" and "system" were used.
    notes : tuple of str
        The assumptions that were made about the file, such as which status code means a failure.
    entry : numpy.ndarray of float, or None
        The age at which each unit came under observation, or None if all were watched from new.
    upper : numpy.ndarray of float, or None
        If any failure is left- or interval-censored, the upper bound on each lifetime, and `times` are then
        the lower bounds. It is infinite for a survivor. Otherwise it is None.
    mode : numpy.ndarray of str, or None
        Each failure's mode, and "" for a survivor; or None if no column of modes was named.
    system : numpy.ndarray of str, or None
        The repairable system that each row belongs to, or None if the times are lifetimes. Rows that
        `until` adds to end the records come last.
    unused_groupings : dict of str to numpy.ndarray of str
        The unused columns that could be groups, each under the name that `group` accepts, with each unit's
        label. Such a column has 2 to 30 values, with at least three units to a value on average, and is not
        a status or a failure mode. Up to a tenth of the units may lack a value, and have the label "".
    time_label : str
        What a plot calls the times: the heading of their column, or "days" if they come from dates.

    Examples
    --------
    >>> import mcengine as mc
    >>> from pathlib import Path
    >>> _ = Path("pumps.csv").write_text("hours,state,count\n120,F,2\n300,S,1\n")
    >>> data = mc.read_lifetimes("pumps.csv")
    >>> data.times.tolist(), data.event.tolist()
    ([120.0, 120.0, 300.0], [True, True, False])
    >>> data.columns
    {'time': 'hours', 'status': 'state', 'count': 'count'}
    """

    times: Floats
    event: Flags
    group: NDArray[np.str_] | None
    columns: dict[str, str]
    notes: tuple[str, ...]
    entry: Floats | None = None
    upper: Floats | None = None
    mode: NDArray[np.str_] | None = None
    system: NDArray[np.str_] | None = None
    unused_groupings: dict[str, NDArray[np.str_]] = field(default_factory=dict, repr=False)
    time_label: str = ""


def read_lifetimes(
    path: PathLike,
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
    entry: ColumnName | None = None,
    since: Moment | None = None,
    left: Codes | None = None,
    mode: ColumnName | None = None,
    system: ColumnName | None = None,
) -> Lifetimes:
    r"""Read lifetimes, or the repair histories of systems, from a file.

    The file may be a text table, a list of numbers pasted from a paper or a script, a workbook (.xlsx, .xls
    or .ods), or a Parquet, SAS, Stata or SPSS file, and it may be compressed. The format is recognised from
    the content. An argument that is left out is inferred from the file if there is only one plausible choice.

    A column is named by its heading, or by its number counting from 1. Messages name the command line's
    flags: ``--time hours`` there is ``time="hours"`` here.

    Parameters
    ----------
    path : str or os.PathLike
        The file, or "-" for standard input.
    time : str or int, optional
        The column of lifetimes, which are durations; for dates, use `start` and `end`. A time written as
        ``12+`` is right-censored. "all" says that every number in the file is a lifetime.
    status : str or int, optional
        The column that tells failures from censored times. "none" says that every unit failed. This names
        the column, whereas `event` and `censored` name the codes in it.
    event : str, float or iterable of them, optional
        The status codes that mean a failure; all others then mean censored. Give one code, a list, or
        comma-separated text. "blank" is the code of an empty cell. You need this when the codes do not
        explain themselves, as with 1 and 2.
    censored : str, float or iterable of them, optional
        The status codes that mean right-censored; all others then mean a failure. Give either this or
        `event`, unless one of them is "blank". It may instead name a mark on the times, such as "*", or a
        column or sheet that lists the censored times.
    count : str or int, optional
        The column that gives the number of units in each row. "none" says that each row is one unit.
    group : str or int, optional
        The column that gives each unit's group. It keeps all the rows, whereas `where` selects some.
    sheet : str or int, optional
        The sheet of a workbook, by name or by number from 1. You need it if several sheets hold numbers.
    encoding : str, optional
        The encoding of the text, such as "cp1252", in case it is detected wrongly.
    decimal : {".", ","}, optional
        The decimal mark. You need it if the numbers are ambiguous, as 1,234 is.
    start, end : str or int, optional
        The columns of each unit's first and last date, or of two meter readings, in place of `time`. The
        lifetime is their difference, in days for dates. ``start="none"``, without `end`, confirms that every
        unit was observed from age zero, so that the sample is not left-truncated.
    until : str, float or datetime.date, optional
        The date or meter reading at which the records end. Units that had not ended by then are
        right-censored there. You need it if any unit has no `end`.
    dates : {"dmy", "mdy", "ymd"}, optional
        The order of day, month and year, for dates such as 03/04/2021 that could be read in either way.
    where : str or iterable of str, optional
        Conditions of the form "COLUMN=VALUE" that select rows. A row must match in every column that is
        named; several values for one column are alternatives.
    lower, upper : str or int, optional
        The columns of bounds on each lifetime, in place of `time`. Each failure lies in (lower, upper].
        Equal bounds are an exact failure, an empty lower bound is the age at entry, and an empty or infinite
        upper bound is a right-censored time. A status such as Left, Interval or Right says which bounds
        count. For bounds that are dates, name the dates of installation with `start`.
    entry : str or int, optional
        The column of ages at which the units came under observation (left truncation). The times are still
        ages from new. With `start`, it may hold the dates on which observation began.
    since : str, float or datetime.date, optional
        The date or meter reading at which the records begin. It needs `start`. Older units enter at their
        age on that day. You need it if units that failed earlier are missing from the file.
    left : str, float or iterable of them, optional
        The status codes for a unit that was found already failed at its time (left-censored). It may
        instead name a mark on the times, such as "<". This is not late entry, for which there is `entry`.
    mode : str or int, optional
        The column of failure modes. If there is no other status, a unit with an empty mode, or with a word
        such as "none" or "suspended", is right-censored. Unlike `group`, it says nothing of survivors.
    system : str or int, optional
        The column that names repairable systems, or "one" for a single system. The times are then the
        systems' ages at each repair, not the gaps between repairs, and a censored row ends a record.

    Returns
    -------
    Lifetimes
        The times, the failure indicators, whatever else was asked for, and notes on what was assumed.

    Raises
    ------
    InputError
        If the file cannot be read, has no failures, contradicts itself, needs an argument that was not
        given, or can be read in more than one way. The message says what to add or correct.

    Warns
    -----
    McengineWarning
        If a part of the file that was not used might change the sample, such as a possible status column.
        The warning names that part, and the argument that settles the question.

    Examples
    --------
    >>> import mcengine as mc
    >>> from pathlib import Path
    >>> _ = Path("valves.csv").write_text("hours,status\n120,2\n300,1\n410,2\n")
    >>> data = mc.read_lifetimes("valves.csv", event=2)
    >>> data.times.tolist(), data.event.tolist()
    ([120.0, 300.0, 410.0], [True, False, True])

    Lifetimes from dates, where the second unit is still running:

    >>> _ = Path("fleet.csv").write_text("installed,failed\n2021-01-01,2021-01-31\n2021-02-01,\n")
    >>> data = mc.read_lifetimes("fleet.csv", start="installed", end="failed", until="2021-03-01")
    >>> data.times.tolist(), data.event.tolist()
    ([30.0, 28.0], [True, False])

    Failures between inspections, where the first unit was watched from the age of 2:

    >>> _ = Path("tubes.csv").write_text("entry,from,to\n2,,5\n0,5,10\n0,10,\n")
    >>> data = mc.read_lifetimes("tubes.csv", lower="from", upper="to", entry="entry")
    >>> data.times.tolist(), data.upper.tolist()
    ([2.0, 5.0, 10.0], [5.0, 10.0, inf])
    """
    from mcengine.reader.load.formats import load  # The built-in data sets need no file formats.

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
        coding=StatusCoding.from_options(event, censored),
        count=count,
        group=group,
        start=start,
        end=end,
        entry=entry,
        left=None if left is None else StatusCoding.of("--left", left),
        mode=mode,
        system=system,
        since=since,
        until=until,
        dates=dates,
        where=checked_conditions(where),
        sheet=sheet,
        encoding=encoding,
        decimal=decimal,
    )
    source = "standard input" if path == "-" else os.fspath(path)
    messages = ReaderMessages()
    try:
        table = load(path, request, messages)
        units = _read_units(table, request, messages)
        if request.coding and "status" not in units.columns:
            units = _with_sheet_of_survivors(units, table, request, messages)
        _check_sample(units)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    for doubt in messages.doubts:
        warn(f"{source}: {doubt}")
    return replace(units, notes=tuple(dict.fromkeys(messages.notes)))


def _read_units(table: Table, request: Request, messages: ReaderMessages) -> Lifetimes:
    """Choose the rows and columns of a table, read them, expand any counts, and collect the doubts."""
    _note_skipped(table, messages)
    refuse_warranty_chart(table, request)
    unfiltered, table = table, select_rows(table, request.where, messages)
    table, request = stack_side_by_side(table, request, messages)
    roles = choose_columns(table, request, messages)
    refuse_shared_cells(table, roles)
    rows = read_rows(table, roles, request, messages)
    units = _expand(table, roles, rows, request, messages)
    messages.doubts += find_doubts(FileReading(table, roles, request, rows, unfiltered))
    return units


def _expand(table: Table, roles: Roles, rows: Rows, request: Request, messages: ReaderMessages) -> Lifetimes:
    """Give the rows their names, and repeat each as often as its count says."""
    group = read_labels(table, roles.group, "group", messages) if roles.group else None
    system = read_labels(table, roles.system, "system", messages) if roles.system else None
    mode = None
    if roles.mode:
        mode = read_modes(table, roles.mode, rows.event, messages, is_status=roles.mode is roles.status)
    groupings = find_groupings(table, roles, rows)
    if request.system is not None:
        if system is None:
            system, groupings = np.full(len(rows.times), "one"), {}
        rows = complete_systems(table, roles, rows, messages)
    each = np.repeat(np.arange(len(rows.times)), 1 if rows.counts is None else rows.counts)
    source, times, upper, event = rows.source[each], rows.times[each], rows.upper[each], rows.event[each]
    return Lifetimes(
        times,
        event,
        None if group is None else group[source],
        roles.labels(),
        (),
        entry=None if rows.entry is None else rows.entry[each],
        upper=upper if (event & (times < upper)).any() else None,
        mode=None if mode is None else np.where(event, mode[source], ""),
        system=None if system is None else system[source],
        time_label=_time_label(roles, rows),
        unused_groupings={
            name: labels[column.indices[source]] for name, (column, labels) in groupings.items()
        },
    )


def _time_label(roles: Roles, rows: Rows) -> str:
    """The heading of the times, the unit of ages from dates, or the words that two bounds' headings share."""
    if rows.timeline:
        return rows.timeline.unit or roles.time.heading
    if roles.upper:
        shared = set(roles.upper.heading.replace("_", " ").split())
        words = [word for word in roles.time.heading.replace("_", " ").split() if word in shared]
        return " ".join(words) if any(len(word) > 2 for word in words) else ""
    return roles.time.heading


def _with_sheet_of_survivors(
    failures: Lifetimes, table: Table, request: Request, messages: ReaderMessages
) -> Lifetimes:
    """Append the units of the sheet that --censored names, as censored times, if there is such a sheet."""
    sheets = [
        sheet for sheet in table.sheets if request.coding and request.coding.names_survivors(sheet.title)
    ]
    if not sheets:
        return failures
    if request.upper is not None or request.left or request.system is not None:
        raise InputError(
            "a sheet of survivors cannot be joined to bounds or repairs. Put all the rows on one sheet, "
            "with a status column."
        )
    title, sheet_messages = in_quotes(sheets[0].title), ReaderMessages()
    try:
        listing = find_table(sheets[0].grid(), sheet_messages, as_list=request.as_list or None)
        headings = [column.heading for column in listing.columns]
        time = request.time if request.time in headings or request.as_list else None
        survivors = _read_units(
            listing, replace(request, time=time, status="none", coding=None, mode=None), sheet_messages
        )
    except InputError as error:
        raise InputError(f"sheet {title}: {error}") from None
    messages.notes += [
        f"The units of sheet {title} were read as censored.",
        *(f"Sheet {title}: {note}" for note in sheet_messages.notes),
    ]
    messages.doubts += [f"sheet {title}: {doubt}" for doubt in sheet_messages.doubts]
    group = entry = None
    if failures.group is not None and survivors.group is not None:
        group = np.append(failures.group, survivors.group)
    if failures.entry is not None and survivors.entry is not None:
        entry = np.append(failures.entry, survivors.entry)
    return replace(
        failures,
        times=np.append(failures.times, survivors.times),
        event=np.append(failures.event, np.zeros(len(survivors.times), bool)),
        group=group,
        entry=entry,
        mode=None if failures.mode is None else np.append(failures.mode, np.full(len(survivors.times), "")),
        unused_groupings={},
    )


def _check_sample(units: Lifetimes) -> None:
    """Refuse a sample that is too large or has no failures."""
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


def _note_skipped(table: Table, messages: ReaderMessages) -> None:
    """Add notes that list the titles, footers and comments that were skipped."""
    for kind, where in (("title", "above the data"), ("footer", "as a footer")):
        lines = sorted(line for line in table.skipped if line.kind == kind)
        if len(lines) > 3:
            span = f"{len(lines)} {table.row_word}s of text, from {lines[0].position} to {lines[-1].position}"
            messages.notes.append(f"Skipped {where}: {span}.")
        elif lines:
            messages.notes.append(f"Skipped {where}: {join_at_most([table.quote(line) for line in lines])}.")
    if comments := [str(line.position) for line in table.skipped if line.kind == "comment"]:
        messages.notes.append(f"Skipped as comments: {table.row_word} {join_at_most(comments)}.")
