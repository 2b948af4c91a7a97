"""Warn if a row may not be one unit: it may count several, or be a total or a mean."""

import math
import re
from collections.abc import Iterator

import numpy as np

from mcengine._util.types import Floats
from mcengine.reader.cells import is_number
from mcengine.reader.doubts.reading import FileReading
from mcengine.reader.headings import (
    STATUS_ROLES,
    heading_role,
    may_count,
    may_name_lifetimes,
    names_a_covariate,
    names_entry,
)
from mcengine.reader.load.margins import labels_other_numbers, starts_like_a_summary
from mcengine.reader.table import FileColumn, in_quotes
from mcengine.reader.values.status import adam_censoring_column, holds_bare_codes

ONE_UNIT_EACH = "If each row is one unit, add --count none."


def possible_counts(reading: FileReading) -> list[FileColumn]:
    """The unused columns that may be the frequencies of a frequency table of times."""
    columns = [column for column in reading.unexplained if _holds_small_numbers(reading, column)]
    # A row with many covariates is a single unit, so its small numbers are codes or scores and not counts.
    varying_columns = sum(column.sampled_distinct_count > 1 for column in reading.unexplained)
    if varying_columns > 3:
        columns = [column for column in columns if varying_columns < 6 and len(column.distinct) > 4]
    if not 0 < len(columns) < 3 or adam_censoring_column(reading.table) or not _times_are_distinct(reading):
        return []
    if _times_are_sorted_and_rounded(reading):
        return columns
    return [column for column in columns if may_count(column.heading) and varying_columns < 3]


def _holds_small_numbers(reading: FileReading, column: FileColumn) -> bool:
    """Whether the column holds whole numbers of a plausible size for counts, and has no other role."""
    heading, values = column.heading, reading.numbers(column)
    is_row_names = column.number == 1 and not heading and bool(reading.roles.time.heading)
    has_other_role = names_a_covariate(heading) or names_entry(heading) or may_name_lifetimes(heading)
    if values is None or is_row_names or has_other_role or heading_role(heading) == "label":
        return False
    if heading_role(heading) in STATUS_ROLES and holds_bare_codes(column):
        return False
    is_whole = (values == np.round(values)).all() and np.ptp(values) > 0 and values.max() > 1
    fewest = 0 if heading_role(heading) == "event" or may_count(heading) else 1
    is_small = values.min() <= 10 and np.median(values) <= 50
    steps = np.diff(reading.times[reading.rows])
    has_regular_periods = (
        len(steps) > 2 and steps[0] > 0 and (steps == steps[0]).all() and len(reading.unexplained) == 1
    )
    return bool(is_whole and values.min() >= fewest and (is_small or has_regular_periods))


def _times_are_distinct(reading: FileReading) -> bool:
    """Whether nearly every row has its own combination of time, status and group, as in a frequency table."""
    group = reading.roles.group.cells if reading.roles.group else [""] * len(reading.times)
    rows = reading.rows
    keys = list(zip(reading.times[rows].tolist(), reading.event[rows].tolist(), group[rows], strict=True))
    return len(set(keys)) >= 0.95 * len(keys)


def _times_are_sorted_and_rounded(reading: FileReading) -> bool:
    """Whether the times are in order within each status, and rounded enough for units to be tied."""
    times, event = reading.times[reading.rows], reading.event[reading.rows]
    steps = [np.diff(times[event == state]) for state in (True, False)]
    in_order = all((step >= 0).all() for step in steps) or all((step <= 0).all() for step in steps)
    return in_order and all(time == round(time) or float(f"{time:.7g}") == time for time in times.tolist())


def summary_rows(reading: FileReading) -> Iterator[str]:
    """Warn if the first row, or one of the last three, may be the sum or the mean of the others."""
    table, times = reading.table, reading.times
    if reading.request.count is not None or len(times) < 3:
        return
    last_rows = range(max(2, len(times) - 3), len(times))
    for row in (*last_rows, 0):
        others = times[:row] if row else times[1:]
        label = _unusual_label(reading, row)
        kind = _kind_of_summary(reading, row, others, has_unusual_label=bool(label))
        # A row with a status of its own is a unit, unless it stands out otherwise.
        below = (
            _kind_of_summary(reading, later, others, has_unusual_label=False)
            for later in range(row + 1, len(times))
        )
        if kind and (label or (row and all(below) and reading.event.all())):
            quoted_label = f" ({in_quotes(label)})" if label else ""
            found = f"the time on {table.place(row)}{quoted_label} is the {kind} of the others"
        elif label and starts_like_a_summary(label):
            found = f"{table.place(row)} is labelled {in_quotes(label)}"
        else:
            continue
        yield f"{found}, and was read as a unit. Delete it if it is a summary. {ONE_UNIT_EACH}"
        return


def _unusual_label(reading: FileReading, row: int) -> str:
    """A leading cell of the row that is unlike those of the other rows, or "" if there is none."""
    leading = [column for column in reading.roles.unused if column.number < max(3, reading.roles.time.number)]
    for column in leading[:2]:
        cell, half = column.cells[row], len(column.cells) // 2
        middle = column.cells[half - 1 : half + 1]
        if not is_number(cell) and (len(cell) > 1 or not cell.isalnum()) and column.cells.count(cell) == 1:
            if all(_pattern_of(cell) != _pattern_of(other) for other in middle if other != cell):
                return cell or "blank"
            if starts_like_a_summary(cell) and not any(
                starts_like_a_summary(other) for other in middle if other != cell
            ):
                return cell
    return ""


def _pattern_of(cell: str) -> str:
    """A cell with its letters, words and numbers masked, so that 'Unit 7' and 'Pump 12' are alike."""
    letters_masked = re.sub(r"(?<![^\W\d])[^\W\d](?![^\W\d])", "x", cell)
    words_masked = re.sub(r"[^\W\d]{2,}", "word", letters_masked)
    return re.sub(r"\d+", "0", words_masked)


def _kind_of_summary(
    reading: FileReading, row: int, others: Floats, *, has_unusual_label: bool
) -> str | None:
    """ "sum" or "mean" if the row's time is that summary of `others`, and otherwise None.

    `has_unusual_label` says that the row has an unusual label.
    """
    time, scale = reading.times[row], others.max()
    if len(others) < (2 if has_unusual_label else 3) or np.ptp(others) == 0:
        return None
    digits = re.search(r"[.,](\d+)", reading.roles.time.cells[row])
    step = 10.0 ** -len(digits[1]) if digits else 1.0
    # A rounded sum or mean can equal a lifetime by chance. So allow for rounding only if the row's label is
    # unusual, or if the rounding step is tiny compared with the range of the times.
    tolerance = 0.501 * step if has_unusual_label or step < np.ptp(others) / 2000 else 0.0
    mean = float((others / scale).mean() * scale)
    for kind, value in (("sum", mean * len(others)), ("mean", mean)):
        if math.isclose(time, value, rel_tol=1e-9, abs_tol=tolerance):
            return kind
    return None


def row_taken_for_headings(reading: FileReading) -> Iterator[str]:
    """Warn if the headings may be the first unit, whose time is missing or mistyped."""
    titles = [line for line in reading.table.skipped if line.kind == "title"]
    roles = reading.roles
    if not titles or may_name_lifetimes(roles.time.heading):
        return
    for column in (roles.status, roles.mode, roles.system, roles.group):
        if column and column.heading and column.heading in column.distinct:
            yield (
                f"the heading of {column.mention} is one of its values too, so the row of headings may be a "
                f"unit, and {reading.table.quote(max(titles))} the real headings. If so, correct that "
                "unit's time."
            )
            return


def skipped_rows(reading: FileReading) -> Iterator[str]:
    """Warn if a skipped line has more numbers than were read, since it may be the sample itself."""
    if len(reading.times) >= 10:
        return
    for line in reading.table.skipped:
        words = re.findall(r"[^\s,;|]+", line.text)
        numbers = sum(map(is_number, words))
        if (
            line.kind != "comment"
            and not labels_other_numbers(line.text, line.text)
            and numbers > max(2, len(reading.times), 0.6 * len(words))
        ):
            yield (
                f"{reading.table.quote(line)} was skipped, though it has more numbers than were read. Start "
                "the lines that are not data with #."
            )
