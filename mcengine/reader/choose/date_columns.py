"""Recognise columns of dates, and advise on the flags that read them."""

from mcengine._util.text import join_at_most
from mcengine.reader.cells import are_compact_dates, is_date, is_missing, mostly, rough_value
from mcengine.reader.headings import heading_role, words_of
from mcengine.reader.table import FileColumn, evenly_sampled
from mcengine.reader.values.dates import parse_date, seconds_of
from mcengine.reader.values.open_ends import is_still_running

_CALENDAR_WORDS = frozenset(
    {"installed", "removed", "commissioned", "start", "end", "on", "off", "from", "to"}
)


def holds_dates(column: FileColumn) -> bool:
    """Whether the column's format, heading or cells suggest that it holds dates."""
    sample = [cell for cell in evenly_sampled(column.cells) if not is_missing(cell)]
    if column.calendar or heading_role(column.heading) == "date" or mostly(is_date, sample):
        return True
    if len(sample) > 2 and are_compact_dates(sample):
        return True
    # As a spreadsheet's day numbers, this range runs from 1982 to 2064.
    is_serial = bool(sample) and all(30_000 < rough_value(cell) < 60_000 for cell in sample)
    return (
        is_serial
        and bool(_CALENDAR_WORDS & set(words_of(column.heading)))
        and heading_role(column.heading) != "time"
    )


def advice_on_dates(columns: list[FileColumn]) -> str:
    """A sentence with the flags that read lifetimes from these columns of dates.

    It names the start and the end only if the order of the dates shows which is which.
    """
    if len(columns) < 2:
        return "A lifetime needs a start and an end: give both columns with --start and --end."
    if len(columns) == 2:
        for start, end in (columns, columns[::-1]):
            if _precedes(start, end):
                until = (
                    " --until DATE (when the records end)" if any(map(is_still_running, end.distinct)) else ""
                )
                return (
                    f"For the days between the dates, add --start {start.argument} --end "
                    f"{end.argument}{until}."
                )
    names = join_at_most([column.mention for column in columns])
    return f"For the days between two dates, add --start COLUMN --end COLUMN, from {names}."


def _precedes(start: FileColumn, end: FileColumn) -> bool:
    """Whether no start is after its end, and some are before, with either the day or the month read first."""
    rows = zip(evenly_sampled(start.cells), evenly_sampled(end.cells), strict=True)
    pairs = [pair for pair in rows if not is_still_running(pair[1]) and not is_missing(pair[1])]
    for order in ("dmy", "mdy"):
        moments = [[_rough_moment(cell, order) for cell in pair] for pair in pairs]
        if moments and all(first <= last for first, last in moments) and any(a < b for a, b in moments):
            return True
    return False


def _rough_moment(cell: str, order: str) -> float:
    """A number by which to order a cell: its seconds if it is a date, and otherwise its value."""
    moment = parse_date(cell, order)
    return seconds_of(moment) if moment else rough_value(cell)
