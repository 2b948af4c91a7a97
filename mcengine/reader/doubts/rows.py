"""Doubts that each row is one unit: it may be several, or a unit's second row, or a total."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from mcengine._util.types import Floats
from mcengine.reader.cells import is_date, is_missing, is_number, mostly, mostly_numbers
from mcengine.reader.doubts.reading import Reading
from mcengine.reader.headings import (
    STATUS_MEANINGS,
    may_count,
    may_name_lifetimes,
    meaning,
    names_a_trait,
    names_entry,
    names_the_unit,
)
from mcengine.reader.load.margins import is_a_detail, starts_like_a_summary
from mcengine.reader.table import Column, shown, spread
from mcengine.reader.units import unit_of
from mcengine.reader.values.status import adam_censoring, holds_flags

_LABEL = re.compile(r"\d|^.$")
_FRACTION = re.compile(r"-?\d*[.,]\d*[1-9]\d*")
ONE_UNIT_EACH = "If each row is one unit, add --count none."


def possible_counts(reading: Reading) -> list[Column]:
    columns = [column for column in reading.unexplained if _holds_small_numbers(reading, column)]
    # Rows that are described in many ways are single units, and their small numbers are codes or scores.
    described = sum(column.variety > 1 for column in reading.unexplained)
    if described > 3:
        columns = [column for column in columns if described < 6 and len(column.distinct) > 4]
    if not 0 < len(columns) < 3 or adam_censoring(reading.table) or not _times_are_distinct(reading):
        return []
    if _times_are_a_scale(reading):
        return columns
    return [column for column in columns if may_count(column.heading) and described < 3]


def _holds_small_numbers(reading: Reading, column: Column) -> bool:
    heading, values = column.heading, reading.numbers(column)
    is_row_names = column.number == 1 and not heading and bool(reading.roles.time.heading)
    has_other_role = names_a_trait(heading) or names_entry(heading) or may_name_lifetimes(heading)
    if values is None or is_row_names or has_other_role or meaning(heading) == "label":
        return False
    if meaning(heading) in STATUS_MEANINGS and holds_flags(column):
        return False
    is_whole = (values == np.round(values)).all() and np.ptp(values) > 0 and values.max() > 1
    fewest = 0 if meaning(heading) == "event" or may_count(heading) else 1
    is_small = values.min() <= 10 and np.median(values) <= 50
    steps = np.diff(reading.times[reading.rows])
    is_a_calendar = (
        len(steps) > 2 and steps[0] > 0 and (steps == steps[0]).all() and len(reading.unexplained) == 1
    )
    return bool(is_whole and values.min() >= fewest and (is_small or is_a_calendar))


def _times_are_distinct(reading: Reading) -> bool:
    """A tally has one row for each time and state."""
    group = reading.roles.group.cells if reading.roles.group else [""] * len(reading.times)
    rows = reading.rows
    keys = list(zip(reading.times[rows].tolist(), reading.event[rows].tolist(), group[rows], strict=True))
    return len(set(keys)) >= 0.95 * len(keys)


def _times_are_a_scale(reading: Reading) -> bool:
    """In order, and coarse enough for units to share one."""
    times, event = reading.times[reading.rows], reading.event[reading.rows]
    steps = [np.diff(times[event == state]) for state in (True, False)]
    in_order = all((step >= 0).all() for step in steps) or all((step <= 0).all() for step in steps)
    return in_order and all(time == round(time) or float(f"{time:.7g}") == time for time in times.tolist())


def repeated_units(reading: Reading) -> Iterator[str]:
    if reading.request.count is not None or reading.roles.count:
        return
    for column in filter(_may_repeat_units, reading.unexplained):
        is_first = column is reading.unexplained[0]  # where tables put their names
        is_evident = names_the_unit(column.heading) or _has_histories(reading, column)
        if not (is_evident or is_first):
            continue
        key = _tells_repeats_apart(reading, column)
        if key is not None and (key is reading.roles.group or names_a_trait(key.heading)):
            continue  # numbered afresh in each batch, or a pair with a treatment each
        is_crossed = key is not None and len(column.distinct) > 2
        if is_evident or is_crossed or _are_nearly_unique_names(reading, column):
            name = next(
                cell for cell, rows in Counter(column.cells).items() if rows > 1 and not is_missing(cell)
            )
            cure = "Keep one row for each unit, such as its first failure"
            if key is not None:
                cure = f"Pick one kind of row, as in --where {key.first_condition}"
            yield (
                f"{column.mention} has {shown(name)} in several rows, so these may be recurrent events or "
                f"several endpoints of one unit. {cure}. {ONE_UNIT_EACH}"
            )
            return


def _may_repeat_units(column: Column) -> bool:
    """Whether the cells could be names, and some name comes twice."""
    sample = [cell for cell in spread(column.cells) if not is_missing(cell)]
    if not names_the_unit(column.heading):
        are_labels = all(_LABEL.search(cell) and not _FRACTION.fullmatch(cell) for cell in sample)
        if names_a_trait(column.heading) or not are_labels or mostly(is_date, sample):
            return False
        if len(column.distinct) <= len(column.cells) / 20:
            return False
    if len(column.distinct) == len(column.cells) or all(map(unit_of, sample)) or set(sample) <= {"0", "1"}:
        return False
    rows_of = Counter(column.cells)
    return len(rows_of) > 1 and any(rows > 1 and not is_missing(name) for name, rows in rows_of.items())


def _are_nearly_unique_names(reading: Reading, column: Column) -> bool:
    if len(column.distinct) < max(3, 0.6 * len(column.cells)):
        return False
    if (values := reading.numbers(column)) is None:
        return len(column.distinct) > 3
    return set(np.diff(values).tolist()) <= {0, 1}  # numbers must count the units off


def _tells_repeats_apart(reading: Reading, column: Column) -> Column | None:
    """A column of few values that never has one of them twice for a unit."""
    candidates = [
        other for other in (reading.roles.group, *reading.unexplained) if other and other is not column
    ]
    for other in candidates:
        is_few = other is reading.roles.group or 1 < other.variety <= min(12, len(column.cells) / 2)
        if is_few and len(set(zip(column.cells, other.cells, strict=True))) == len(column.cells):
            # In a few rows that could be chance, unless every unit has every value.
            is_crossed = len(column.cells) >= 0.8 * len(column.distinct) * len(other.distinct)
            if is_crossed or other is reading.roles.group or names_a_trait(other.heading):
                return other
    return None


def _has_histories(reading: Reading, column: Column) -> bool:
    """Whether each name's rows lie together with rising times, or end in its only survival."""
    rows: dict[str, list[int]] = defaultdict(list)
    for row, cell in enumerate(column.cells[:5000]):
        rows[cell].append(row)
    steps = [pair for each in rows.values() for pair in pairwise(each)]
    together = all(later == earlier + 1 for earlier, later in steps)
    times, event = reading.times, reading.event
    rising = all(times[earlier] <= times[later] for earlier, later in steps) and (np.diff(times) < 0).any()
    ends_alive = all(event[earlier] for earlier, _ in steps) and not any(
        event[each[-1]] for each in rows.values()
    )
    # A few levels of a factor, each sorted by time, would look the same.
    is_factor = len(steps) > 3 * len(rows) or (len(rows) < 8 and mostly_numbers(column.cells))
    return bool(together and (ends_alive or (rising and not is_factor)) and len(steps) > 2)


def summaries(reading: Reading) -> Iterator[str]:
    table, times = reading.table, reading.times
    if reading.request.count is not None or len(times) < 3:
        return
    for row in dict.fromkeys((*range(max(2, len(times) - 3), len(times)), 0)):
        others = times[:row] if row else times[1:]
        label = _odd_label(reading, row)
        kind = _summarises(reading, row, others, is_odd=bool(label))
        # A row with a status of its own is a unit, unless it stands out otherwise.
        below = (_summarises(reading, later, others, is_odd=False) for later in range(row + 1, len(times)))
        if kind and (label or (row and all(below) and reading.event.all())):
            found = (
                f"the time on {table.place(row)}{label and f' ({shown(label)})'} is the {kind} of the others"
            )
        elif label and starts_like_a_summary(label):
            found = f"{table.place(row)} is labelled {shown(label)}"
        else:
            continue
        yield f"{found}, and was read as a unit. Delete it if it is a summary. {ONE_UNIT_EACH}"
        return


def _odd_label(reading: Reading, row: int) -> str:
    """A leading cell of the row that is unlike those of the other rows."""
    leading = [column for column in reading.roles.unused if column.number < max(3, reading.roles.time.number)]
    for column in leading[:2]:
        cell, middle = (
            column.cells[row],
            column.cells[len(column.cells) // 2 - 1 : len(column.cells) // 2 + 1],
        )
        if not is_number(cell) and (len(cell) > 1 or not cell.isalnum()) and column.cells.count(cell) == 1:
            if all(_shape(cell) != _shape(other) for other in middle if other != cell):
                return cell or "blank"
            if starts_like_a_summary(cell) and not any(
                starts_like_a_summary(other) for other in middle if other != cell
            ):
                return cell
    return ""


def _shape(cell: str) -> str:
    return re.sub(
        r"\d+", "0", re.sub(r"[^\W\d]{2,}", "word", re.sub(r"(?<![^\W\d])[^\W\d](?![^\W\d])", "x", cell))
    )


def _summarises(reading: Reading, row: int, others: Floats, *, is_odd: bool) -> str | None:
    time, scale = reading.times[row], others.max()
    if len(others) < (2 if is_odd else 3) or np.ptp(others) == 0:
        return None
    digits = re.search(r"[.,](\d+)", reading.roles.time.cells[row])
    step = 10.0 ** -len(digits[1]) if digits else 1.0
    # A rounded figure meets a lifetime by chance, unless its last digit is fine beside their spread.
    slack = 0.501 * step if is_odd or step < np.ptp(others) / 2000 else 0.0
    mean = float((others / scale).mean() * scale)
    for kind, value in (("sum", mean * len(others)), ("mean", mean)):
        if math.isclose(time, value, rel_tol=1e-9, abs_tol=slack):
            return kind
    return None


def skipped_rows(reading: Reading) -> Iterator[str]:
    """A line with more numbers than were read may be the sample itself."""
    for line in reading.table.skipped if len(reading.times) < 10 else []:
        words = re.findall(r"[^\s,;|]+", line.text)
        numbers = sum(map(is_number, words))
        if (
            line.kind != "comment"
            and not is_a_detail(line.text, line.text)
            and numbers > max(2, len(reading.times), 0.6 * len(words))
        ):
            yield (
                f"{reading.table.quote(line)} was skipped, though it has more numbers than were read. Start "
                "the lines that are not data with #."
            )
