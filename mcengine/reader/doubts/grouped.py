"""Doubts that the file lists lifetimes at all: it may hold bounds on them, or counts for each period."""

from collections.abc import Iterator
from itertools import permutations, product

import numpy as np

from mcengine._util.status_words import vocabulary
from mcengine._util.types import Floats
from mcengine.reader.cells import is_missing, rough_value
from mcengine.reader.doubts.reading import Reading
from mcengine.reader.doubts.rows import ONE_UNIT_EACH, possible_counts
from mcengine.reader.headings import (
    meaning,
    names_a_trait,
    names_the_unit,
    plainly_names_lifetimes,
    words_of,
)
from mcengine.reader.table import Column
from mcengine.reader.units import unit_of
from mcengine.reader.values.bounds import INFINITY, advice_on_bounds

_FIRST_ROWS = 2000
_MOST_COLUMNS = 40
_LOWER = vocabulary("l lo low lower lb ll left tl xl lt from after")
_UPPER = vocabulary("u r hi high upper ub ul right tu tr xr rt to before")
# Warranty records write MIS for months in service.
_PERIODS = vocabulary("period periods quarter quarters interval intervals age inspection mis")
_FILLERS = vocabulary("t x bound limit end endpoint interval")


def _numeric_columns(reading: Reading) -> dict[Column, Floats]:
    """The first rows of the unused columns that hold numbers, less names and familiar covariates."""
    found: dict[Column, Floats] = {}
    for column in reading.unexplained:
        if not names_a_trait(column.heading) and not names_the_unit(column.heading):
            values = _values(column)
            if values is not None and len(found) < _MOST_COLUMNS:
                found[column] = values
    return found


def _values(column: Column) -> Floats | None:
    """NaN stands for a missing value. None if the column holds anything but numbers."""
    values = []
    for cell in column.cells[:_FIRST_ROWS]:
        values.append(value := np.inf if INFINITY.fullmatch(cell) else rough_value(cell))
        if np.isnan(value) and not is_missing(cell) and not INFINITY.fullmatch(cell.lstrip("-")):
            return None
    return np.array(values) if np.isfinite(values).any() else None


def bounds(reading: Reading) -> Iterator[str]:
    time = reading.roles.time
    if reading.request.start is not None or reading.roles.upper:
        return
    columns = _numeric_columns(reading) | {time: reading.times[:_FIRST_ROWS]}
    for lower, upper in permutations(columns, 2):
        if meaning(lower.heading) == meaning(upper.heading) == "bound" and time in (lower, upper):
            continue  # the rule on late entry reports these
        if _are_bounds(reading, lower, upper, columns[lower], columns[upper]):
            yield (
                f"the times were taken from {time.mention}, but {lower.mention} and {upper.mention} may be "
                f"the lower and upper bounds of interval-censored lifetimes. The test would then be wrong. "
                f"{advice_on_bounds(lower, upper)} If they are no such bounds, add --start none."
            )
            return


def _are_bounds(reading: Reading, lower: Column, upper: Column, lows: Floats, highs: Floats) -> bool:
    """Whether one column never exceeds the other, and something besides speaks for bounds."""
    both = np.isfinite(lows) & np.isfinite(highs)
    low, high = lows[both], highs[both]
    if not (low < high).any() or low.min() < 0 or np.mean(low > high) > 0.01 or np.isinf(lows).any():
        return False
    time, times = reading.roles.time, reading.times[:_FIRST_ROWS][both]
    if _names_a_bound(lower.heading, _LOWER) and _names_a_bound(upper.heading, _UPPER):
        # Beside a plain time with a status of its own, they may bound something else, such as a voltage.
        is_plain = reading.request.time is not None or plainly_names_lifetimes(time.heading)
        has_own_status = is_plain and reading.roles.status and words_of(time.heading) != ["t"]
        return not has_own_status or bool(
            np.isinf(highs).any() or np.mean((low <= times) & (times <= high)) > 0.5
        )
    if min(len(np.unique(low)), len(np.unique(high))) < 3:
        return False
    if np.isinf(highs).any():  # a survivor's upper bound
        return _correlation(low, high) > 0.5
    if time in (lower, upper) or len(low) < 5 or _correlation(low, high) < 0.9:
        return False
    if ((low <= times) & (times <= high)).all():  # the time may be each interval's midpoint
        is_wide = low < high
        is_midway = 0.3 < np.median((times - low)[is_wide] / (high - low)[is_wide]) < 0.7
        return bool(is_midway and low.max() > high.max() / 5)  # bounds share a scale
    # A bare T may be an age at entry, or a temperature.
    is_vague = words_of(time.heading) == ["t"] or not plainly_names_lifetimes(time.heading)
    is_narrow = np.median(high - low) < np.ptp(low) / 2
    are_proportional = np.ptp(low[high > 0] / high[high > 0]) < 0.02  # one measure in two units
    return bool(reading.request.time is None and is_vague and is_narrow and not are_proportional)


def _names_a_bound(heading: str, names: frozenset[str]) -> bool:
    words = set(words_of(heading))
    return bool(words & names) and all(word in _FILLERS or meaning(word) == "time" for word in words - names)


def _correlation(first: Floats, second: Floats) -> float:
    if np.ptp(first) == 0 or np.ptp(second) == 0:
        return 0.0
    return float(np.corrcoef(first / np.abs(first).max(), second / np.abs(second).max())[0, 1])


def counts(reading: Reading) -> Iterator[str]:
    """Counts are known by their running total, by their size, or by times that only number the periods."""
    if reading.request.count is not None or reading.table.stacked_from:
        return
    columns = _numeric_columns(reading)
    tallies = [column for column, values in columns.items() if _could_be_counts(values)]
    if count := reading.roles.count:
        used = _values(count)
        for column in tallies:
            if used is not None and _adds_up(columns[column], used):
                yield (
                    f"the counts were taken from {count.mention}, which is the running total of "
                    f"{column.mention}. Name the column that counts each row's own units with --count."
                )
        return
    for column, total in product(tallies, columns):
        if total is not column and _adds_up(columns[column], columns[total]):
            yield (
                f"each row was read as one unit, but {column.mention} may count its units, since "
                f"{total.mention} keeps its running total. If so, add --count {column.argument}, and give "
                f"any survivors a row. {ONE_UNIT_EACH}"
            )
            return
    are_periods = len(reading.times) >= 6 and _is_evenly_spaced(reading.times)
    for column in possible_counts(reading) or (
        tallies[:1] if are_periods and not reading.roles.status else []
    ):
        values = columns.get(column, np.empty(0))
        never_falls = len(values) > 5 and (np.diff(values) >= 0).all()
        caution = " If it is a running total, count by its differences instead." if never_falls else ""
        yield (
            f"each row was read as one unit, but {column.mention} may count its units. If so, add "
            f"--count {column.argument}.{caution} {ONE_UNIT_EACH}"
        )


def _is_evenly_spaced(values: Floats) -> bool:
    steps = np.diff(values)
    return bool(steps[0] != 0 and np.allclose(steps, steps[0], rtol=1e-6, atol=0))


def _could_be_counts(values: Floats) -> bool:
    values = np.nan_to_num(values, posinf=-1)  # an empty cell is a period with no failure
    return bool(
        (values == np.round(values)).all() and values.min() >= 0 and values.max() > 1 and np.ptp(values)
    )


def _adds_up(counts: Floats, totals: Floats) -> bool:
    """Whether `totals` rises or falls by `counts`, as a running total or a number at risk does.

    It may start afresh now and then, as it does for each group.
    """
    if len(counts) < 3 or not np.isfinite(totals).all():
        return False
    counts, steps = np.nan_to_num(counts), np.diff(totals)
    for change in (counts[1:], -counts[1:], -counts[:-1]):
        agree = steps == change
        is_evident = np.count_nonzero(change[agree]) >= 3 or (agree.all() and totals[0] == counts[0])
        if is_evident and np.mean(agree[change != 0] if change.any() else 0) >= 0.75:
            return True
    return False


def periods(reading: Reading) -> Iterator[str]:
    """A column of months 1, 2, 3 and so on may pass for row numbers, and leave its counts to be the times."""
    time = reading.roles.time
    if reading.request.time is not None or reading.roles.start or plainly_names_lifetimes(time.heading):
        return
    for column in reading.roles.unused:
        names_periods = any(
            word in _PERIODS or (len(word) > 1 and unit_of(word)) for word in words_of(column.heading)
        )
        values = _values(column) if names_periods else None
        if values is None or len(values) < 3 or not np.isfinite(values).all():
            continue
        if values[1] > values[0] and _is_evenly_spaced(values):
            yield (
                f"the times were taken from {time.mention}, but it may hold counts or rates for the periods "
                f"in {column.mention}. If it counts each period's failures, add --time {column.argument} "
                f"--count {time.argument} --rounded up, and give any survivors a row. If it is a running "
                "total or a number at risk, count by its differences. If it does hold the lifetimes, add "
                f"--time {time.argument}."
            )
            return


def running_time(reading: Reading) -> Iterator[str]:
    """Times that add up another column are the ages of one system at its failures."""
    time, times = reading.roles.time, reading.times[:_FIRST_ROWS]
    if reading.request.time is not None or reading.roles.start or len(times) < 4:
        return
    for column, gaps in _numeric_columns(reading).items():
        if (
            np.isfinite(gaps[1:]).all()
            and np.ptp(gaps[1:]) > 0
            and np.allclose(np.diff(times), gaps[1:], rtol=1e-6, atol=0)
        ):
            yield (
                f"the times were taken from {time.mention}, which is the running total of {column.mention}. "
                f"For the times between failures, add --time {column.argument}; if the totals are the "
                f"lifetimes, add --time {time.argument}."
            )
