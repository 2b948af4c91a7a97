"""Find a column by the name that the user gave it, and pick the rows that --where asks for."""

import difflib
import unicodedata
from collections import defaultdict
from itertools import pairwise

from mcengine._util.status_words import code_of
from mcengine._util.text import join_at_most
from mcengine.errors import InputError
from mcengine.reader.request import ColumnName
from mcengine.reader.table import Account, Column, Table, Uncalculated, overview, shown


def find_column(table: Table, flag: str, name: ColumnName) -> Column:
    text = str(name).strip()
    matches = _matches(table.columns, text) or _matches(table.asides, text)
    if len(matches) > 1:
        choices = " or ".join(f"--{flag} {column.number}" for column in matches)
        raise InputError(f"several columns are headed {shown(text)}. Choose by number: {choices}.")
    if matches:
        return matches[0]
    by_heading = {_plain(column.heading): column for column in table.columns if column.heading}
    near = difflib.get_close_matches(_plain(text), by_heading, n=1)
    hint = f" Did you mean --{flag} {by_heading[near[0]].argument}?" if near else ""
    raise InputError(f"--{flag} {text} is not a column. The columns are {overview(table.columns)}.{hint}")


def _matches(columns: list[Column], text: str) -> list[Column]:
    return (
        [column for column in columns if str(column.number) == text]
        or [column for column in columns if text and column.heading == text]
        or [column for column in columns if text and _plain(column.heading) == _plain(text)]
    )


def _plain(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def pick_rows(table: Table, conditions: tuple[str, ...], account: Account) -> Table:
    """Keep the rows that have, in each column named, one of the values named for it."""
    if not conditions:
        return table
    wanted: dict[Column, set[str]] = defaultdict(set)
    for condition in conditions:
        cuts = [place for place, letter in enumerate(condition) if letter == "="]  # a heading may hold one
        cut = next((place for place in cuts if _matches(table.columns, condition[:place].strip())), cuts[0])
        column = find_column(table, "where", condition[:cut])
        wanted[column] |= _cells_meant(table, column, condition[cut + 1 :].strip())
    rows = list(range(len(table.positions)))
    for column, cells in wanted.items():
        rows = [row for row in rows if column.cells[row] in cells]
        if (blank := _first_blank_under(column, cells)) is not None:
            account.doubts.append(
                f"{column.mention} names each value once and is empty below it, as merged cells are when "
                f"they are exported. --where left out those rows, from {table.place(blank)}. If they belong "
                "to the value above, fill it in; if not, give them a value of their own."
            )
    asked = ", ".join(conditions)
    if not rows:
        raise InputError(f"no row meets all of {asked}. Drop a --where.")
    account.notes.append(f"{len(rows):,} of {len(table.positions):,} rows were kept: {asked}.")
    return table.take(rows)


def _first_blank_under(column: Column, wanted: set[str]) -> int | None:
    """The first empty cell under a wanted one, if the column names each value only on its first row."""
    named = list(filter(None, column.cells))
    if (
        "" in wanted
        or not column.cells[0]
        or len(set(named)) < len(named)
        or len(named) > 0.7 * len(column.cells)
    ):
        return None
    pairs = enumerate(pairwise(column.cells), 1)
    return next((row for row, (above, cell) in pairs if above in wanted and not cell), None)


def _cells_meant(table: Table, column: Column, value: str) -> set[str]:
    for cell in column.distinct:
        if isinstance(cell, Uncalculated):
            raise table.refusal(column, column.cells.index(cell), "value", "")
    code = code_of(column.labels.get(value, value))
    cells = {cell for cell in column.distinct if code_of(cell) == code}
    if not cells:
        raise InputError(
            f"--where finds no {shown(value)} in {column.mention}, which holds "
            f"{join_at_most([shown(cell) for cell in column.distinct])}. Name one of those."
        )
    return cells
