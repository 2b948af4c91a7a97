"""Doubts about the times: their unit, their column, and whether each was watched from its start."""

import re
from collections.abc import Iterator

import numpy as np

from mcengine._util.status_words import vocabulary
from mcengine._util.text import join_at_most
from mcengine._util.types import Floats
from mcengine.errors import InputError
from mcengine.reader.cells import MARKS, is_duration, is_missing, mostly, mostly_numbers
from mcengine.reader.choose.date_columns import advice_on_dates, holds_dates
from mcengine.reader.doubts.reading import Reading
from mcengine.reader.doubts.rows import possible_counts
from mcengine.reader.headings import (
    may_count,
    may_name_lifetimes,
    meaning,
    names_a_trait,
    names_entry,
    names_the_unit,
    plainly_names_lifetimes,
    words_of,
)
from mcengine.reader.table import Column, shown, spread
from mcengine.reader.units import unit_of
from mcengine.reader.values.numbers import ONLY_RIGHT_CENSORING

_OLDEST_PERSON = 120
_UNIT_HEADINGS = vocabulary("unit units uom avalu einheit unidad unidade unite unita")


def differing_units(reading: Reading) -> Iterator[str]:
    time = reading.roles.time
    if reading.roles.start:
        return
    shown_units = {unit_of(getattr(cell, "suffix", "")) for cell in spread(time.cells, 5000)} - {None}
    if len(shown_units) > 1:
        raise InputError(
            f"the number formats of {time.mention} show differing units "
            f"({join_at_most(sorted(map(str, shown_units)))}). "
            "Convert the times to one unit."
        )
    for column in filter(_holds_several_units, reading.roles.unused):
        if _follows_a_measure(reading, column):
            continue
        units = join_at_most([shown(cell) for cell in column.distinct if cell])
        # 'days' beside the time is its unit, whereas 'month' elsewhere may be a kind of contract.
        is_beside = column.number == time.number + 1 and any(cell.endswith("s") for cell in column.distinct)
        if is_beside or not column.heading or _UNIT_HEADINGS & set(words_of(column.heading)):
            raise InputError(
                f"{column.mention} gives the times differing units ({units}). "
                "Convert them to one unit, and correct that column."
            )
        if reading.request.time is None and not any(map(unit_of, words_of(time.heading))):
            yield (
                f"{column.mention} ({units}) may give the times differing units. If so, convert them to one "
                f"unit; if not, add --time {time.argument}."
            )


def _holds_several_units(column: Column) -> bool:
    if column.variety > 12:
        return False
    words = [cell.rstrip(MARKS) for cell in column.distinct if not is_missing(cell)]
    known = [word for word in words if unit_of(word)]
    if len(set(map(unit_of, known))) < 2 or len(known) < 0.6 * len(words):
        return False
    # Single letters such as S and D are more often codes.
    return any(len(word) > 1 or word == "h" for word in known) or "unit" in words_of(column.heading)


def _follows_a_measure(reading: Reading, column: Column) -> bool:
    """Whether the units are those of the column before them, which is not the time."""
    before = [other for other in reading.unexplained if other.number == column.number - 1]
    return any(mostly_numbers(other.cells) and not names_the_unit(other.heading) for other in before)


def another_time(reading: Reading) -> Iterator[str]:
    """A familiar word in a heading does not make its column the lifetimes."""
    time, request = reading.roles.time, reading.request
    if request.time is not None or request.end is not None:
        return
    is_plain = plainly_names_lifetimes(time.heading) or time.heading.upper() == "AVAL"
    rivals = [column for column in reading.unexplained if _rivals(reading, column, is_plain)]
    rivals.sort(key=lambda column: not may_name_lifetimes(column.heading))
    confirm = f"add --time {time.argument}"
    if rivals:
        yield (
            f"the times were taken from {time.mention}, but may be in "
            f"{join_at_most([column.mention for column in rivals], 4)}. Name the right column with --time; "
            f"if it is {shown(time.label)}, {confirm}."
        )
    dates = [column for column in reading.unexplained if holds_dates(column)]
    if not is_plain and len(dates) > 1:
        yield (
            f"the times were taken from {time.mention}, but the file has dates. {advice_on_dates(dates)} "
            f"If that column does hold the lifetimes, {confirm}."
        )


def _rivals(reading: Reading, column: Column, is_plain: bool) -> bool:
    heading, values = column.heading, reading.numbers(column)
    if values is None:
        spans = [
            cell for cell in spread(column.cells) if is_duration(cell) and not re.match(r"[012]?\d:", cell)
        ]
        is_span = len(set(spans)) > 1 and mostly(is_duration, column.cells)
        return is_span and (not is_plain or plainly_names_lifetimes(heading))
    times = reading.times[reading.rows]
    if np.isnan(values).any() or values.min() < 0 or holds_dates(column) or names_entry(heading):
        return False
    has_few_values = len(np.unique(values)) < max(3, min(len(np.unique(times)) / 2, 10))
    if has_few_values or reading.follows_from_times(values):
        return False
    if "age" in words_of(heading):  # the lifetime of a machine, a covariate of a person
        signs = values.max() > _OLDEST_PERSON, _variation(values) > 0.4
        return all(signs) if is_plain else any(signs) or _variation(times) < _variation(values)
    if (
        meaning(heading) in ("label", "count")
        or names_a_trait(heading)
        or names_the_unit(heading)
        or not heading
    ):
        return False
    if not is_plain:
        return _variation(values) > 0.15 or may_name_lifetimes(heading)
    if reading.roles.time.heading.upper() == "AVAL":
        return False
    if may_name_lifetimes(heading) or _survivors_pile_up(reading, values):
        return True
    is_lifelike = _variation(values) > 0.65 and values.mean() > 1.2 * np.median(values)
    # Years may be those at school.
    return is_lifelike and (_variation(times) < 0.3 or words_of(reading.roles.time.heading) == ["years"])


def _variation(values: Floats) -> float:
    return float((values / values.max()).std() / (values / values.max()).mean()) if values.max() > 0 else 0.0


def _survivors_pile_up(reading: Reading, values: Floats) -> bool:
    """A study that ends on one day leaves its survivors at the largest time."""
    survived = ~reading.event[reading.rows]
    at_end = values == values.max()
    is_pile = survived.sum() > 2 and at_end[survived].mean() > 0.8 and at_end[~survived].mean() < 0.2
    return bool(is_pile and np.ptp(reading.times[reading.rows][survived]) > 0)


def late_entry(reading: Reading) -> Iterator[str]:
    if reading.request.start is not None:
        return
    for column in reading.unexplained:
        values = reading.numbers(column)
        if values is None or not np.nanmax(np.abs(values)) > 0:
            continue
        words = words_of(column.heading)
        if meaning(column.heading) == "bound" == meaning(reading.roles.time.heading):
            suspicion = "the other bound of interval-censored times"
        elif any(word.startswith("trun") and word != "trunk" for word in words):
            suspicion = "the times at which the sample was truncated"
        elif _may_be_entry(reading, column, values) and column not in possible_counts(reading):
            suspicion = "the ages at which units entered late, since it never exceeds the time"
        else:
            continue
        yield (
            f"{column.mention} may hold {suspicion}. The test would then be wrong. {ONLY_RIGHT_CENSORING} "
            "If every unit was watched from its start, add --start none."
        )


def _may_be_entry(reading: Reading, column: Column, values: Floats) -> bool:
    known = ~np.isnan(values)
    entry, times = values[known], reading.times[reading.rows][known]
    if entry.min() < 0 or np.mean(entry > times) > 0.01:  # real files have a slip or two
        return False
    are_both_ages = all("age" in words_of(each.heading) for each in (column, reading.roles.time))
    if names_entry(column.heading) or are_both_ages:
        return True
    is_trait = (
        names_a_trait(column.heading) or may_count(column.heading) or meaning(column.heading) == "label"
    )
    has_one_level = len(np.unique(entry[entry > 0])) < min(2, (entry > 0).sum())
    if not known.all() or has_one_level or names_the_unit(column.heading):
        return False
    # A time that often equals the lifetime is another endpoint, and a tiny one would change nothing.
    share = entry.sum() / times.sum()
    if np.mean(entry == times) > 0.05 or share < 0.05 or reading.follows_from_times(values):
        return False
    if share < 0.3 and (entry > times).any():
        return False
    # The chance that no entry would pass its time if the rows were shuffled.
    falling = np.sort(entry[entry <= times])[::-1]
    fitting = len(times) - np.searchsorted(np.sort(times), falling) - np.arange(len(falling))
    log_chance = np.log(fitting / (len(times) - np.arange(len(falling)))).sum()
    if is_trait or set(entry.tolist()) <= {0, 1, 2}:
        return bool(log_chance < np.log(0.001))
    is_code = entry.max() < 10 and (entry == np.round(entry)).all()
    starts_at_zero = np.mean(entry == 0) >= 0.2 and not is_code
    # Those who enter older leave older, which a few rows cannot show.
    goes_along = len(times) < 10 or (
        np.ptp(times) > 0 and np.corrcoef(entry / times.max(), times / times.max())[0, 1] > 0.2
    )
    return bool(log_chance < np.log(0.05) or starts_at_zero or (share > 0.3 and goes_along and not is_code))
