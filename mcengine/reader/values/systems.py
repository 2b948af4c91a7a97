"""Check the rows of repairable systems, whose times are the ages at each repair, and end each record."""

from dataclasses import dataclass

import numpy as np

from mcengine._util.status_words import vocabulary
from mcengine._util.text import join_at_most
from mcengine._util.types import Flags, Floats, Integers
from mcengine.errors import InputError
from mcengine.reader.choose.roles import Roles
from mcengine.reader.headings import words_of
from mcengine.reader.rows import Rows
from mcengine.reader.table import FileColumn, ReaderMessages, Table, in_quotes
from mcengine.reader.values.numbers import refuse_first

_GAP_WORDS = vocabulary("between gap gaps tbf interarrival interfailure previous")
_ADD_UP = "add them up within each system, so that each time is the system's age"


@dataclass(frozen=True)
class Histories:
    """The rows in order of system and then of age, with a repair before an end at the same age."""

    order: Integers
    is_first: Flags  # whether each row in that order is the first of its system

    @classmethod
    def of(cls, system: Integers, ages: Floats, is_repair: Flags) -> "Histories":
        order = np.lexsort((~is_repair, ages, system))
        return cls(order, np.append(True, np.diff(system[order]) != 0))

    @property
    def is_last(self) -> Flags:
        return np.append(self.is_first[1:], True)

    def first_change(self, values: Floats | Integers) -> tuple[int, int] | None:
        """Two rows of one system whose values differ, or None if each system has a single value."""
        changes = np.flatnonzero((np.diff(values[self.order]) != 0) & ~self.is_first[1:])
        return (int(self.order[changes[0]]), int(self.order[changes[0] + 1])) if len(changes) else None


def complete_systems(table: Table, roles: Roles, rows: Rows, messages: ReaderMessages) -> Rows:
    """The checked rows. With --until, a censored row is added to each record that lacks one."""
    system = roles.system.indices if roles.system else np.zeros(len(rows.times), np.int64)
    histories = Histories.of(system, rows.times, rows.event)
    _refuse_changes_within_a_system(table, roles, rows, histories)
    _refuse_rows_after_the_end(table, roles, rows, histories)
    if rows.counts is not None and roles.count:
        fault = "is on a row that ends a record. Give each system its own rows, or add --count none."
        refuse_first(table, roles.count, ~rows.event & (rows.counts > 1), "count", fault)
        rows.counts[~rows.event] = 1  # An ending row often counts 0 repairs, and must be kept.
    if rows.entry is not None:
        _share_entry_among_ties(rows.entry, rows.times, histories)
    if rows.timeline is None and _may_be_gaps(roles.time, rows, system, histories):
        messages.doubts.append(
            f"the times in {roles.time.mention} were read as each system's age at a repair, but look like "
            f"the gaps between repairs. If they are, {_ADD_UP}. If they are ages, sort the rows by them, "
            "under a heading such as 'age'."
        )

    last = histories.order[histories.is_last]
    unended = np.sort(last[rows.event[last]])
    if not len(unended):
        return rows
    which = "The system has"
    if roles.system:
        names = join_at_most([in_quotes(roles.system.cells[row]) for row in unended.tolist()], 4)
        which = (
            f"{len(unended):,} of {len(last):,} systems ({names}) {'has' if len(unended) == 1 else 'have'}"
        )
    if rows.timeline is None or rows.timeline.until is None:
        cure = "add --until" if rows.timeline else "add a censored row with its last age"
        messages.notes.append(
            f"{which} no censored row. Such a record ends at its last repair; if it went on, {cure}."
        )
        return rows
    messages.notes.append(f"{which} no censored row. Such a record was taken to go on to --until.")
    return rows.with_survivors(unended, rows.timeline.ages_at(rows.timeline.until)[unended])


def _name(roles: Roles, row: int) -> str:
    """The system of a row, as a message refers to it."""
    return f"system {in_quotes(roles.system.cells[row])}" if roles.system else "the system"


def _refuse_changes_within_a_system(table: Table, roles: Roles, rows: Rows, histories: Histories) -> None:
    """Refuse a system that is in two groups, or has two starts."""
    if roles.group and (pair := histories.first_change(roles.group.indices)):
        first, second = (f"{in_quotes(roles.group.cells[row])} on {table.place(row)}" for row in sorted(pair))
        raise InputError(
            f"{_name(roles, pair[0])} is in two groups of {roles.group.mention}: {first}, and {second}. "
            "Correct one of them; if these are different systems, give them different names."
        )
    if rows.timeline and (pair := histories.first_change(rows.timeline.starts)):
        start = rows.timeline.start
        raise table.cell_error(
            start,
            max(pair),
            "start",
            f"differs from that of {_name(roles, pair[0])} on {table.place(min(pair))}. With --system, each "
            "row needs the start of the system's service. If the columns are the ages between which each "
            f"row was watched, use --entry {start.argument} --time {roles.time.argument} instead.",
        )


def _refuse_rows_after_the_end(table: Table, roles: Roles, rows: Rows, histories: Histories) -> None:
    """Refuse a row that follows a censored row of its system, unless it enters at or after that end."""
    order = histories.order
    ages, places = rows.times[order], np.arange(len(order))
    latest_end = np.append(-1, np.maximum.accumulate(np.where(rows.event[order], -1, places))[:-1])
    has_ended = latest_end >= np.maximum.accumulate(np.where(histories.is_first, places, 0))
    entry = np.zeros(len(order)) if rows.entry is None else rows.entry[order]
    # A censored row at age 0 only marks the start of a record, and passes this check.
    faulty = np.flatnonzero(has_ended & (ages > ages[latest_end]) & (entry < ages[latest_end]))
    if not len(faulty):
        return
    place = faulty[order[faulty].argmin()]
    row, end = int(order[place]), int(order[latest_end[place]])
    ended = f"{_name(roles, row)}, whose record ends at the age {rows.times[end]:.10g} on {table.place(end)}"
    cure = (
        "Correct one of them. If observation stopped and began again, give each row's first age with --entry."
    )
    if not rows.event[row]:
        raise table.cell_error(roles.time, row, "time", f"is a second end for {ended}. {cure}")
    if rows.timeline is None:
        cure += f" If the times are gaps between repairs, {_ADD_UP}."
    raise table.cell_error(roles.time, row, "repair at", f"comes after the end of {ended}. {cure}")


def _share_entry_among_ties(entry: Floats, ages: Floats, histories: Histories) -> None:
    """Give a system's rows at one age the earliest of their entries, so that their order cannot matter."""
    order = histories.order
    firsts = np.flatnonzero(histories.is_first | np.append(True, np.diff(ages[order]) != 0))
    entry[order] = np.repeat(np.minimum.reduceat(entry[order], firsts), np.diff(firsts, append=len(order)))


def _may_be_gaps(time: FileColumn, rows: Rows, system: Integers, histories: Histories) -> bool:
    """Whether the times look like gaps: by their heading, or because they go up and down within systems."""
    # If the times were gaps, an ending row would have its system's largest time with probability 1 / rows.
    last = histories.order[histories.is_last]
    log_chance = -np.log(np.bincount(system)[system[last]][~rows.event[last]]).sum()
    if log_chance < np.log(0.05) or (rows.entry is not None and histories.first_change(rows.entry)):
        return False
    if _GAP_WORDS & set(words_of(time.heading)):
        return True
    repairs = np.flatnonzero(rows.event)
    repairs = repairs[np.argsort(system[repairs], kind="stable")]
    steps = np.diff(rows.times[repairs])[np.diff(system[repairs]) == 0]
    ups, downs = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    return bool(min(ups, downs) > 0.2 * (ups + downs))  # A log may run from the newest repair back.
