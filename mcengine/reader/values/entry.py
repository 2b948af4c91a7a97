"""Read the age at which each unit came under observation (left truncation), from --entry and --since."""

import numpy as np

from mcengine._util.status_words import vocabulary
from mcengine._util.types import Floats
from mcengine.errors import InputError
from mcengine.reader.cells import are_compact_dates, is_date, is_missing, mostly
from mcengine.reader.choose.roles import Roles
from mcengine.reader.headings import words_of
from mcengine.reader.request import Request
from mcengine.reader.table import FileColumn, ReaderMessages, Table, evenly_sampled
from mcengine.reader.values.numbers import refuse_first
from mcengine.reader.values.timeline import Timeline
from mcengine.reader.values.times import read_times, refuse_differing_units

_DAYS_IN = {"days": 1.0, "weeks": 7.0, "months": 365.25 / 12, "years": 365.25}
_READING_WORDS = vocabulary("reading meter odometer counter date year")
_ROUNDING = 1e-12  # the relative error that a subtraction may leave in an age


def holds_entry_dates(column: FileColumn) -> bool:
    """Whether a column of entries holds dates, and not ages."""
    return (
        bool(column.calendar)
        or mostly(is_date, column.cells)
        or are_compact_dates(evenly_sampled(column.cells))
    )


def refuse_missing_entries(table: Table, column: FileColumn) -> None:
    """Refuse an empty entry, which may mean either that the unit was new or that its entry is unknown."""
    for cell in column.distinct_texts:
        if is_missing(cell):
            from_new = "its start" if holds_entry_dates(column) else "0"
            fault = f"is missing. Fill it in: for a unit that was watched from new, write {from_new}."
            raise table.cell_error(column, column.cells.index(cell), "entry", fault)


def read_entry(
    table: Table,
    roles: Roles,
    timeline: Timeline | None,
    exits: Floats,
    unit: str | None,
    request: Request,
    messages: ReaderMessages,
) -> Floats | None:
    """Each row's age at entry, or None if neither flag was given. With both, the later age counts.

    `exits` are the ages at which the units were last seen, and `unit` is their unit of measurement.
    """
    entry = None
    if column := roles.entry:
        if timeline:
            entry = _entry_on_timeline(table, column, timeline, exits, request, messages)
        elif holds_entry_dates(column):
            raise InputError(
                f"{column.mention} holds dates, but the times are ages. Give --entry a column of ages, or "
                "read the times from dates too, with --start and --end."
            )
        else:
            entry, entry_unit = _read_ages(table, column, request, messages)
            refuse_differing_units(roles.time, unit, column, entry_unit)
        is_late = entry > exits * (1 + _ROUNDING)
        if is_late.any():
            fault = (
                f"comes after the unit's exit, at the age {exits[is_late.argmax()]:.10g}. Correct it. The "
                "times must be ages from new, and not the time since entry."
            )
            refuse_first(table, column, is_late, "entry", fault)
        entry = np.minimum(entry, exits)
    if timeline and timeline.since is not None:
        ages = np.maximum(timeline.ages_at(timeline.since), 0.0)
        refuse_first(
            table,
            roles.upper or roles.time,
            ages > exits,
            "record that ends at",
            f"lies before --since {request.since}, when the records are said to begin. Give an earlier "
            "--since if the records are complete from then; if not, delete the rows that end before it.",
        )
        messages.notes.append(
            f"The records begin at --since {request.since}, so {np.count_nonzero(ages):,} of {len(ages):,} "
            "rows enter late, at their age at that time."
        )
        entry = ages if entry is None else np.maximum(entry, ages)
    return entry


def _read_ages(
    table: Table, column: FileColumn, request: Request, messages: ReaderMessages
) -> tuple[Floats, str | None]:
    """The numbers in a column of entries, and their unit if the file states it."""
    ages, marked, unit = read_times(table, column, request, messages, has_status=True, role="entry")
    refuse_first(table, column, marked, "entry", "is marked as censored. Give the age at entry as a number.")
    return ages, unit


def _entry_on_timeline(
    table: Table,
    column: FileColumn,
    timeline: Timeline,
    exits: Floats,
    request: Request,
    messages: ReaderMessages,
) -> Floats:
    """The ages at entry beside a column of starts, where the entries may be dates, readings or ages."""
    if "entry" in timeline.moments:
        moments = timeline.moments["entry"]
    else:
        numbers, unit = _read_ages(table, column, request, messages)
        if not timeline.is_numeric:
            return _in_days(column, numbers, unit, exits, messages)
        if not _are_readings(column, numbers, timeline, exits, messages):
            messages.notes.append(f"The entries in {column.mention} were read as ages.")
            return numbers
        moments = numbers
    ages = timeline.ages_at(moments)
    early = " A unit that started later than that was watched from new." if (ages < 0).any() else ""
    messages.notes.append(
        f"Each age at entry is the {timeline.unit or 'span'} from {timeline.start.mention} to "
        f"{column.mention}.{early}"
    )
    return np.maximum(ages, 0.0)


def _in_days(
    column: FileColumn, ages: Floats, unit: str | None, exits: Floats, messages: ReaderMessages
) -> Floats:
    """Ages at entry converted to days, which is the unit of lifetimes that come from dates."""
    if unit is not None and unit not in _DAYS_IN:
        raise InputError(
            f"{column.mention} is in {unit}, but times from dates are in days. Convert it to days."
        )
    if unit is None and 0 < ages.max() < exits.max() / 25:
        messages.doubts.append(
            f"the ages at entry in {column.mention} were read as days, but are so small that they may be "
            "months or years. Put their unit in the heading, as in 'entry (years)' or 'entry (days)'."
        )
    converted = "" if unit in (None, "days") else f", of {_DAYS_IN[unit or 'days']:g} days each"
    messages.notes.append(
        f"The entries in {column.mention} were read as ages in {unit or 'days'}{converted}."
    )
    return ages * _DAYS_IN[unit or "days"]


def _are_readings(
    column: FileColumn, numbers: Floats, timeline: Timeline, exits: Floats, messages: ReaderMessages
) -> bool:
    """Whether numeric entries are on the scale of numeric starts, rather than ages."""
    words = set(words_of(column.heading))
    if "age" in words:
        return False
    if np.mean(numbers > exits) > 0.5 or words & _READING_WORDS:
        return True
    if np.mean(numbers < timeline.starts) > 0.1:
        return False
    if timeline.starts.any() and (numbers <= exits).all():
        messages.doubts.append(
            f"the entries in {column.mention} were taken to be readings like those of "
            f"{timeline.start.mention}, but may be ages. Put the word 'age' or 'reading' in the heading."
        )
    return True
