"""Warn if censored units may have been missed or read as failures, wherever the file may record them."""

import re
import shlex
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from string import ascii_uppercase

import numpy as np

from mcengine._util.status_words import CENSORED_WORDS, EVENT_WORDS, code_of
from mcengine._util.text import join_at_most
from mcengine._util.types import Floats
from mcengine.errors import InputError
from mcengine.reader.cells import EMPTY_CELLS, is_date, is_missing, is_number, mostly, rough_value
from mcengine.reader.doubts.reading import FileReading
from mcengine.reader.headings import (
    EVENT_HEADINGS,
    STATUS_ROLES,
    heading_role,
    mentions_censoring,
    names_a_covariate,
    names_an_identifier,
    names_entry,
    words_of,
)
from mcengine.reader.load.margins import labels_other_numbers
from mcengine.reader.table import (
    UNCALCULATED,
    CodedMissing,
    FileColumn,
    SkippedLine,
    Uncalculated,
    WorkbookSheet,
    evenly_sampled,
    in_quotes,
)
from mcengine.reader.values.modes import advice_on_modes
from mcengine.reader.values.status import CONTRARY_LEGEND, adam_censoring_column

_ALL_FAILED = "every time was taken to end in a failure, but"
_CONFIRM = "If all did fail, add --status none."
_MOST_CODES = 12
_BLANKS = EMPTY_CELLS | {"*", "+"}
_SEXES = ({"m", "f"}, {"male", "female"}, {"m", "w"})
_NUMBERS_AT_THE_END = re.compile(
    r"(?:[:=]|[^\W\d] )\s*((?:\d[\d.]*\+?[,; ]+)*\d[\d.]*\+?)\W*(?:[^\W\d]+\W*)?$"
)


def in_a_column(reading: FileReading) -> Iterator[str]:
    """Warn if an unused column or an annotation may be the status, or may list censored times."""
    if not reading.assumes_all_failed:
        return
    candidates = []
    for column in [*reading.unexplained, *reading.table.annotations]:
        if any(isinstance(cell, Uncalculated) for cell in evenly_sampled(column.cells)):
            yield f"{_ALL_FAILED} each cell of {column.mention} {UNCALCULATED} {_CONFIRM}"
        elif _is_a_second_list(reading, column):
            yield (
                f"{_ALL_FAILED} {column.mention} may list the times of survivors. If so, add --censored "
                f"{shlex.quote(column.label)}. {_CONFIRM}"
            )
        elif _may_be_status(reading, column):
            candidates.append(column)
    if candidates:
        first = max(candidates, key=lambda column: bool(_survivor_cells(column)))
        others = join_at_most([column.mention for column in candidates if column is not first])
        also = f", and so may {others}" if others else ""
        values = join_at_most([in_quotes(cell, 30) if cell else "blank" for cell in first.distinct], 4)
        yield (
            f"{_ALL_FAILED} {first.mention} ({values}) may be the status{also}. "
            f"If so, add --status {first.argument} {_codes_to_name(first)}."
            f"{advice_on_modes(first, reading.request)} {_CONFIRM}"
        )


def _survivor_cells(column: FileColumn) -> list[str]:
    """The column's distinct cells that describe a censored unit in words."""
    return [
        cell
        for cell in column.distinct[:1000]
        if mentions_censoring(cell) or (len(cell) > 4 and code_of(cell) in CENSORED_WORDS - {"right"})
    ]


def _codes_to_name(column: FileColumn) -> str:
    """The advice that follows --status in a warning: how to name this column's codes."""
    survivors, has_blanks = _survivor_cells(column), "" in column.distinct
    if len(survivors) == 1 and len(column.distinct) <= _MOST_CODES:
        flags = f"--censored {shlex.quote(survivors[0])}"
        return f"{flags} --event blank" if has_blanks else flags
    advice = "and give its codes to --event or --censored"
    return f"{advice} (the code of an empty cell is blank)" if has_blanks else advice


def _is_a_second_list(reading: FileReading, column: FileColumn) -> bool:
    """Whether the column looks like a separate list of censored times.

    Its values must be of the size of the times, and it must stop early or have a suggestive heading.
    """
    values = reading.numbers(column)
    if values is None or names_a_covariate(column.heading) or not reading.resemble_times(values):
        return False
    gaps = np.isnan(values)
    stops_early = bool(gaps[-1] and not gaps[: gaps.argmax()].any() and gaps[gaps.argmax() :].all())
    if gaps.any():
        return stops_early
    # If the only other column is headed "failures", a full column may list equally many survivors.
    is_twin = len(reading.table.columns) == 2 and bool(
        EVENT_HEADINGS & set(words_of(reading.roles.time.heading))
    )
    is_varied = len(np.unique(values)) > len(values) / 2 and not reading.is_function_of_times(values)
    is_twin = is_twin and is_varied and not names_an_identifier(column.heading)
    return bool(values.max() > 9 and (is_twin or mentions_censoring(column.heading)))


def _may_be_status(reading: FileReading, column: FileColumn) -> bool:
    """Whether an unused column could be the status, judging by its words, blanks, codes or styles."""
    cells, values = column.distinct, reading.numbers(column)
    if column.heading == "style" and column in reading.table.annotations:
        is_banded = len(column.cells) > 5 and all(a != b for a, b in pairwise(column.cells))
        return len(cells) > 1 and not is_banded
    if values is None and _survivor_cells(column):
        return True
    status = reading.roles.status
    if status and heading_role(status.heading) in STATUS_ROLES:
        return False  # the file has a status, which says that all failed
    if len(cells) < 2 or names_a_covariate(column.heading) or names_an_identifier(column.heading):
        return False
    if not _BLANKS.isdisjoint(cells) or any(isinstance(cell, CodedMissing) for cell in cells):
        return True
    return _may_be_status_words(column) if values is None else _are_codes(column, values)


def _are_codes(column: FileColumn, values: Floats) -> bool:
    """Whether the values are a few whole numbers that could be status codes."""
    codes = np.unique(values[~np.isnan(values)])
    if heading_role(column.heading) in ("time", "count") or names_entry(column.heading):
        return False
    if not 1 < len(codes) <= _MOST_CODES or (codes != np.round(codes)).any() or _is_balanced(column):
        return False
    if len(codes) < len(values):
        return bool(abs(codes[0]) < 10 or len(codes) == 2)
    return bool(codes[0] == 0 and codes[-1] < 10)


def _may_be_status_words(column: FileColumn) -> bool:
    """Whether a column of text could be a status, which dates, names, sexes and design levels cannot."""
    sample = evenly_sampled(column.distinct)
    words = [cell for cell in sample if not is_missing(cell)]
    if len(words) < 2 or mostly(is_date, words):
        return 0 < len(words) < len(sample)
    if len(words) == len(sample) and _is_a_series(words):
        return False
    if len(column.distinct) == len(column.cells):  # names, or else remarks
        are_serials = all(re.search(r"\d", cell) and len(cell.split()) < 3 for cell in words)
        is_placed_as_names = column.number == 1 or "name" in words_of(column.heading)
        return not are_serials and (
            not is_placed_as_names or mostly(lambda cell: len(cell.split()) > 3, words)
        )
    return {word.casefold() for word in words} not in _SEXES and not _is_balanced(column)


def _is_a_series(cells: list[str]) -> bool:
    """Whether the cells are serial labels that say nothing about failure, such as A, B, C or Lot 1, Lot 2."""
    if len({re.sub(r"\d+", "0", cell) for cell in cells}) == 1:
        return True
    letters = "".join(sorted(cell[-1].upper() for cell in cells))
    return len({cell[:-1] for cell in cells}) == 1 and ascii_uppercase.startswith(letters)


def _is_balanced(column: FileColumn) -> bool:
    """Whether three or more levels are equally frequent, as in a designed factor but not an outcome."""
    sizes = Counter(column.cells)
    return len(sizes) > 2 and len(set(sizes.values())) == 1 and len(column.cells) >= 4 * len(sizes)


def in_skipped_lines(reading: FileReading) -> Iterator[str]:
    """Warn if a skipped line, or a feature of the workbook that cannot be read, may record survivors."""
    table = reading.table
    if not reading.assumes_all_failed:
        return
    in_annotations = {cell for column in table.annotations for cell in column.distinct}
    for line in table.skipped:
        if line.words not in in_annotations and (
            mentions_censoring(line.text) or _lists_times(reading, line)
        ):
            yield (
                f"{_ALL_FAILED} {table.quote(line)} was skipped, and may describe more units. "
                f"Put every unit among the data, and write a censored time as in 12+. {_CONFIRM}"
            )
            break
    if table.unreadable:
        yield (
            f"{_ALL_FAILED} the workbook has {join_at_most(table.unreadable)}. "
            f"Save it as .xlsx, the only format in which that can be read. {_CONFIRM}"
        )


def _lists_times(reading: FileReading, line: SkippedLine) -> bool:
    """Whether a skipped line has a label and then numbers like the times. In a footer, one will do."""
    text = line.text[-1000:].strip("#%/ ")
    found = _NUMBERS_AT_THE_END.search(text)
    if not found or labels_other_numbers(text[: found.start(1)], found[1]):
        return False
    values = np.array([rough_value(word) for word in re.findall(r"[\d.]+", found[1])])
    if np.isnan(values).any():
        return False
    if len(values) < 3 and 1900 < values[-1] < 2100:  # a year
        return False
    if len(values) == 1:
        is_beyond = values[0] >= np.median(reading.times) and values[0] != len(reading.times)
        return bool(line.kind == "footer" and is_beyond and reading.resemble_times(values))
    return reading.resemble_times(values)


def marked_by_leading_plus(reading: FileReading) -> Iterator[str]:
    """Warn if only some times have a leading +, which was read as a sign but may mark censoring."""
    time = reading.roles.time
    if reading.assumes_all_failed and "\n+" in "\n".join(["", *time.cells]):
        signed = [cell for cell in time.distinct if cell.startswith("+")]
        if len(signed) < len(time.distinct):
            yield (
                f"{_ALL_FAILED} the + of {in_quotes(signed[0])} may mark a survivor. "
                f"If so, add --censored +. {_CONFIRM}"
            )


def on_another_sheet(reading: FileReading) -> Iterator[str]:
    """Warn if another sheet of the workbook may list survivors."""
    if not reading.assumes_all_failed:
        return
    for sheet in reading.table.sheets:
        # A user who names a sheet has rejected the others, so then only a title that mentions censoring
        # counts.
        if mentions_censoring(sheet.title) or (reading.request.sheet is None and _has_times(reading, sheet)):
            yield (
                f"{_ALL_FAILED} sheet {in_quotes(sheet.title)} may list survivors. If so, add --censored "
                f"{shlex.quote(sheet.title)}. {_CONFIRM}"
            )


def _has_times(reading: FileReading, sheet: WorkbookSheet) -> bool:
    """Whether a sheet has numbers of the size of the times.

    On a visible sheet only numbers alone in their row count, since one with a label is probably a setting.
    """
    try:
        rows = [[cell for cell in row if cell] for row in evenly_sampled(sheet.grid().rows)]
    except InputError:  # The sheet is too large or damaged, so it may hold anything.
        return True
    cells = [cell for row in rows if sheet.hidden or len(row) == 1 for cell in row if is_number(cell)]
    values = np.array([value for cell in cells if (value := rough_value(cell)) > 0])
    return bool(len(values)) and reading.resemble_times(values)


def contradicted_status(reading: FileReading) -> Iterator[str]:
    """Warn if a legend, the ADaM convention or another column contradicts how the status was read."""
    table, status, request = reading.table, reading.roles.status, reading.request
    if status is None:
        return
    codes = set(map(code_of, status.distinct))
    is_adam = status is adam_censoring_column(table)
    if request.coding is None and codes <= {"0", "1"} and not is_adam:
        for line in table.skipped:
            if CONTRARY_LEGEND.search(line.text) and re.search(r"\b[01] ?[=:]", line.text):
                yield (
                    f"1 in {status.mention} was read as a failure, but {table.quote(line)} says otherwise. "
                    "Give the code of a failure: --event 0 or --event 1."
                )
                break
    if request.status is not None:
        return
    if is_adam and "0" in codes and not reading.event[[code_of(cell) for cell in status.cells].index("0")]:
        yield (
            f"0 in {status.mention} was read as censored, but in an ADTTE table it is the event. Drop "
            f"{request.coding.flag if request.coding else ''}; "
            f"or, if that reading is meant, add --status {status.argument}."
        )
    for column in reading.unexplained:
        if (row := _first_contradiction(reading, column)) is not None:
            yield (
                f"the status was taken from {status.mention}, but {column.mention} has "
                f"{in_quotes(column.cells[row])} on {table.place(row)}, which contradicts it. Name the right "
                f"column with --status, and check --event."
            )


def status_beside_modes(reading: FileReading) -> Iterator[str]:
    """Warn if the modes served as the status, but another column suggests failures that have no mode."""
    mode, event = reading.roles.mode, reading.event
    if mode is None or mode is not reading.roles.status or reading.request.status is not None:
        return
    for column in reading.unexplained:
        if event.sum() < 5 or names_a_covariate(column.heading) or column.sampled_distinct_count != 2:
            continue
        like_failures = column.indices == column.indices[event.argmax()]
        if like_failures[event].all() and (unnamed := like_failures & ~event).any():
            yield (
                f"the status was taken from {mode.mention}, but {column.mention} may be the status, and "
                f"{reading.table.place(int(unnamed.argmax()))} a failure with no mode. Name the right "
                "column with --status."
            )


def _first_contradiction(reading: FileReading, column: FileColumn) -> int | None:
    """The first row in which the column says 'censored' of a failure, or 'failed' of a censored time."""
    if reading.roles.start or column.sampled_distinct_count > 30:
        return None
    survivors = {
        cell
        for cell in column.distinct
        if re.match(r"cens|susp", code_of(cell)) and code_of(cell) in CENSORED_WORDS
    }
    failures = {
        cell for cell in column.distinct if code_of(cell).startswith("fail") and code_of(cell) in EVENT_WORDS
    }
    if not survivors | failures:
        return None
    pairs = enumerate(zip(column.cells, reading.event.tolist(), strict=True))
    return next((row for row, (cell, failed) in pairs if cell in (survivors if failed else failures)), None)
