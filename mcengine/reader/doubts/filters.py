"""Warn if --where or --group sorts the units by how they ended, which biases every sample that is tested."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mcengine._util.types import Flags
from mcengine.errors import InputError
from mcengine.reader.cells import is_missing
from mcengine.reader.choose.names import wanted_cells
from mcengine.reader.choose.roles import Roles
from mcengine.reader.doubts.reading import FileReading
from mcengine.reader.headings import names_a_covariate, names_a_mode
from mcengine.reader.rows import read_rows
from mcengine.reader.table import FileColumn, ReaderMessages
from mcengine.reader.values.modes import says_no_failure


def selection_by_outcome(reading: FileReading) -> Iterator[str]:
    """Warn if --where removed every survivor, or the failures of other modes."""
    request, roles = reading.request, reading.roles
    if not request.where or request.all_failed:
        return
    status = roles.status.whole if roles.status else None
    event = _events_before_selection(reading) if reading.event.all() else None
    for column, cells in wanted_cells(reading.unfiltered, request.where).items():
        kept = column.is_in(cells)
        if kept.all():
            continue
        cure = f"To test each failure mode, drop that --where and add --mode {column.argument}."
        if column is status and len(column.distinct) < 3:
            cure = "Drop that --where."
        elif roles.mode and column is roles.mode.whole:
            cure = "Drop that --where: --mode tests each mode, with the other failures as censored."
        survived = column.is_in(set(filter(_names_a_survivor, column.distinct))) if event is None else ~event
        is_mode = names_a_mode(column.heading) or (roles.mode is not None and column is roles.mode.whole)
        removed_all = reading.event.all() and survived.any() and not survived[kept].any()
        if removed_all and (is_mode or _tells_outcome(column, survived)):
            yield (
                f"--where on {column.mention} removed every survivor, so the lifetimes that are left are too "
                f"short, and may show a false wear-out. {cure} If those rows are another population, add "
                "--status none."
            )
        elif (is_mode or column is status) and _drops_a_mode(column, cells):
            yield (
                f"--where on {column.mention} seems to remove the units that failed in other ways. They were "
                f"at risk until then, so they must count as censored. {cure}"
            )


def _names_a_survivor(cell: str) -> bool:
    """Whether a cell says that a unit did not fail. 'None' does not, since it may be a dose."""
    return says_no_failure(cell) and not is_missing(cell)


def _drops_a_mode(column: FileColumn, kept: set[str]) -> bool:
    """Whether a value that may be a failure mode is not among those kept."""
    return any(not is_missing(cell) and not says_no_failure(cell) for cell in set(column.distinct) - kept)


def _tells_outcome(column: FileColumn, survived: Flags) -> bool:
    """Whether the survivors have values of their own, as in a status or a column of modes.

    A familiar covariate may do that too, as when no unit fails at a low stress, so there they must be blank.
    """
    of_survivors, of_failures = (np.bincount(column.indices, each) > 0 for each in (survived, ~survived))
    cells = [cell for cell, is_used in zip(column.distinct, of_survivors.tolist(), strict=True) if is_used]
    if all(is_missing(cell) or says_no_failure(cell) for cell in cells):
        return bool(np.mean(survived[of_survivors[column.indices]]) > 0.5)
    return not (of_survivors & of_failures).any() and not names_a_covariate(column.heading)


def _events_before_selection(reading: FileReading) -> Flags | None:
    """The failure indicator of every row of the file, or None if the file does not give one."""
    if reading.table.stacked_from:
        return None
    roles = reading.roles
    time, start, upper, status, mode = (
        column and column.whole for column in (roles.time, roles.start, roles.upper, roles.status, roles.mode)
    )
    assert time is not None
    whole = Roles(time, start, status, None, None, [], upper, mode=mode)
    try:
        event = read_rows(
            reading.unfiltered, whole, replace(reading.request, since=None), ReaderMessages()
        ).event
    except InputError:  # The rows that were left out need not be readable.
        return None
    return None if event.all() else event


def groups_by_outcome(reading: FileReading) -> Iterator[str]:
    """Warn if the groups are failure modes, so that no group has the units that outlived its failures."""
    group = reading.roles.group
    if group is None or reading.request.all_failed or names_a_covariate(group.heading):
        return
    survived = ~reading.event
    if not survived.any():
        are_modes = names_a_mode(group.heading) or any(map(_names_a_survivor, group.distinct))
    else:
        are_modes = _tells_outcome(group, survived) and (
            names_a_mode(group.heading) or any(map(says_no_failure, group.distinct))
        )
    if are_modes and len(group.distinct) > 1:
        confirm = "" if survived.any() else " If they are separate populations, add --status none."
        yield (
            f"the groups in {group.mention} seem to be failure modes. Each group then lacks the units that "
            f"survived or failed in other ways, and may show a false wear-out. Use --mode {group.argument} "
            f"in place of --group.{confirm}"
        )
