"""Find a column by the name that the user gave it, and pick the rows that --where asks for."""

import difflib
import unicodedata
from collections import defaultdict
from itertools import pairwise

from mcengine._util.status_words import code_of
from mcengine._util.text import join_at_most
from mcengine.errors import InputError
from mcengine.reader.request import ColumnName
from mcengine.reader.table import FileColumn, ReaderMessages, Table, Uncalculated, describe_columns, in_quotes


def find_column(table: Table, flag: str, name: ColumnName) -> FileColumn:
    """The column that the user named after `--flag`, by number or heading. The error suggests near misses."""
    text = str(name).strip()
    matches = _matches(table.columns, text) or _matches(table.annotations, text)
    if len(matches) > 1:
        choices = " or ".join(f"--{flag} {column.number}" for column in matches)
        raise InputError(f"several columns are headed {in_quotes(text)}. Choose by number: {choices}.")
    if matches:
        return matches[0]
    by_heading = {_normalised(column.heading): column for column in table.columns if column.heading}
    near = difflib.get_close_matches(_normalised(text), by_heading, n=1)
    hint = f" Did you mean --{flag} {by_heading[near[0]].argument}?" if near else ""
    for line in table.skipped:
        if (
            line.kind == "title"
            and text[:1].isalpha()
            and text.casefold() in line.text.casefold().replace(",", " ").split()
        ):
            hint += (
                f" Note that {table.quote(line)} was skipped as a title. If it holds the headings, correct "
                "the row below it, whose numbers are missing or mistyped."
            )
            break
    raise InputError(
        f"--{flag} {text} is not a column. The columns are {describe_columns(table.columns)}.{hint}"
    )


def _matches(columns: list[FileColumn], text: str) -> list[FileColumn]:
    """The columns with this number, or else this exact heading, or else this heading in any case."""
    return (
        [column for column in columns if str(column.number) == text]
        or [column for column in columns if text and column.heading == text]
        or [column for column in columns if text and _normalised(column.heading) == _normalised(text)]
    )


def _normalised(name: str) -> str:
    """A heading with differences of case, spacing and Unicode form removed."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def select_rows(table: Table, conditions: tuple[str, ...], messages: ReaderMessages) -> Table:
    """Keep the rows that meet the --where conditions. Several values for one column are alternatives."""
    if not conditions:
        return table
    rows = list(range(len(table.positions)))
    for column, cells in wanted_cells(table, conditions).items():
        rows = [row for row in rows if column.cells[row] in cells]
        if (blank := _first_blank_under(column, cells)) is not None:
            messages.doubts.append(
                f"{column.mention} names each value once and is empty below it, as merged cells are when "
                f"they are exported. --where left out those rows, from {table.place(blank)}. If they belong "
                "to the value above, fill it in; if not, give them a value of their own."
            )
    asked = ", ".join(conditions)
    if not rows:
        raise InputError(f"no row meets all of {asked}. Drop a --where.")
    messages.notes.append(f"{len(rows):,} of {len(table.positions):,} rows were kept: {asked}.")
    return table.take(rows)


def wanted_cells(table: Table, conditions: tuple[str, ...]) -> dict[FileColumn, set[str]]:
    """The cells that the --where conditions accept in each column that they name."""
    wanted: dict[FileColumn, set[str]] = defaultdict(set)
    for condition in conditions:
        # A heading may itself contain "=", so split at the first one that follows a column's name.
        cuts = [place for place, letter in enumerate(condition) if letter == "="]
        cut = next((place for place in cuts if _matches(table.columns, condition[:place].strip())), cuts[0])
        column = find_column(table, "where", condition[:cut])
        wanted[column] |= _matching_cells(table, column, condition[cut + 1 :].strip())
    return wanted


def _first_blank_under(column: FileColumn, wanted: set[str]) -> int | None:
    """The index of the first empty cell below a wanted value, if the column looks like exported merged cells.

    Such a column gives each value only on the first of its rows. The result is None for any other column.
    """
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


def _matching_cells(table: Table, column: FileColumn, value: str) -> set[str]:
    """The distinct cells of the column that match a --where value. It is an error if none does."""
    for cell in column.distinct:
        if isinstance(cell, Uncalculated):
            raise table.cell_error(column, column.cells.index(cell), "value", "")
    code = code_of(column.labels.get(value, value))
    cells = {cell for cell in column.distinct if code_of(cell) == code}
    if not cells:
        raise InputError(
            f"--where finds no {in_quotes(value)} in {column.mention}, which holds "
            f"{join_at_most([in_quotes(cell) for cell in column.distinct])}. Name one of those."
        )
    return cells
