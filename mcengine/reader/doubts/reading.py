"""The result of reading a table, with the summaries of it that several warning rules share."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from mcengine._util.types import Flags, Floats
from mcengine.reader.cells import holds_row_numbers, is_missing, mostly_numbers, rough_value
from mcengine.reader.choose.roles import Roles
from mcengine.reader.headings import EVENT_HEADINGS, names_a_covariate, names_an_identifier, words_of
from mcengine.reader.request import Request
from mcengine.reader.rows import Rows
from mcengine.reader.table import FileColumn, Table
from mcengine.reader.values.bounds import INFINITY

_SAMPLED_ROWS = 5000
FIRST_ROWS = 2000  # Rules that compare neighbouring rows look at this many, from the top.
_MOST_COLUMNS = 40


def first_values(column: FileColumn) -> Floats | None:
    """The numbers in a column's first rows, with NaN for missing ones. None if the column is not numeric."""
    values = []
    for cell in column.cells[:FIRST_ROWS]:
        value = np.inf if INFINITY.fullmatch(cell) else rough_value(cell)
        if np.isnan(value) and not is_missing(cell) and not INFINITY.fullmatch(cell.lstrip("-")):
            return None
        values.append(value)
    return np.array(values) if np.isfinite(values).any() else None


@dataclass
class FileReading:
    """A table, the roles of its columns, and what was read from them.

    `times` and `event` have one element for each row, since counts have not been expanded. The time of a
    failure in an interval is the upper bound. `unfiltered` is the table before --where.
    """

    table: Table
    roles: Roles
    request: Request
    values: Rows
    unfiltered: Table
    _numbers: dict[FileColumn, Floats | None] = field(default_factory=dict)

    @cached_property
    def times(self) -> Floats:
        return self.values.last_seen

    @property
    def event(self) -> Flags:
        return self.values.event

    @cached_property
    def rows(self) -> slice:
        """The systematic sample of rows from which the rules judge the values of a column."""
        return slice(None, None, len(self.times) // _SAMPLED_ROWS + 1)

    @cached_property
    def unexplained(self) -> list[FileColumn]:
        """The unused columns, except those that only number the rows."""
        return [column for column in self.roles.unused if not holds_row_numbers(column, 3)]

    @cached_property
    def numeric_columns(self) -> dict[FileColumn, Floats]:
        """The `first_values` of the unused numeric columns, except identifiers and familiar covariates."""
        found: dict[FileColumn, Floats] = {}
        for column in self.unexplained:
            if not names_a_covariate(column.heading) and not names_an_identifier(column.heading):
                values = first_values(column)
                if values is not None and len(found) < _MOST_COLUMNS:
                    found[column] = values
        return found

    @property
    def assumes_all_failed(self) -> bool:
        """Whether every unit that ended was assumed to have failed, without the user having said so."""
        if self.request.status is not None or self.request.coding is not None:
            return False
        ends_are_unexplained = self.roles.start and not EVENT_HEADINGS & set(
            words_of(self.roles.time.heading)
        )
        return bool(self.event.all() or (ends_are_unexplained and not self.roles.status))

    def numbers(self, column: FileColumn) -> Floats | None:
        """A column's values in the sampled `rows`, with NaN for other cells. None if it is not numeric."""
        if column not in self._numbers:
            cells = column.cells[self.rows]
            values = np.array(list(map(rough_value, cells))) if mostly_numbers(cells) else np.empty(0)
            self._numbers[column] = None if np.isnan(values).all() else values
        return self._numbers[column]

    def resemble_times(self, values: Floats) -> bool:
        """Whether the values could be censored times, which lie among or beyond the failures and seldom far
        below.
        """
        middle = float(np.nanmedian(values))
        return bool(self.times.min() / 2 <= middle <= self.times.max() * 100 and np.nanmin(values) > 0)

    def is_function_of_times(self, values: Floats) -> bool:
        """Whether the values are a monotone function of the times: another unit, logarithms or ranks."""
        times = self.times[self.rows]
        if np.ptp(times) == 0 or np.ptp(values) == 0:
            return False
        if len(times) > 2 and np.corrcoef(times / times.max(), values / np.abs(values).max())[0, 1] > 0.9995:
            return True
        steps = np.diff(values[np.lexsort((values, times))])
        return len(times) >= 15 and bool((steps >= 0).all() or (steps <= 0).all())
