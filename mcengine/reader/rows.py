"""Read what each row says: its time or bounds, its outcome, its entry, its names and its count."""

from dataclasses import dataclass, replace

import numpy as np

from mcengine._util.types import Flags, Floats, Integers
from mcengine.errors import InputError
from mcengine.reader.choose.roles import Roles
from mcengine.reader.headings import EVENT_HEADINGS, words_of
from mcengine.reader.request import Request
from mcengine.reader.table import FileColumn, ReaderMessages, Table
from mcengine.reader.values import bounds
from mcengine.reader.values.entry import holds_entry_dates, read_entry, refuse_missing_entries
from mcengine.reader.values.marks import strip_left_marks
from mcengine.reader.values.modes import events_from_modes
from mcengine.reader.values.numbers import read_counts, refuse_first
from mcengine.reader.values.open_ends import find_running_units
from mcengine.reader.values.outcomes import Outcome, Outcomes
from mcengine.reader.values.spans import read_spans
from mcengine.reader.values.status import read_outcomes
from mcengine.reader.values.timeline import Timeline, read_timeline
from mcengine.reader.values.times import read_times


@dataclass(frozen=True)
class Rows:
    """The numbers of each row, before counts are expanded. Each lifetime lies in (`times`, `upper`].

    The bounds are equal for an exact failure, and `upper` is infinite for a survivor.
    """

    times: Floats
    upper: Floats
    event: Flags
    entry: Floats | None
    counts: Integers | None
    timeline: Timeline | None
    source: Integers  # the index in the table of each row

    @property
    def last_seen(self) -> Floats:
        """The age at which each unit failed, was found failed, or was censored."""
        return np.where(self.event, self.upper, self.times)

    def with_survivors(self, like: Integers, ages: Floats) -> "Rows":
        """The rows followed by censored ones at these ages, which are otherwise copies of the rows `like`."""
        return replace(
            self,
            times=np.append(self.times, ages),
            upper=np.append(self.upper, np.full(len(like), np.inf)),
            event=np.append(self.event, np.zeros(len(like), bool)),
            entry=None if self.entry is None else np.append(self.entry, self.entry[like]),
            counts=None if self.counts is None else np.append(self.counts, np.ones_like(like)),
            source=np.append(self.source, like),
        )


def read_rows(table: Table, roles: Roles, request: Request, messages: ReaderMessages) -> Rows:
    """Read the columns that have a role, and refuse a row in which they contradict each other."""
    if roles.entry:
        refuse_missing_entries(table, roles.entry)
    timeline = _read_timeline(table, roles, roles.start, request, messages) if roles.start else None
    if roles.upper:
        times, upper, unit = _read_intervals(table, roles, roles.upper, timeline, request, messages)
    else:
        times, upper, unit = _read_single_times(table, roles, timeline, request, messages)
    event = np.isfinite(upper)
    entry = read_entry(table, roles, timeline, np.where(event, upper, times), unit, request, messages)
    if entry is not None:
        refuse_first(
            table,
            roles.time,
            (times > 0) & (times < entry),
            "lower bound",
            "lies before the unit's entry, when it was known to be working. Correct one of them, or leave "
            "the bound empty.",
        )
        times = np.maximum(times, entry)
    counts = None
    if roles.count:
        counts = read_counts(table, roles.count, request.decimal, messages)
        if not table.stacked_from:
            what = "units" if request.system is None else "repairs"
            messages.notes.append(
                f"Each row stands for as many {what} as {roles.count.mention} says. If each row is one "
                f"{what[:-1]}, add --count none."
            )
    return Rows(times, upper, event, entry, counts, timeline, np.arange(len(times)))


def _read_timeline(
    table: Table, roles: Roles, start: FileColumn, request: Request, messages: ReaderMessages
) -> Timeline:
    """Read together all the columns that are on the scale of the starts."""
    if roles.upper:
        columns = {
            "lower bound": (roles.time, bounds.lacks_lower(roles.time)),
            "upper bound": (roles.upper, bounds.lacks_upper(roles.upper)),
        }
    else:
        running = find_running_units(table, roles.time, messages, has_status=roles.status is not None)
        columns = {"end": (roles.time, running)}
    if roles.entry and holds_entry_dates(roles.entry):
        columns["entry"] = (roles.entry, np.zeros(len(table.positions), bool))
    return read_timeline(table, start, columns, request, messages)


def _read_intervals(
    table: Table,
    roles: Roles,
    upper: FileColumn,
    timeline: Timeline | None,
    request: Request,
    messages: ReaderMessages,
) -> tuple[Floats, Floats, str | None]:
    """The lower and upper bounds from two columns, and their unit."""
    status = roles.status
    if timeline:
        written = bounds.dated_bounds(table, roles.time, upper, timeline, messages)
    else:
        written = bounds.read_bounds(table, roles.time, upper, request, messages, has_status=bool(status))
    outcomes = None
    if status and status is roles.mode:
        is_open = np.isnan(written.highs)
        failed = ~is_open if is_open.any() else written.lows != written.highs
        outcomes = events_from_modes(table, status, request, messages, failed_anyway=failed).astype(np.int8)
    elif status:
        outcomes = read_outcomes(
            table,
            status,
            request,
            messages,
            lambda: bounds.outcomes_shown_by_bounds(written, status, messages),
        )
    return *bounds.resolve_bounds(table, written, outcomes, messages), written.unit


def _read_single_times(
    table: Table, roles: Roles, timeline: Timeline | None, request: Request, messages: ReaderMessages
) -> tuple[Floats, Floats, str | None]:
    """The lower and upper bounds that one time and a status give, and their unit.

    A time can show by itself that it is censored, by a mark or a missing end. A row is refused if its status
    contradicts that.
    """
    time, status = roles.time, roles.status
    is_left = np.zeros(len(table.positions), bool)
    if timeline:
        surely_censored, fault, unit = np.isnan(timeline.moments["end"]), "is missing", timeline.unit
        times, censored = read_spans(table, time, timeline, request, messages)
    else:
        if request.left and (stripped := strip_left_marks(time, request.left, messages)):
            (time, is_left), request = stripped, replace(request, left=None)
        times, censored, unit = read_times(table, time, request, messages, has_status=status is not None)
        surely_censored, fault = censored, "is marked as censored"
    outcomes = _read_status(table, roles, surely_censored, request, messages)
    event = outcomes != Outcome.SURVIVOR
    if status or (request.all_failed and not timeline):
        refuse_first(
            table,
            time,
            surely_censored & event,
            "end" if timeline else "time",
            f"{fault}, but the status says that the unit failed. "
            "Correct one of them, or check --status and --event.",
        )
        fault = "is marked as left-censored, but the status says that the unit survived. Correct one of them."
        refuse_first(table, roles.time, is_left & ~event, "time", fault)
    elif not (censored.any() or request.all_failed or request.coding):
        what = "unit was taken to have failed" if request.system is None else "row was taken to be a repair"
        messages.notes.append(f"There is no status column, so every {what}.")
    is_left |= outcomes == Outcome.LEFT
    if timeline:
        fault = (
            "is an inspection after --until that found the unit failed, so its state at --until is unknown. "
            "Give a later --until."
        )
        refuse_first(table, time, is_left & censored, "end", fault)
    return np.where(is_left, 0.0, times), np.where(event & ~censored, times, np.inf), unit


def _read_status(
    table: Table, roles: Roles, surely_censored: Flags, request: Request, messages: ReaderMessages
) -> Outcomes:
    """Each row's outcome by its status, or else by its mode. With neither, it is a failure."""
    status = roles.status
    if request.left and (status is None or status is roles.mode):
        raise InputError("--left names status codes, but no status column was found. Name it with --status.")
    if status is None:
        return np.full(len(surely_censored), Outcome.FAILURE, np.int8)
    if status is not roles.mode:
        return read_outcomes(table, status, request, messages)
    # Where the times show the survivors, a row with neither that sign nor a mode failed in an unknown way.
    are_failure_dates = bool(roles.start and EVENT_HEADINGS & set(words_of(roles.time.heading)))
    failed = ~surely_censored if surely_censored.any() or are_failure_dates else None
    event = events_from_modes(table, status, request, messages, failed_anyway=failed)
    if (
        roles.start
        and not are_failure_dates
        and not request.coding
        and (unnamed := event & status.is_in({""})).any()
    ):
        messages.doubts.append(
            f"{table.place(int(unnamed.argmax()))} has an end but no mode, and was read as a failure. If "
            "such units were removed without failing, add --censored blank; if they failed, add --event "
            "blank."
        )
    return event.astype(np.int8)
