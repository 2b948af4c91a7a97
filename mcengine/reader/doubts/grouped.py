"""Warn if the file may hold grouped data rather than lifetimes: intervals or counts."""

from collections.abc import Iterator
from itertools import permutations, product

import numpy as np

from mcengine._util.status_words import YES, code_of, vocabulary
from mcengine._util.types import Floats
from mcengine.reader.doubts.reading import FIRST_ROWS, FileReading, first_values
from mcengine.reader.doubts.rows import ONE_UNIT_EACH, possible_counts
from mcengine.reader.headings import (
    clearly_names_lifetimes,
    heading_role,
    words_of,
)
from mcengine.reader.table import FileColumn
from mcengine.reader.units import unit_of
from mcengine.reader.values.bounds import advice_on_bounds
from mcengine.reader.values.outcomes import INTERVAL_WORDS, LEFT_WORDS

_LOWER = vocabulary("l lo low lower lb ll left tl xl lt from after")
_UPPER = vocabulary("u r hi high upper ub ul right tu tr xr rt to before")
# Warranty records write MIS for months in service.
_PERIODS = vocabulary("period periods quarter quarters interval intervals age inspection mis")
_FILLERS = vocabulary("t x bound limit end endpoint interval")


def interval_bounds(reading: FileReading) -> Iterator[str]:
    """Warn if two columns may be the bounds of interval-censored lifetimes."""
    time = reading.roles.time
    if reading.request.start is not None or reading.roles.upper:
        return
    columns = reading.numeric_columns | {time: reading.times[:FIRST_ROWS]}
    for lower, upper in permutations(columns, 2):
        if heading_role(lower.heading) == heading_role(upper.heading) == "bound" and time in (lower, upper):
            continue  # `late_entry.left_truncation` reports this pair.
        if _are_bounds(reading, lower, upper, columns[lower], columns[upper]):
            yield (
                f"the times were taken from {time.mention}, but {lower.mention} and {upper.mention} may be "
                f"the lower and upper bounds of interval-censored lifetimes. The test would then be wrong. "
                f"{advice_on_bounds(lower, upper)} If they are not such bounds, add --start none."
            )
            return


def _are_bounds(
    reading: FileReading, lower: FileColumn, upper: FileColumn, lows: Floats, highs: Floats
) -> bool:
    """Whether one column almost never exceeds the other, and their headings or values also suggest bounds."""
    both = np.isfinite(lows) & np.isfinite(highs)
    low, high = lows[both], highs[both]
    if not (low < high).any() or low.min() < 0 or np.mean(low > high) > 0.01 or np.isinf(lows).any():
        return False
    time, times = reading.roles.time, reading.times[:FIRST_ROWS][both]
    if _names_a_bound(lower.heading, _LOWER) and _names_a_bound(upper.heading, _UPPER):
        # If the time is clearly named and has its own status, these may bound something else, like a voltage.
        is_clearly_named = reading.request.time is not None or clearly_names_lifetimes(time.heading)
        has_own_status = is_clearly_named and reading.roles.status and words_of(time.heading) != ["t"]
        return not has_own_status or bool(
            np.isinf(highs).any() or np.mean((low <= times) & (times <= high)) > 0.5
        )
    if min(len(np.unique(low)), len(np.unique(high))) < 3:
        return False
    if np.isinf(highs).any():  # A right-censored time has an infinite upper bound.
        return _correlation(low, high) > 0.5
    if time in (lower, upper) or len(low) < 5 or _correlation(low, high) < 0.9:
        return False
    if ((low <= times) & (times <= high)).all():  # the time may be each interval's midpoint
        is_wide = low < high
        is_midway = 0.3 < np.median((times - low)[is_wide] / (high - low)[is_wide]) < 0.7
        return bool(is_midway and low.max() > high.max() / 5)  # bounds share a scale
    # A bare T may be an age at entry, or a temperature.
    is_vague = words_of(time.heading) == ["t"] or not clearly_names_lifetimes(time.heading)
    is_narrow = np.median(high - low) < np.ptp(low) / 2
    are_proportional = np.ptp(low[high > 0] / high[high > 0]) < 0.02  # as one quantity in two units would be
    return bool(reading.request.time is None and is_vague and is_narrow and not are_proportional)


def _names_a_bound(heading: str, names: frozenset[str]) -> bool:
    """Whether a heading has one of `names`, and otherwise only words such as 'time' or 'limit'."""
    words = set(words_of(heading))
    return bool(words & names) and all(
        word in _FILLERS or heading_role(word) == "time" for word in words - names
    )


def _correlation(first: Floats, second: Floats) -> float:
    """Pearson's correlation, scaled to avoid overflow. It is 0 if either variable is constant."""
    if np.ptp(first) == 0 or np.ptp(second) == 0:
        return 0.0
    return float(np.corrcoef(first / np.abs(first).max(), second / np.abs(second).max())[0, 1])


def unused_counts(reading: FileReading) -> Iterator[str]:
    """Warn if an unused column may count each row's units, or if the counts used are a running total.

    Counts are recognised by a running total in another column, by being small whole numbers, or by evenly
    spaced times.
    """
    if reading.request.count is not None or reading.table.stacked_from:
        return
    columns = reading.numeric_columns
    count_columns = [column for column, values in columns.items() if _could_be_counts(values)]
    if count := reading.roles.count:
        used = first_values(count)
        for column in count_columns:
            if used is not None and _is_running_total(columns[column], used):
                yield (
                    f"the counts were taken from {count.mention}, which is the running total of "
                    f"{column.mention}. Name the column that counts each row's own units with --count."
                )
        return
    for column, total in product(count_columns, columns):
        if total is not column and _is_running_total(columns[column], columns[total]):
            yield (
                f"each row was read as one unit, but {column.mention} may count its units, since "
                f"{total.mention} keeps its running total. If so, add --count {column.argument}, and give "
                f"any survivors a row. {ONE_UNIT_EACH}"
            )
            return
    are_periods = len(reading.times) >= 6 and _is_evenly_spaced(reading.times)
    candidates = possible_counts(reading)
    if not candidates and are_periods and not reading.roles.status:
        candidates = count_columns[:1]
    for column in candidates:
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
    """Whether the values are non-negative whole numbers that vary, and are not just 0 and 1."""
    values = np.nan_to_num(values, posinf=-1)  # an empty cell is a period with no failure
    return bool(
        (values == np.round(values)).all() and values.min() >= 0 and values.max() > 1 and np.ptp(values)
    )


def _is_running_total(counts: Floats, totals: Floats) -> bool:
    """Whether `totals` rises or falls by `counts`, as a cumulative count or a number at risk does.

    It may restart occasionally, as it does for each group.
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


def counts_per_period(reading: FileReading) -> Iterator[str]:
    """Warn if the times may really be counts of failures for the periods in another column.

    A column of months 1, 2, 3, ... looks like row numbers, which leaves the counts as the only candidate for
    the times.
    """
    time = reading.roles.time
    if reading.request.time is not None or reading.roles.start or clearly_names_lifetimes(time.heading):
        return
    for column in reading.roles.unused:
        names_periods = any(
            word in _PERIODS or (len(word) > 1 and unit_of(word)) for word in words_of(column.heading)
        )
        values = first_values(column) if names_periods else None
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


def unused_censoring(reading: FileReading) -> Iterator[str]:
    """Warn if a column other than the status marks units as left- or interval-censored."""
    if reading.roles.upper or reading.request.left or reading.request.start is not None:
        return
    for column in reading.unexplained:
        codes = set(map(code_of, column.distinct)) if column.sampled_distinct_count < 10 else set()
        names_censoring = heading_role(column.heading) == "censoring"
        is_flag = (
            names_censoring and {"left", "interval"} & set(words_of(column.heading)) and codes & {"1", *YES}
        )
        if is_flag or codes & (LEFT_WORDS | INTERVAL_WORDS) - (
            set() if names_censoring else {"left", "interval"}
        ):
            yield (
                f"{column.mention} may mark left- or interval-censored units, which were read as exact. Give "
                "them a code of their own in the status and name it with --left, or give bounds with --lower "
                "and --upper. If it does not, add --start none."
            )
