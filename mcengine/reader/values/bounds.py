"""Read two columns as the bounds on each lifetime, as R, SAS, Minitab and JMP lay them out."""

import re
from dataclasses import dataclass, replace

import numpy as np

from mcengine._util.status_words import code_of
from mcengine._util.types import Flags, Floats
from mcengine.reader.cells import EMPTY_CELLS
from mcengine.reader.request import Request
from mcengine.reader.table import FileColumn, ReaderMessages, Table, in_quotes
from mcengine.reader.values.numbers import refuse_first
from mcengine.reader.values.open_ends import is_still_running
from mcengine.reader.values.outcomes import Outcome, Outcomes
from mcengine.reader.values.timeline import Timeline
from mcengine.reader.values.times import read_times, refuse_differing_units

INFINITY = re.compile(r"\+?(inf|infinity|∞)", re.IGNORECASE)
_INFINITIES = ("inf", "infinity", "∞")
# "Unknown" is left out, since it may be a failure at an unknown time. Minitab writes * for a missing value.
_ABSENT = EMPTY_CELLS | {".", "*", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null", "none"}
_NO_LOWER = _ABSENT | {sign + word for sign in "-−" for word in _INFINITIES}
_NO_UPPER = _ABSENT | {sign + word for sign in ("", "+") for word in _INFINITIES}
_R_CODES = {"0": Outcome.SURVIVOR, "1": Outcome.EXACT, "2": Outcome.LEFT, "3": Outcome.INTERVAL}


@dataclass(frozen=True)
class WrittenBounds:
    """The bounds as the file gives them, as ages, with NaN for one that is absent."""

    lower: FileColumn
    upper: FileColumn
    lows: Floats
    highs: Floats
    marked: Flags  # the lower bound is marked as censored, as in 12+
    unit: str | None


def lacks_lower(column: FileColumn) -> Flags:
    """Which rows have no lower bound."""
    return _is_one_of(column, _NO_LOWER)


def lacks_upper(column: FileColumn) -> Flags:
    """Which rows have no upper bound: it is empty or infinite, or says that the unit is still running."""
    words = {cell for cell in column.distinct_texts if cell[:1].isalpha() and is_still_running(cell)}
    return _is_one_of(column, _NO_UPPER | set(map(str.casefold, words)))


def _is_one_of(column: FileColumn, spellings: frozenset[str]) -> Flags:
    """Which rows hold one of these spellings, in any letter case."""
    cells = {cell for cell in column.distinct_texts if cell.casefold() in spellings}
    if not cells:
        return np.zeros(len(column.cells), bool)
    return np.fromiter(map(cells.__contains__, column.cells), bool, len(column.cells))


def read_bounds(
    table: Table,
    lower: FileColumn,
    upper: FileColumn,
    request: Request,
    messages: ReaderMessages,
    *,
    has_status: bool,
) -> WrittenBounds:
    """Read two columns of ages. With a status, an upper bound of -1 may fill the cell of a survivor."""
    no_lower, no_upper = lacks_lower(lower), lacks_upper(upper)
    if has_status:
        no_upper |= _is_one_of(upper, frozenset({"-1"}))
    lows, marked, unit = _read_present(table, lower, no_lower, "lower bound", request, messages)
    # With the lower bound in each open cell, both columns have the same evidence of their decimal mark.
    cells = upper.cells.copy()
    for row in np.flatnonzero(no_upper).tolist():
        cells[row] = lower.cells[row]
    filled = replace(upper, fetch=lambda: cells)
    highs, _, upper_unit = _read_present(table, filled, no_upper & no_lower, "upper bound", request, messages)
    refuse_differing_units(lower, unit, upper, upper_unit)
    return WrittenBounds(lower, upper, lows, np.where(no_upper, np.nan, highs), marked, unit or upper_unit)


def _read_present(
    table: Table, column: FileColumn, absent: Flags, role: str, request: Request, messages: ReaderMessages
) -> tuple[Floats, Flags, str | None]:
    """What `read_times` gives, with NaN in the rows that are `absent`."""
    times, marked = np.full(len(absent), np.nan), np.zeros(len(absent), bool)
    if absent.all():
        return times, marked, None
    if absent.any():
        rows = np.flatnonzero(~absent).tolist()
        table, column = table.take(rows), column.take(rows)
    times[~absent], marked[~absent], unit = read_times(
        table, column, request, messages, has_status=True, role=role
    )
    return times, marked, unit


def dated_bounds(
    table: Table, lower: FileColumn, upper: FileColumn, timeline: Timeline, messages: ReaderMessages
) -> WrittenBounds:
    """The ages at two columns of dates or meter readings."""
    lows, highs = (timeline.ages_at(timeline.moments[role]) for role in ("lower bound", "upper bound"))
    for column, ages, role in ((lower, lows, "lower bound"), (upper, highs, "upper bound")):
        cure = "Correct it. If the bounds are ages already, drop --start."
        refuse_first(table, column, ages < 0, role, f"lies before its start. {cure}")
    highs[timeline.means_never(timeline.moments["upper bound"])] = np.nan
    messages.notes.append(
        f"Each bound is the {timeline.unit or 'span'} from {timeline.start.mention} to {lower.mention} or "
        f"{upper.mention}."
    )
    return WrittenBounds(lower, upper, lows, highs, np.zeros(len(lows), bool), timeline.unit)


def outcomes_shown_by_bounds(
    bounds: WrittenBounds, status: FileColumn, messages: ReaderMessages
) -> dict[str, Outcome]:
    """The meaning of each status code, if the bounds prove it; and otherwise an empty dictionary.

    They do if the codes fit R's Surv(type = "interval"), or if one code marks exactly the rows that have no
    upper bound.
    """
    if len(status.distinct) > 12:
        return {}
    codes, index = np.unique([code_of(cell) for cell in status.distinct], return_inverse=True)
    index = index[status.indices]
    rows = {code: index == place for place, code in enumerate(codes.tolist())}
    is_open = np.isnan(bounds.highs)
    # R ignores the second time unless the code is 3, and stores 1 in its place.
    is_interval = (bounds.lows < bounds.highs) & (bounds.lows > 0) & (bounds.highs != 1)
    are_r_codes = "3" in rows and rows.keys() <= _R_CODES.keys() and not is_open[rows["3"]].any()
    if are_r_codes and is_interval.any() and not is_interval[~rows["3"]].any():
        # Other programs use 1 for left-censored and 2 for right-censored.
        lacks_first_time = ~is_open & ~(bounds.lows > 0)
        if "0" in rows and not (lacks_first_time & rows.get("1", False)).any():
            messages.notes.append(
                f"The codes in {status.mention} were read as in R's Surv: 0 is right-censored, 1 exact, "
                "2 left-censored and 3 interval-censored."
            )
            return {code: _R_CODES[code] for code in rows}
    # In R's codes, 1 and 2 have no second time either, so beside 3 they cannot be taken for survivors.
    unclear = {"1", "2"} if "3" in rows else set()
    if is_open.any() and any((each == is_open).all() for code, each in rows.items() if code not in unclear):
        return {
            code: Outcome.SURVIVOR if is_open[each].all() else Outcome.FAILURE for code, each in rows.items()
        }
    return {}


def resolve_bounds(
    table: Table, bounds: WrittenBounds, outcomes: Outcomes | None, messages: ReaderMessages
) -> tuple[Floats, Floats]:
    """The bounds that count, given each row's outcome by its status, if there is one.

    The lower bound is 0 for a left-censored unit, and the upper bound is infinite for a survivor.
    """
    lows, highs, upper = bounds.lows, bounds.highs, bounds.upper
    no_lower, no_upper = np.isnan(lows), np.isnan(highs)
    refuse_first(
        table,
        bounds.lower,
        no_lower & no_upper,
        "lower bound",
        "is missing, and so is the upper one. Give the last time at which the unit was seen working.",
    )
    if outcomes is None:
        outcomes = np.where(no_upper | bounds.marked, Outcome.SURVIVOR, Outcome.FAILURE)
        if not no_upper.any():
            _doubt_stand_in_for_infinity(bounds, messages)
    else:
        has_one_time = np.isin(outcomes, (Outcome.SURVIVOR, Outcome.EXACT, Outcome.LEFT))
        is_filler = (highs == 1) & (lows > 0) & (highs[has_one_time] == 1).all()
        ignores_upper = has_one_time & (no_upper | is_filler) | (outcomes == Outcome.SURVIVOR) & (
            highs < lows
        )
        highs = np.where(ignores_upper, lows, highs)
        contradiction = "but the status says that the unit failed. Correct one of them, or check --status."
        failed = outcomes != Outcome.SURVIVOR
        refuse_first(
            table, bounds.lower, bounds.marked & failed, "time", f"is marked as censored, {contradiction}"
        )
        refuse_first(table, bounds.lower, np.isnan(highs), "time", f"has no upper bound, {contradiction}")
    refuse_first(
        table,
        upper,
        highs < lows,
        "upper bound",
        "is below the lower one. Correct it, or swap the two columns. For a survivor, leave it empty.",
    )
    is_exact, survived = outcomes == Outcome.EXACT, outcomes == Outcome.SURVIVOR
    refuse_first(
        table,
        upper,
        is_exact & (highs > lows) & (lows > 0),
        "upper bound",
        "is above the lower one, but the status says that the time is exact. Correct one of them.",
    )
    if no_upper.any() and (survived == no_upper).all():
        messages.notes.append(f"A unit is censored where {upper.mention} is empty or infinite.")
    lows = np.where(survived, _ages_of_survivors(table, bounds, survived, messages), lows)
    lows = np.where(is_exact, highs, np.where(outcomes == Outcome.LEFT, 0.0, np.nan_to_num(lows)))
    return lows, np.where(survived, np.inf, highs)


def _doubt_stand_in_for_infinity(bounds: WrittenBounds, messages: ReaderMessages) -> None:
    """Warn if the largest upper bound is far beyond all the others, or is a code such as 999."""
    row = int(bounds.highs.argmax())
    largest, cell = bounds.highs[row], bounds.upper.cells[row]
    others = max(np.nanmax(bounds.lows, initial=0), bounds.highs[bounds.highs < largest].max(initial=0))
    if others > 0 and largest > others * (1.5 if re.fullmatch(r"99+", code_of(cell)) else 20):
        messages.doubts.append(
            f"{in_quotes(cell)} in {bounds.upper.mention} was read as the upper bound of a failure, but may "
            "stand for infinity. If those units survived, leave their upper bounds empty; if not, add a "
            "status column."
        )


def _ages_of_survivors(
    table: Table, bounds: WrittenBounds, survived: Flags, messages: ReaderMessages
) -> Floats:
    """The age at which each survivor is censored: its lower bound, or the upper one if only that is given."""
    lows, highs = bounds.lows, bounds.highs
    has_two = survived & (lows < highs) & (highs != 1)
    if has_two.any() and not (lows[survived] > 0).any():
        messages.notes.append(
            f"The survivors have no lower bounds, so their ages are in {bounds.upper.mention}."
        )
        return np.fmax(lows, highs)
    # One number far beyond all the others stands for infinity.
    if has_two.any() and highs[has_two].min() < 2 * np.nanmax(lows):
        messages.doubts.append(
            f"the survivor on {table.place(int(has_two.argmax()))} has two different bounds, and was "
            "censored at the lower one. If it was still working at the upper one, write that age in both "
            "columns; if not, leave the upper one empty."
        )
    return np.where(np.isnan(lows), highs, lows)


def advice_on_bounds(lower: FileColumn, upper: FileColumn) -> str:
    """A sentence with the flags that read these two columns as bounds."""
    return f"To read them as bounds, add --lower {lower.argument} --upper {upper.argument}."
