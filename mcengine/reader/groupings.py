"""Find the unused columns by which the units could be grouped."""

import numpy as np

from mcengine._util.types import Flags
from mcengine.reader.choose.roles import Roles
from mcengine.reader.headings import STATUS_ROLES, heading_role, names_a_covariate, names_a_mode, names_entry
from mcengine.reader.rows import Rows
from mcengine.reader.table import FileColumn, Table
from mcengine.reader.values.labels import LONGEST_NAME, Labels, lacks_name

_MOST_GROUPS = 30
_FEWEST_UNITS_PER_GROUP = 3
_MOST_MISSING = 0.1
_MOST_BYTES = 100_000_000  # A million labels of ten characters take 40 MB.


def find_groupings(table: Table, roles: Roles, rows: Rows) -> dict[str, tuple[FileColumn, Labels]]:
    """The possible groupings, by the name that --group accepts, each with a label for each distinct cell.

    `rows` are those of the table. A missing cell has the label "".
    """
    weights = np.ones(len(rows.times)) if rows.counts is None else rows.counts
    units, headings = weights.sum(), [column.heading for column in table.columns]
    most = min(_MOST_GROUPS, units / _FEWEST_UNITS_PER_GROUP)
    found, size = {}, 0
    for column in roles.unused:
        if _has_other_meaning(column.heading) or column.sampled_distinct_count > most + 1:
            continue
        if len(column.distinct) > most + 1 or max(map(len, column.distinct)) > LONGEST_NAME:
            continue
        labels = np.array(["" if lacks_name(cell) else cell for cell in column.distinct], dtype=np.str_)
        sizes = np.bincount(column.indices, weights)
        if (
            not 2 <= np.count_nonzero(sizes[labels != ""]) <= most
            or sizes[labels == ""].sum() > _MOST_MISSING * units
        ):
            continue
        if size + labels.itemsize * units > _MOST_BYTES or _restates_status(column, rows.event):
            continue
        if not _is_constant_within(column, roles.system) or _restates_time(column, rows):
            continue
        size += labels.itemsize * units
        is_named = column.argument != str(column.number) and headings.count(column.heading) == 1
        found[column.heading if is_named else str(column.number)] = (column, labels)
    return found


def _has_other_meaning(heading: str) -> bool:
    """Whether the heading names something that is known only once the unit has ended, or else a count."""
    if names_a_covariate(heading):
        return False
    return (
        heading_role(heading) in (*STATUS_ROLES, "count", "bound")
        or names_a_mode(heading)
        or names_entry(heading)
    )


def _restates_status(column: FileColumn, event: Flags) -> bool:
    """Whether failures and survivors never share a value, as in a second status or a column of modes."""
    failures, survivors = (np.bincount(column.indices, each) > 0 for each in (event, ~event))
    return bool(
        survivors.any() and not (failures & survivors).any() and not names_a_covariate(column.heading)
    )


def _restates_time(column: FileColumn, rows: Rows) -> bool:
    """Whether all the rows with one value have the same time, as with the number of an inspection."""
    times, one_time = rows.last_seen, np.empty(len(column.distinct))
    one_time[column.indices] = times
    return bool((one_time[column.indices] == times).all())


def _is_constant_within(column: FileColumn, system: FileColumn | None) -> bool:
    """Whether each system has a single value in the column, as --group requires."""
    if system is None:
        return True
    one_value = np.empty(len(system.distinct), np.int64)
    one_value[system.indices] = column.indices
    return bool((one_value[system.indices] == column.indices).all())
