"""Warn if several rows may belong to one unit: its repairs, its endpoints, or stretches of one life."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from mcengine._util.status_words import vocabulary
from mcengine.reader.cells import is_date, is_missing, mostly, mostly_numbers
from mcengine.reader.doubts.reading import FIRST_ROWS, FileReading
from mcengine.reader.doubts.rows import ONE_UNIT_EACH
from mcengine.reader.headings import may_name_lifetimes, names_a_covariate, names_an_identifier, words_of
from mcengine.reader.table import FileColumn, evenly_sampled, in_quotes
from mcengine.reader.units import unit_of
from mcengine.reader.values.systems import Histories

_LABEL = re.compile(r"\d|^.$")
_FRACTION = re.compile(r"-?\d*[.,]\d*[1-9]\d*")
_EQUIPMENT = vocabulary(
    "machine system engine vehicle asset equipment pump compressor turbine generator truck bus car aircraft "
    "plane tail ship vessel locomotive crane loader press robot server conveyor boiler maschine anlage "
    "maquina"
)
_NUMBERING = vocabulary("id no nr number name tag serial")
_CUMULATIVE = vocabulary("cumulative cum cumul accumulated")
_RECORDS = vocabulary("order wo ticket job event failure repair record row log")
_FEWEST_REPAIRS = 5


def _names_equipment(heading: str) -> bool:
    """Whether the heading names single machines, as 'pump' and 'truck no' do and 'pump type' does not."""
    words = set(words_of(heading))
    return bool(words & _EQUIPMENT) and words <= _EQUIPMENT | _NUMBERING


def one_system(reading: FileReading) -> Iterator[str]:
    """Warn if the times rise under the name of a single unit, or under a heading that says they add up."""
    request, time = reading.request, reading.roles.time
    if request.system is not None or request.count is not None or reading.roles.upper or request.left:
        return
    times, event, timeline = reading.times, reading.event, reading.values.timeline
    if times[0] > times[-1]:  # A log may run from the newest entry back.
        times, event = times[::-1], event[::-1]
    if event.sum() < _FEWEST_REPAIRS or not event[:-1].all() or (np.diff(times) < 0).any():
        return
    if timeline and np.ptp(timeline.starts) > 0:
        return
    names = [
        each
        for each in reading.unexplained
        if names_an_identifier(each.heading) or _names_equipment(each.heading)
    ]
    # The numbers of work orders differ from row to row too, but their headings name no unit.
    if any(len(each.distinct) > 1 and not _RECORDS & set(words_of(each.heading)) for each in names):
        return
    cure = "If they are its ages at each repair, add --system"
    for column in names:
        name = column.cells[0]
        if len(column.distinct) == 1 and _is_a_name(name, column.heading):
            yield (
                f"the times rise from row to row under the one name {in_quotes(name)} in {column.mention}, "
                f"so they may be the history of one repairable system, and not lifetimes. {cure} "
                f"{column.argument}. {ONE_UNIT_EACH}"
            )
            return
    adds_up = _CUMULATIVE & set(words_of(time.heading)) and may_name_lifetimes(time.heading)
    if adds_up and not any(cumulative_times(reading)):
        yield (
            f"the times in {time.mention} rise from row to row, and may be the history of one repairable "
            f"system. {cure} one. {ONE_UNIT_EACH}"
        )


def _is_a_name(cell: str, heading: str) -> bool:
    """Whether a cell names a single unit, and not a kind of unit or a measure such as '1000 h'."""
    if is_missing(cell) or (any(map(unit_of, cell.split())) and not (len(cell) == 1 and cell.isupper())):
        return False
    return bool(_LABEL.search(cell)) or _names_equipment(heading) or "id" in words_of(heading)


def cumulative_times(reading: FileReading) -> Iterator[str]:
    """Warn if the times are the cumulative sum of another column, as for a repairable system."""
    time, times = reading.roles.time, reading.times[:FIRST_ROWS]
    if (
        reading.request.time is not None
        or reading.roles.start
        or len(times) < 4
        or reading.request.system is not None
    ):
        return
    for column, gaps in reading.numeric_columns.items():
        if (
            np.isfinite(gaps[1:]).all()
            and np.ptp(gaps[1:]) > 0
            and np.allclose(np.diff(times), gaps[1:], rtol=1e-6, atol=0)
        ):
            yield (
                f"the times were taken from {time.mention}, which is the running total of {column.mention}. "
                "For the trend in the repairs of one system, add --system one. "
                f"For the times between failures, add --time {column.argument}; if the totals are the "
                f"lifetimes, add --time {time.argument}."
            )


def repair_histories(reading: FileReading) -> Iterator[str]:
    """Warn if a name occurs in several rows, which suggests repairs, several endpoints or a split life."""
    if reading.request.count is not None or reading.request.system is not None:
        return
    group, counts = reading.roles.group, reading.values.counts
    # A row of several survivors, or a failure found at an inspection, belongs to a sample of lifetimes.
    is_sample = (
        reading.roles.upper
        or reading.request.left
        or (counts is not None and (counts[~reading.event] > 1).any())
    )
    for column in (*reading.unexplained, *([group] if group else [])):
        if not is_sample and (_ends_each_history(reading, column) or _rises_under_equipment(reading, column)):
            yield (
                f"the times rise over the rows of each name in {column.mention}, so they may be the "
                "histories of repairable systems, and not lifetimes. If they are the ages at each repair, "
                f"add --system {column.argument}. {ONE_UNIT_EACH}"
            )
            return
    if not reading.roles.count:
        yield from _repeated_units(reading)


def _ends_each_history(reading: FileReading, column: FileColumn) -> bool:
    """Whether each value has one censored row, at its largest time, in a way that is unlikely by chance."""
    survivors = np.count_nonzero(~reading.event)
    if not 1 < survivors < len(reading.event) or column.sampled_distinct_count > survivors:
        return False
    if len(column.distinct) != survivors or (
        names_a_covariate(column.heading) and not _names_equipment(column.heading)
    ):
        return False
    histories = Histories.of(column.indices, reading.times, reading.event)
    if reading.event[histories.order[histories.is_last]].any():
        return False
    return bool(np.log(np.bincount(column.indices)).sum() > np.log(50))


def _rises_under_equipment(reading: FileReading, column: FileColumn) -> bool:
    """Whether the column names machines, each with several failures in rising order."""
    is_unit = names_an_identifier(column.heading) and column is not reading.roles.group
    if not (is_unit or _names_equipment(column.heading)):
        return False
    if not 1 < len(column.distinct) <= len(column.cells) / 3:
        return False
    order = np.argsort(column.indices, kind="stable")
    is_same = np.diff(column.indices[order]) == 0
    steps = np.diff(reading.times[order])[is_same]
    return bool((steps >= 0).all() and np.mean(steps > 0) > 0.5 and reading.event[order][:-1][is_same].all())


def _splits_single_lives(reading: FileReading, column: FileColumn) -> bool:
    """Whether each name's rows are stretches of one life (the start-stop layout), ending in any failure."""
    histories = Histories.of(column.indices, reading.times, ~reading.event)
    order, continues = histories.order, ~histories.is_last[:-1]
    if reading.event[order][:-1][continues].any():
        return False
    if (entry := reading.values.entry) is None:
        return bool((np.diff(reading.times[order])[continues] > 0).all())
    return bool((entry[order][1:] >= reading.times[order][:-1])[continues].all())


def _repeated_units(reading: FileReading) -> Iterator[str]:
    """Warn if an identifier occurs in several rows, which suggests recurrent events or several endpoints."""
    for column in filter(_may_repeat_units, reading.unexplained):
        is_first = column is reading.unexplained[0]  # Tables usually put identifiers first.
        is_evident = names_an_identifier(column.heading) or _looks_like_recurrent_events(reading, column)
        if not (is_evident or is_first):
            continue
        key = _column_distinguishing_repeats(reading, column)
        if key is not None and (key is reading.roles.group or names_a_covariate(key.heading)):
            continue  # The units are numbered within each batch, or are matched pairs.
        is_crossed = key is not None and len(column.distinct) > 2
        if is_evident or is_crossed or _are_nearly_unique_names(reading, column):
            name = next(
                cell for cell, rows in Counter(column.cells).items() if rows > 1 and not is_missing(cell)
            )
            cure = (
                f"If the times are the ages of systems at each repair, add --system {column.argument}; if "
                "not, keep one row for each unit, such as its first failure"
            )
            if _splits_single_lives(reading, column):
                if reading.values.entry is not None:
                    continue
                cure = (
                    "If each row is a stretch of one life, name the ages at which they begin with --entry; "
                    "if not, keep one row for each unit"
                )
            if key is not None:
                cure = f"Pick one kind of row, as in --where {key.first_condition}"
            yield (
                f"{column.mention} has {in_quotes(name)} in several rows, so these may be recurrent events "
                f"or several endpoints of one unit. {cure}. {ONE_UNIT_EACH}"
            )
            return


def _may_repeat_units(column: FileColumn) -> bool:
    """Whether the cells could be identifiers, and some identifier occurs twice."""
    sample = [cell for cell in evenly_sampled(column.cells) if not is_missing(cell)]
    if not names_an_identifier(column.heading):
        are_labels = all(_LABEL.search(cell) and not _FRACTION.fullmatch(cell) for cell in sample)
        if names_a_covariate(column.heading) or not are_labels or mostly(is_date, sample):
            return False
        if len(column.distinct) <= len(column.cells) / 20:
            return False
    if len(column.distinct) == len(column.cells) or all(map(unit_of, sample)) or set(sample) <= {"0", "1"}:
        return False
    rows_of = Counter(column.cells)
    return len(rows_of) > 1 and any(rows > 1 and not is_missing(name) for name, rows in rows_of.items())


def _are_nearly_unique_names(reading: FileReading, column: FileColumn) -> bool:
    """Whether most cells differ, as identifiers with a few repeats do and the levels of a factor do not."""
    if len(column.distinct) < max(3, 0.6 * len(column.cells)):
        return False
    if (values := reading.numbers(column)) is None:
        return len(column.distinct) > 3
    return set(np.diff(values).tolist()) <= {0, 1}  # Numeric identifiers must be consecutive.


def _column_distinguishing_repeats(reading: FileReading, column: FileColumn) -> FileColumn | None:
    """A column with few values, such as the endpoint, that never repeats a value for one identifier."""
    candidates = [
        other for other in (reading.roles.group, *reading.unexplained) if other and other is not column
    ]
    for other in candidates:
        is_few = other is reading.roles.group or 1 < other.sampled_distinct_count <= min(
            12, len(column.cells) / 2
        )
        if is_few and len(set(zip(column.cells, other.cells, strict=True))) == len(column.cells):
            # In a few rows that could be chance, unless every unit has every value.
            is_crossed = len(column.cells) >= 0.8 * len(column.distinct) * len(other.distinct)
            if is_crossed or other is reading.roles.group or names_a_covariate(other.heading):
                return other
    return None


def _looks_like_recurrent_events(reading: FileReading, column: FileColumn) -> bool:
    """Whether each identifier's rows are adjacent, with rising times or only the last one censored."""
    rows: dict[str, list[int]] = defaultdict(list)
    for row, cell in enumerate(column.cells[:5000]):
        rows[cell].append(row)
    steps = [pair for each in rows.values() for pair in pairwise(each)]
    together = all(later == earlier + 1 for earlier, later in steps)
    times, event = reading.times, reading.event
    rising = all(times[earlier] <= times[later] for earlier, later in steps) and (np.diff(times) < 0).any()
    ends_censored = all(event[earlier] for earlier, _ in steps) and not any(
        event[each[-1]] for each in rows.values()
    )
    # A few levels of a factor, each sorted by time, would look the same.
    is_factor = len(steps) > 3 * len(rows) or (len(rows) < 8 and mostly_numbers(column.cells))
    return bool(together and (ends_censored or (rising and not is_factor)) and len(steps) > 2)
