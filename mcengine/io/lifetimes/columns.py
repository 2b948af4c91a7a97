"""Decide which column holds the times, the status, the counts and the groups."""

import difflib
import unicodedata
from dataclasses import dataclass

from mcengine.errors import InputError
from mcengine.io.lifetimes.cells import counts_rows, is_date, is_missing, mostly_numbers
from mcengine.io.lifetimes.headings import meaning, words_of
from mcengine.io.lifetimes.numbers import ONLY_RIGHT_CENSORING, USE_DURATIONS
from mcengine.io.lifetimes.status import code_of, holds_flags, holds_status_words, refuse_other_censoring
from mcengine.io.lifetimes.table import Column, Table, listed, shown, spread

ColumnName = str | int
_STATUS_MEANINGS = ("event", "censoring", "status")


@dataclass(frozen=True)
class Roles:
    time: Column
    status: Column | None
    count: Column | None
    group: Column | None


def says(option: ColumnName | None, word: str) -> bool:
    return isinstance(option, str) and option.strip().casefold() == word


def choose_columns(table: Table, asked: dict[str, ColumnName | None], coded: bool, notes: list[str]) -> Roles:
    """`asked` maps each role to the user's choice; `coded` says that status codes were given."""
    named: dict[str, Column] = {}
    for role, name in asked.items():
        if name is not None and not (role in ("status", "count") and says(name, "none")):
            column = _find(table, role, name)
            for other_role, other in named.items():
                if other is column:
                    raise InputError(f"--{other_role} and --{role} both name {column.mention}. Change one.")
            named[role] = column
    free = [column for column in table.columns if column not in named.values()]

    time = named.get("time") or _choose_time(table, free, notes)
    free = [column for column in free if column is not time]
    count = named.get("count") if asked["count"] is not None else _choose_count(free)
    free = [column for column in free if column is not count]
    status = named.get("status") if asked["status"] is not None else _choose_status(table, free, coded)
    for column in free:
        if column is not status and _deserves_mention(column, status is not None):
            notes.append(f"{column.mention[0].upper()}{column.mention[1:]} was not used as the status.")
    return Roles(time, status, count, named.get("group"))


def _plain(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _find(table: Table, role: str, name: ColumnName) -> Column:
    text = str(name).strip()
    matches = [column for column in table.columns if str(column.number) == text]
    matches = matches or [column for column in table.columns if text and column.heading == text]
    matches = matches or [
        column for column in table.columns if text and _plain(column.heading) == _plain(text)
    ]
    if len(matches) > 1:
        choices = " or ".join(f"--{role} {column.number}" for column in matches)
        raise InputError(f"several columns are headed {shown(text)}. Choose by number: {choices}.")
    if matches:
        return matches[0]
    by_heading = {_plain(column.heading): column for column in table.columns if column.heading}
    near = difflib.get_close_matches(_plain(text), by_heading, n=1)
    hint = f" Did you mean --{role} {by_heading[near[0]].argument}?" if near else ""
    raise InputError(f"--{role} {text} is not a column. The columns are {_overview(table.columns)}.{hint}")


def _overview(columns: list[Column]) -> str:
    return listed(
        [
            f"{column.number} {shown(column.heading)}"
            if column.heading
            else f"{column.number} (starting {shown(column.cells[0])})"
            for column in columns
        ],
        20,
    )


def _holds_dates(column: Column) -> bool:
    sample = spread(column.cells)
    return meaning(column.heading) == "date" or 2 * sum(map(is_date, sample)) > len(sample)


def _choose_time(table: Table, free: list[Column], notes: list[str]) -> Column:
    bounds = [
        column for column in free if meaning(column.heading) == "bound" and mostly_numbers(column.cells)
    ]
    if len(bounds) > 1:
        raise InputError(
            f"{bounds[0].mention} and {bounds[1].mention} look like interval-censored data. "
            f"{ONLY_RIGHT_CENSORING} If one holds exact times, name it with --time."
        )
    if len(table.columns) == len(free) == 1 and meaning(free[0].heading) != "date":
        return free[0]

    headed = [column for column in free if meaning(column.heading) == "time"]
    candidates = [column for column in headed if mostly_numbers(column.cells)] or headed
    if len(candidates) == 1 and not (len(table.positions) > 3 and holds_flags(candidates[0])):
        return candidates[0]

    dates = [column for column in free if _holds_dates(column)]
    numeric = [column for column in free if column not in dates and mostly_numbers(column.cells)]
    if len(candidates) < 2:
        has_headings = any(column.heading for column in table.columns)
        possible = [column for column in numeric if not (has_headings and _has_other_role(column))]
        if len(possible) == 1 and not dates and not headed:
            notes.append(
                f"The times were taken from {possible[0].mention}, the only one that could hold them."
            )
            return possible[0]
        candidates = possible if dates else possible or numeric
    if dates and not candidates:
        raise InputError(
            f"{table.place(0)}, {dates[0].mention}: {shown(dates[0].cells[0])} is a date. {USE_DURATIONS}"
        )
    raise _ask_for_time(table, candidates, bool(dates))


def _has_other_role(column: Column) -> bool:
    if meaning(column.heading) in ("label", "covariate", "count") or holds_flags(column):
        return True
    return (not column.heading and column.number == 1) or (
        len(column.cells) > 3 and counts_rows(column.cells)
    )


def _ask_for_time(table: Table, candidates: list[Column], has_dates: bool) -> InputError:
    first = table.columns[0]
    if not first.heading and meaning(first.cells[0]) == "time" and not mostly_numbers(first.cells):
        return InputError(f"the table runs sideways from {table.place(0)}. Transpose it: one unit a row.")
    if not candidates:
        return InputError(f"no column holds times. Name one with --time: {_overview(table.columns)}.")
    likely = [column for column in candidates if not holds_flags(column)] or candidates
    headings = [column.heading for column in table.columns]
    choices = " or ".join(
        f"--time {column.argument if headings.count(column.heading) == 1 else column.number}"
        for column in likely[:4]
    )
    message = f"which column holds the times is unclear: {_overview(candidates)}. Add {choices}."
    if has_dates:
        message += f" Dates cannot be used. {USE_DURATIONS}"
    if not any(headings):
        if flags := [column for column in candidates if column not in likely]:
            message += (
                f" If {flags[0].mention} is the status, add --status {flags[0].number} and --event CODE."
            )
        message += " If every number is a lifetime, add --time all."
        if table.delimiter == "," and len(table.columns) == 2:
            message += " If the commas are decimal marks, add --decimal , instead."
    return InputError(message)


def _choose_count(free: list[Column]) -> Column | None:
    sure: list[Column] = []
    doubtful: list[Column] = []
    for column in free:
        role = meaning(column.heading)
        if role == "count":
            (doubtful if len(column.cells) > 4 and counts_rows(column.cells) else sure).append(column)
        elif role == "maybe count" and not counts_rows(column.cells):
            codes = {code_of(cell) for cell in column.distinct}
            is_n = words_of(column.heading) == ["n"]
            if all(code.isdecimal() for code in codes) and (is_n or "1" in codes):
                repeats = len(codes) < len(column.cells)
                (sure if is_n and repeats else doubtful).append(column)
    if len(sure) == 1:
        return sure[0]
    if candidates := sure or doubtful:
        raise InputError(
            f"{candidates[0].mention} may count the units of each row. Add "
            f"{' or '.join(f'--count {column.argument}' for column in candidates)}, "
            "or --count none if each row is one unit."
        )
    return None


def _choose_status(table: Table, free: list[Column], coded: bool) -> Column | None:
    filled = [column for column in free if not all(map(is_missing, column.distinct))]
    headed = [column for column in free if meaning(column.heading) in _STATUS_MEANINGS]
    if len(headed) > 1:
        headed = [column for column in headed if _could_be_codes(column)] or headed
    unexplained = [column for column in filled if meaning(column.heading) != "covariate"]
    candidates = headed or [column for column in unexplained if holds_status_words(column)]
    if len(candidates) == 1:
        return candidates[0]
    if not candidates:
        candidates = [column for column in unexplained if _may_be_status(column)]
        if len(candidates) == 1 and (coded or set(map(code_of, candidates[0].distinct)) == {"1"}):
            return candidates[0]
    if not candidates:
        if coded:
            raise InputError(
                "status codes were given, but no status column was found. "
                f"Name it with --status: {_overview(table.columns)}."
            )
        return None
    for column in candidates:
        refuse_other_censoring(table, column)
    choices = " or ".join(f"--status {column.argument}" for column in candidates[:4])
    codes = listed(sorted(map(shown, candidates[0].distinct)))
    rivals = listed([column.mention for column in candidates[1:]])
    with_code = "" if coded else " with --event CODE, the code for a failure"
    raise InputError(
        f"{candidates[0].mention} ({codes}) may be the status{', and so may ' + rivals if rivals else ''}. "
        f"Add {choices}{with_code}; or --status none if every unit failed."
    )


def _could_be_codes(column: Column) -> bool:
    return holds_flags(column) or holds_status_words(column)


def _may_be_status(column: Column) -> bool:
    is_label = meaning(column.heading) == "label" and len(column.distinct) == len(column.cells)
    return holds_flags(column) and not is_label


def _deserves_mention(column: Column, has_status: bool) -> bool:
    if meaning(column.heading) in _STATUS_MEANINGS:
        return True
    if has_status:
        return False
    few_values = 1 < len(set(spread(column.cells))) <= min(4, len(column.cells) // 2)
    return few_values or _could_be_codes(column)
