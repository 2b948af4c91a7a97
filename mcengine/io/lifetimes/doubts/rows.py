"""Doubts that each row is one unit: it may be several, or a unit's second row, or a total."""

import math
import re
import shlex
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from mcengine._types import Floats
from mcengine.io.lifetimes.cells import is_date, is_missing, is_number, mostly
from mcengine.io.lifetimes.doubts.reading import Reading
from mcengine.io.lifetimes.headings import may_count, meaning, names_a_trait, names_the_unit
from mcengine.io.lifetimes.load.margins import starts_like_a_summary
from mcengine.io.lifetimes.table import Column, shown, spread
from mcengine.io.lifetimes.units import unit_of

_CONFIRM = "If each row is one unit, add --count none."


def counts(reading: Reading) -> Iterator[str]:
    if reading.request.count is not None or reading.roles.count:
        return
    varying = [column for column in reading.unexplained if len(set(spread(column.cells))) > 1]
    # Rows that are described in many ways, or named, are single units.
    is_tally = len(varying) < 3 and not any(names_the_unit(column.heading) for column in varying)
    for column in varying:
        values = reading.numbers(column)
        if values is None or names_a_trait(column.heading) or meaning(column.heading) in ("label", "time"):
            continue
        is_whole = (values == np.round(values)).all() and values.min() >= 0 and values.max() > 1
        if not is_whole or values.min() > 10 or np.median(values) > 50 or not _times_are_distinct(reading):
            continue
        if (may_count(column.heading) and len(varying) < 3) or (is_tally and _times_are_a_scale(reading)):
            yield (
                f"each row was read as one unit, but {column.mention} may count its units. If so, add "
                f"--count {column.argument}. {_CONFIRM}"
            )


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
    return in_order and all(time == round(time) or float(f"{time:.6g}") == time for time in times.tolist())


def repeated_units(reading: Reading) -> Iterator[str]:
    if reading.request.count is not None or reading.roles.count:
        return
    for column in reading.unexplained:
        if not _may_name_units(reading, column):
            continue
        key = _tells_repeats_apart(reading, column)
        if key is not None and (key is reading.roles.group or names_a_trait(key.heading)):
            continue  # numbered afresh in each batch, or a pair with a treatment each
        if not names_the_unit(column.heading) and key is None and not _has_histories(reading, column):
            continue
        repeated = next(
            cell for cell, rows in Counter(column.cells).items() if rows > 1 and not is_missing(cell)
        )
        cure = "Keep one row for each unit, such as its first failure"
        if key is not None:
            cure = f"Pick one kind of row, as in --where {shlex.quote(f'{key.heading or key.number}={key.cells[0]}')}"
        yield (
            f"{column.mention} has {shown(repeated)} in several rows, so these may be recurrent events or "
            f"several endpoints of one unit. {cure}. {_CONFIRM}"
        )
        return


def _may_name_units(reading: Reading, column: Column) -> bool:
    if names_the_unit(column.heading):
        names = [cell for cell in column.distinct if not is_missing(cell)]
        repeats = len(names) < len(column.cells) - sum(
            map(column.cells.count, set(column.distinct) - set(names))
        )
        return repeats and len(names) > 1 and not (all(map(unit_of, names)) or set(names) <= {"0", "1"})
    if names_a_trait(column.heading) or column is not reading.unexplained[0] or mostly(is_date, column.cells):
        return False
    is_label = all(
        re.search(r"\d|^.$", cell) and not re.fullmatch(r"\d*[.,]\d*[1-9]\d*", cell)
        for cell in spread(column.cells)
    )
    return is_label and max(2, len(column.cells) / 20) < len(column.distinct) < len(column.cells)


def _tells_repeats_apart(reading: Reading, column: Column) -> Column | None:
    """A column of few values that never has one of them twice for a unit."""
    candidates = [
        other for other in (reading.roles.group, *reading.unexplained) if other and other is not column
    ]
    for other in candidates:
        is_few = other is reading.roles.group or 1 < len(set(spread(other.cells))) <= min(
            12, len(column.cells) / 2
        )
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
    if len(rows) > 0.6 * len(column.cells) and not mostly(is_number, column.cells):
        return True  # names that are nearly all different
    times, event = reading.times, reading.event
    rising = all(times[earlier] <= times[later] for earlier, later in steps) and (np.diff(times) < 0).any()
    ends_alive = not event.all() and all(event[earlier] for earlier, _ in steps)
    # A few levels of a factor, each sorted by time, would look the same.
    is_factor = len(steps) > 3 * len(rows) or (len(rows) < 8 and mostly(is_number, column.cells))
    return together and (ends_alive or (rising and not is_factor)) and len(steps) > 2


def summaries(reading: Reading) -> Iterator[str]:
    table, times = reading.table, reading.times
    if reading.request.count is not None or len(times) < 3:
        return
    for row in dict.fromkeys((*range(max(2, len(times) - 3), len(times)), 0)):
        others = times[:row] if row else times[1:]
        label = _odd_label(reading, row)
        kind = _summarises(reading, row, others, is_odd=bool(label))
        # A row with a status of its own is a unit, unless it stands out otherwise.
        if kind and (label or (row == len(times) - 1 and reading.event.all())):
            found = (
                f"the time on {table.place(row)}{label and f' ({shown(label)})'} is the {kind} of the others"
            )
        elif label and starts_like_a_summary(label):
            found = f"{table.place(row)} is labelled {shown(label)}"
        else:
            continue
        yield f"{found}, and was read as a unit. Delete it if it is a summary. {_CONFIRM}"
        return


def _odd_label(reading: Reading, row: int) -> str:
    """The row's first cell, if it is unlike those of the other rows."""
    for column in reading.roles.unused[:1]:
        cell, middle = (
            column.cells[row],
            column.cells[len(column.cells) // 2 - 1 : len(column.cells) // 2 + 1],
        )
        if column.cells.count(cell) == 1 and (len(cell) > 1 or not cell.isalnum()):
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
    slack = step / 2 if is_odd or step < np.ptp(others) / 2000 else 0.0
    mean = float((others / scale).mean() * scale)
    for kind, value in (("sum", mean * len(others)), ("mean", mean)):
        if math.isclose(time, value, rel_tol=1e-9, abs_tol=slack):
            return kind
    return None
