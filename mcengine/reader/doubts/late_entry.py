"""Warn if units may have come under observation late (left truncation)."""

from collections.abc import Iterator

import numpy as np

from mcengine._util.status_words import vocabulary
from mcengine._util.types import Floats
from mcengine.reader.choose.date_columns import holds_dates
from mcengine.reader.doubts.reading import FileReading
from mcengine.reader.doubts.rows import possible_counts
from mcengine.reader.headings import (
    heading_role,
    may_count,
    names_a_covariate,
    names_an_identifier,
    names_an_upper_bound,
    names_entry,
    words_of,
)
from mcengine.reader.table import FileColumn, in_quotes
from mcengine.reader.values.bounds import advice_on_bounds

# In complete records the expected number of failures before the first one is about standard exponential, so
# it exceeds 4 with a probability under 2%.
_MOST_EXPECTED_FAILURES = 4
_ENTRY_WORDS = vocabulary("entry enter enrolled enrolment enrollment")
_WATCHING = vocabulary("observed observation monitored monitoring watched tracked records")


def records_begin_late(reading: FileReading) -> Iterator[str]:
    """Warn if the units should have had several failures before the date of the first one on record.

    The expected number is the sum of the units' cumulative hazards on that day. The Nelson-Aalen estimate is
    used, since a fitted law would mistake a failure-free period or strong wear-out for missing records.
    """
    rows, request = reading.values, reading.request
    timeline, event = rows.timeline, rows.event
    if (
        timeline is None
        or rows.entry is not None
        or not event.any()
        or (rows.times < rows.upper)[event].any()
    ):
        return
    failures = np.flatnonzero(event)
    moments = timeline.moments["end" if "end" in timeline.moments else "upper bound"]
    first = int(failures[moments[failures].argmin()])
    counts = np.ones(len(event)) if rows.counts is None else rows.counts.astype(float)
    exits, sources, weights = rows.times, np.arange(len(event)), counts
    if request.system is not None:  # A system stays at risk through its repairs.
        system = reading.roles.system.indices if reading.roles.system else np.zeros(len(event), np.int64)
        sources = np.unique(system, return_index=True)[1]
        exits, weights = np.zeros(len(sources)), np.ones(len(sources))
        np.maximum.at(exits, system, rows.times)
        if timeline.until is not None:
            is_running = np.bincount(system, ~event) == 0
            exits[is_running] = timeline.ages_at(timeline.until)[sources[is_running]]
    ages_then = np.minimum(timeline.ages_at(moments[first])[sources], exits)
    ages = rows.times[event]
    at_risk = _weight_beyond(exits, weights, ages, inclusive=True)
    earlier = _weight_beyond(ages_then, weights, ages, inclusive=False)
    expected = float((counts[event] * earlier / np.maximum(at_risk, 1)).sum())
    if expected > _MOST_EXPECTED_FAILURES:
        date = (reading.roles.upper or reading.roles.time).cells[first]
        yield (
            f"the records may begin late. The first failure is at {in_quotes(date)}, but by then about "
            f"{expected:,.0f} would be expected. If earlier failures are missing, the test will show a false "
            f"wear-out: add --since {timeline.placeholder}, for when the records begin. If they are "
            "complete, give --since the first start."
        )


def _weight_beyond(values: Floats, weights: Floats, ages: Floats, *, inclusive: bool) -> Floats:
    """The total weight of the values above each age, or at or above it if `inclusive`."""
    order = np.argsort(values)
    beyond = np.append(np.cumsum(weights[order][::-1])[::-1], 0.0)
    return beyond[np.searchsorted(values[order], ages, "left" if inclusive else "right")]


def unused_entry_dates(reading: FileReading) -> Iterator[str]:
    """Warn if the times come from dates, and the heading of an unused column says when observation began."""
    timeline = reading.values.timeline
    if timeline is None or reading.values.entry is not None:
        return
    for column in reading.unexplained:
        words = set(words_of(column.heading))
        is_entry = words & _ENTRY_WORDS or (words & _WATCHING and words & {"from", "since", "start", "began"})
        is_timed = holds_dates(column) or reading.numbers(column) is not None
        if is_entry and is_timed and "data" not in words and column.cells != timeline.start.cells:
            yield (
                f"{column.mention} may say when each unit came under observation (left truncation). If so, "
                f"add --entry {column.argument}. If every unit was watched from its start, give --since the "
                "first start."
            )


def left_truncation(reading: FileReading) -> Iterator[str]:
    """Warn if an unused column may hold ages at entry, truncation times or the other bound of an interval."""
    time, request = reading.roles.time, reading.request
    if request.start is not None:
        return
    for column in reading.unexplained:
        values = reading.numbers(column)
        if values is None or not np.nanmax(np.abs(values)) > 0:
            continue
        words, use_entry = words_of(column.heading), f"add --entry {column.argument}."
        if heading_role(column.heading) == "bound" == heading_role(time.heading) and not reading.roles.upper:
            lower, upper = (time, column) if names_an_upper_bound(column.heading) else (column, time)
            suspicion, cure = "the other bound of interval-censored times", advice_on_bounds(lower, upper)
        elif any(word.startswith("trun") and word != "trunk" for word in words):
            suspicion = "the times at which the sample was truncated"
            cure = f"For ages at entry (left truncation), {use_entry} Right truncation cannot be tested."
            if reading.roles.entry and not (values > reading.times[reading.rows]).any():
                continue
        elif reading.roles.entry:
            continue
        elif _may_be_entry(reading, column, values) and column not in possible_counts(reading):
            suspicion = (
                "the ages at which units entered late (left truncation), since it never exceeds the time"
            )
            cure = f"If so, {use_entry}"
        else:
            continue
        yield (
            f"{column.mention} may hold {suspicion}. The test would then be wrong. {cure} "
            "If every unit was observed from age zero, add --start none."
        )


def _may_be_entry(reading: FileReading, column: FileColumn, values: Floats) -> bool:
    """Whether the values may be ages at entry.

    They must almost never exceed the times. Unless the headings suggest entry, that must be unlikely by
    chance, or the values must otherwise behave like entry ages.
    """
    known = ~np.isnan(values)
    entry, times = values[known], reading.times[reading.rows][known]
    if entry.min() < 0 or np.mean(entry > times) > 0.01:  # Real files have a few recording errors.
        return False
    are_both_ages = all("age" in words_of(each.heading) for each in (column, reading.roles.time))
    if names_entry(column.heading) or are_both_ages:
        return True
    is_covariate = (
        names_a_covariate(column.heading)
        or may_count(column.heading)
        or heading_role(column.heading) == "label"
    )
    has_one_level = len(np.unique(entry[entry > 0])) < min(2, (entry > 0).sum())
    if not known.all() or has_one_level or names_an_identifier(column.heading):
        return False
    # A time that often equals the lifetime is another endpoint, and a tiny one would change nothing.
    ratio_of_sums = entry.sum() / times.sum()
    if np.mean(entry == times) > 0.05 or ratio_of_sums < 0.05 or reading.is_function_of_times(values):
        return False
    if ratio_of_sums < 0.3 and (entry > times).any():
        return False
    # The permutation probability that no entry exceeds its time: assign the entries from the largest down,
    # each to one of the remaining times that are at least as large.
    falling = np.sort(entry[entry <= times])[::-1]
    fitting = len(times) - np.searchsorted(np.sort(times), falling) - np.arange(len(falling))
    log_probability = np.log(fitting / (len(times) - np.arange(len(falling)))).sum()
    if is_covariate or set(entry.tolist()) <= {0, 1, 2}:
        return bool(log_probability < np.log(0.001))
    is_code = entry.max() < 10 and (entry == np.round(entry)).all()
    starts_at_zero = np.mean(entry == 0) >= 0.2 and not is_code
    # Entry and exit ages are positively correlated, but fewer than ten rows cannot show that.
    is_correlated = len(times) < 10 or (
        np.ptp(times) > 0 and np.corrcoef(entry / times.max(), times / times.max())[0, 1] > 0.2
    )
    return bool(
        log_probability < np.log(0.05)
        or starts_at_zero
        or (ratio_of_sums > 0.3 and is_correlated and not is_code)
    )
