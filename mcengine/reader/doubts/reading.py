"""A finished reading, with the measures that the rules of doubt share."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from mcengine._util.types import Flags, Floats
from mcengine.reader.cells import mostly_numbers, numbers_rows, rough_value
from mcengine.reader.choose.roles import Roles
from mcengine.reader.headings import EVENT, words_of
from mcengine.reader.request import Request
from mcengine.reader.table import Column, Table

_SAMPLED_ROWS = 5000


@dataclass
class Reading:
    """`times` and `event` have an element for each row: counts are not expanded."""

    table: Table
    roles: Roles
    request: Request
    times: Floats
    event: Flags
    _numbers: dict[Column, Floats | None] = field(default_factory=dict)

    @cached_property
    def rows(self) -> slice:
        """The rows that sizes are judged by."""
        return slice(None, None, len(self.times) // _SAMPLED_ROWS + 1)

    @cached_property
    def unexplained(self) -> list[Column]:
        """The unused columns, less those that number the rows."""
        return [column for column in self.roles.unused if not numbers_rows(column, 3)]

    @property
    def may_hide_survivors(self) -> bool:
        """Whether every unit that ended was taken to have failed, and not on the user's word."""
        if self.request.status is not None or self.request.coding is not None:
            return False
        ends_are_unexplained = self.roles.start and not EVENT & set(words_of(self.roles.time.heading))
        return bool(self.event.all() or (ends_are_unexplained and not self.roles.status))

    def numbers(self, column: Column) -> Floats | None:
        """A column's values in `rows`, NaN where it has none. None if it is not numeric."""
        if column not in self._numbers:
            cells = column.cells[self.rows]
            values = np.array(list(map(rough_value, cells))) if mostly_numbers(cells) else np.empty(0)
            self._numbers[column] = None if np.isnan(values).all() else values
        return self._numbers[column]

    def are_like_times(self, values: Floats) -> bool:
        """Survivors lie among the failures or beyond them, and seldom far below."""
        middle = float(np.nanmedian(values))
        return bool(self.times.min() / 2 <= middle <= self.times.max() * 100 and np.nanmin(values) > 0)

    def follows_from_times(self, values: Floats) -> bool:
        """Whether the values are the times in another unit, or their logarithms or ranks."""
        times = self.times[self.rows]
        if np.ptp(times) == 0 or np.ptp(values) == 0:
            return False
        if len(times) > 2 and np.corrcoef(times / times.max(), values / np.abs(values).max())[0, 1] > 0.9995:
            return True
        steps = np.diff(values[np.lexsort((values, times))])
        return len(times) >= 15 and bool((steps >= 0).all() or (steps <= 0).all())
