"""Decide which column holds the times, the status, the counts and the groups."""

import difflib
import unicodedata
from dataclasses import dataclass

from mcengine.errors import InputError
from mcengine.io.lifetimes.cells import counts_rows, is_missing, mostly_numbers
from mcengine.io.lifetimes.headings import EVENT, may_count, meaning, words_of
from mcengine.io.lifetimes.status import code_of, holds_flags, holds_status_words, refuse_other_censoring
from mcengine.io.lifetimes.table import Column, Table, listed, overview, shown
from mcengine.io.lifetimes.time_column import choose_time

ColumnName = str | int
_STATUS_MEANINGS = ("event", "censoring", "status")
_SURVIVORS = frozenset({"censored", "suspended", "suspension", "suspensions", "survivors", "unfailed"})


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

    if asked["status"] is None:
        _refuse_a_column_for_each_state(table)
    time = named.get("time") or choose_time(table, free, notes)
    free = [column for column in free if column is not time]
    count = named.get("count") if asked["count"] is not None else _choose_count(free)
    free = [column for column in free if column is not count]
    status = named.get("status") if asked["status"] is not None else _choose_status(table, free, coded)
    if unused := [column for column in free if column is not status]:
        notes.append(f"Columns not used: {overview(unused)}.")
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
    raise InputError(f"--{role} {text} is not a column. The columns are {overview(table.columns)}.{hint}")


def _refuse_a_column_for_each_state(table: Table) -> None:
    """Reading the failures alone would lose the survivors."""

    def quantities(words: frozenset[str]) -> list[Column]:
        headed = (column for column in table.columns if words & set(words_of(column.heading)))
        return [column for column in headed if mostly_numbers(column.cells) and not holds_flags(column)]

    survivors = quantities(_SURVIVORS)
    failures = [column for column in quantities(EVENT) if column not in survivors] if survivors else []
    if failures:
        raise InputError(
            f"{failures[0].mention} and {survivors[0].mention} seem to list failures and survivors side by "
            "side. Stack them: one column of times, one of status (F or S) and, if need be, one of counts. "
            "If there is a status column already, name it with --status."
        )


def _choose_count(free: list[Column]) -> Column | None:
    sure: list[Column] = []
    doubtful: list[Column] = []
    for column in free:
        role = meaning(column.heading)
        if role == "count":
            (doubtful if len(column.cells) > 4 and counts_rows(column.cells) else sure).append(column)
        elif role != "time" and may_count(column.heading) and not counts_rows(column.cells):
            codes = {code_of(cell) for cell in column.distinct}
            is_whole = all(map(str.isdecimal, codes))
            if role in _STATUS_MEANINGS:
                if is_whole and not codes <= {"0", "1"}:
                    doubtful.append(column)
            elif words_of(column.heading) == ["n"] and mostly_numbers(column.cells):
                (sure if is_whole and len(codes) < len(column.cells) else doubtful).append(column)
            elif is_whole and "1" in codes:
                doubtful.append(column)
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
    filled = [column for column in free if not all(map(is_missing, column.cells))]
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
                f"Name it with --status: {overview(table.columns)}."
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
    role = meaning(column.heading)
    if role in ("time", "start", "count") or not holds_flags(column):
        return False
    labels_rows = role == "label" or (column.number == 1 and not column.heading and len(column.cells) > 2)
    return not (labels_rows and len(column.distinct) == len(column.cells))
