"""Warn about the times themselves: mixed units, or a wrong choice of column."""

import re
from collections.abc import Iterator

import numpy as np

from mcengine._util.status_words import vocabulary
from mcengine._util.text import join_at_most
from mcengine._util.types import Floats
from mcengine.errors import InputError
from mcengine.reader.cells import MARKS, is_duration, is_missing, mostly, mostly_numbers
from mcengine.reader.choose.date_columns import advice_on_dates, holds_dates
from mcengine.reader.doubts.reading import FileReading
from mcengine.reader.headings import (
    clearly_names_lifetimes,
    heading_role,
    may_name_lifetimes,
    names_a_covariate,
    names_an_identifier,
    names_entry,
    words_of,
)
from mcengine.reader.table import FileColumn, evenly_sampled, in_quotes
from mcengine.reader.units import unit_of

_OLDEST_PERSON = 120
_UNIT_HEADINGS = vocabulary("unit units uom avalu einheit unidad unidade unite unita")


def differing_units(reading: FileReading) -> Iterator[str]:
    """Refuse times that are certainly in several units of measurement, and warn if they may be."""
    time = reading.roles.time
    if reading.roles.start:
        return
    shown_units = {unit_of(getattr(cell, "suffix", "")) for cell in evenly_sampled(time.cells, 5000)} - {None}
    if len(shown_units) > 1:
        raise InputError(
            f"the number formats of {time.mention} show differing units "
            f"({join_at_most(sorted(map(str, shown_units)))}). "
            "Convert the times to one unit."
        )
    for column in filter(_holds_several_units, reading.roles.unused):
        if _follows_a_measure(reading, column):
            continue
        units = join_at_most([in_quotes(cell) for cell in column.distinct if cell])
        # 'days' just after the time is its unit, whereas 'month' elsewhere may be a kind of contract.
        is_adjacent = column.number == time.number + 1 and any(cell.endswith("s") for cell in column.distinct)
        if is_adjacent or not column.heading or _UNIT_HEADINGS & set(words_of(column.heading)):
            raise InputError(
                f"{column.mention} gives the times differing units ({units}). "
                "Convert them to one unit, and correct that column."
            )
        if reading.request.time is None and not any(map(unit_of, words_of(time.heading))):
            yield (
                f"{column.mention} ({units}) may give the times differing units. If so, convert them to one "
                f"unit; if not, add --time {time.argument}."
            )


def _holds_several_units(column: FileColumn) -> bool:
    """Whether the column's cells are mostly units of measurement, of more than one kind."""
    if column.sampled_distinct_count > 12:
        return False
    words = [cell.rstrip(MARKS) for cell in column.distinct if not is_missing(cell)]
    known = [word for word in words if unit_of(word)]
    if len(set(map(unit_of, known))) < 2 or len(known) < 0.6 * len(words):
        return False
    # Single letters such as S and D are more often codes.
    return any(len(word) > 1 or word == "h" for word in known) or "unit" in words_of(column.heading)


def _follows_a_measure(reading: FileReading, column: FileColumn) -> bool:
    """Whether a column of units belongs to an unused numeric column just before it, and not to the times."""
    before = [other for other in reading.unexplained if other.number == column.number - 1]
    return any(mostly_numbers(other.cells) and not names_an_identifier(other.heading) for other in before)


def another_time_column(reading: FileReading) -> Iterator[str]:
    """Warn if the times were chosen automatically, and another column or a pair of dates may be the
    lifetimes.
    """
    time, request = reading.roles.time, reading.request
    if request.time is not None or request.end is not None:
        return
    is_clearly_named = clearly_names_lifetimes(time.heading) or time.heading.upper() == "AVAL"
    alternatives = [
        column for column in reading.unexplained if _may_hold_lifetimes(reading, column, is_clearly_named)
    ]
    alternatives.sort(key=lambda column: not may_name_lifetimes(column.heading))
    confirm = f"add --time {time.argument}"
    if alternatives:
        yield (
            f"the times were taken from {time.mention}, but may be in "
            f"{join_at_most([column.mention for column in alternatives], 4)}. Name the right column with "
            f"--time; if it is {in_quotes(time.label)}, {confirm}."
        )
    dates = [column for column in reading.unexplained if holds_dates(column)]
    if not is_clearly_named and len(dates) > 1:
        yield (
            f"the times were taken from {time.mention}, but the file has dates. {advice_on_dates(dates)} "
            f"If that column does hold the lifetimes, {confirm}."
        )


def _may_hold_lifetimes(reading: FileReading, column: FileColumn, is_clearly_named: bool) -> bool:
    """Whether an unused column is a plausible alternative to the chosen times.

    `is_clearly_named` says that the chosen column's heading must mean lifetimes, so more evidence is needed.
    """
    heading, values = column.heading, reading.numbers(column)
    if values is None:
        spans = [
            cell
            for cell in evenly_sampled(column.cells)
            if is_duration(cell) and not re.match(r"[012]?\d:", cell)
        ]
        is_span = len(set(spans)) > 1 and mostly(is_duration, column.cells)
        return is_span and (not is_clearly_named or clearly_names_lifetimes(heading))
    times = reading.times[reading.rows]
    if np.isnan(values).any() or values.min() < 0 or holds_dates(column) or names_entry(heading):
        return False
    has_few_values = len(np.unique(values)) < max(3, min(len(np.unique(times)) / 2, 10))
    if has_few_values or reading.is_function_of_times(values):
        return False
    if "age" in words_of(heading):  # Age is a machine's lifetime, but a person's covariate.
        signs = values.max() > _OLDEST_PERSON, _coefficient_of_variation(values) > 0.4
        if is_clearly_named:
            return all(signs)
        return any(signs) or _coefficient_of_variation(times) < _coefficient_of_variation(values)
    if (
        heading_role(heading) in ("label", "count")
        or names_a_covariate(heading)
        or names_an_identifier(heading)
        or not heading
    ):
        return False
    if not is_clearly_named:
        return _coefficient_of_variation(values) > 0.15 or may_name_lifetimes(heading)
    if reading.roles.time.heading.upper() == "AVAL":
        return False
    if may_name_lifetimes(heading) or _looks_type1_censored(reading, values):
        return True
    is_skewed = _coefficient_of_variation(values) > 0.65 and values.mean() > 1.2 * np.median(values)
    # A column headed only "years" may be a covariate, such as years of schooling.
    return is_skewed and (
        _coefficient_of_variation(times) < 0.3 or words_of(reading.roles.time.heading) == ["years"]
    )


def _coefficient_of_variation(values: Floats) -> float:
    """The standard deviation over the mean of non-negative values, scaled to avoid overflow."""
    return float((values / values.max()).std() / (values / values.max()).mean()) if values.max() > 0 else 0.0


def _looks_type1_censored(reading: FileReading, values: Floats) -> bool:
    """Whether the censored units, and few others, share the largest value, as under Type I censoring."""
    survived = ~reading.event[reading.rows]
    at_end = values == values.max()
    are_tied_at_end = survived.sum() > 2 and at_end[survived].mean() > 0.8 and at_end[~survived].mean() < 0.2
    return bool(are_tied_at_end and np.ptp(reading.times[reading.rows][survived]) > 0)
