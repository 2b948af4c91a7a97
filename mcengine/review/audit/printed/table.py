"""Turning a printed table into cells to audit, with notes that tell the user how it was read."""

import os
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cache
from pathlib import Path

from mcengine._util.arguments import as_proportion, as_size
from mcengine._util.files import PathLike
from mcengine._util.specs import written
from mcengine._util.text import join_at_most
from mcengine.errors import InputError, warn
from mcengine.laws.base import Law
from mcengine.laws.families import OneParameter
from mcengine.reader.request import Request
from mcengine.reader.table import ReaderMessages, in_quotes
from mcengine.review.audit.cells import PrintedCell
from mcengine.review.audit.printed.captions import level_in
from mcengine.review.audit.printed.columns import PrintedColumn, find_columns
from mcengine.review.audit.printed.contents import TableText, check_contents, refusing_sizes
from mcengine.review.audit.printed.labels import CONSTANT, IGNORED, LEVEL, VALUE
from mcengine.review.audit.printed.laws import HeadingLaw, LawReader
from mcengine.review.audit.printed.locations import INFINITE_N, LocatedNumber, locate_numbers
from mcengine.review.audit.printed.numbers import is_bound, is_empty, read_number
from mcengine.review.audit.printed.rows import PrintedRow, read_rows
from mcengine.review.audit.printed.subject import names_critical_values
from mcengine.review.audit.printed.subtables import LAYOUT_ADVICE, find_subtables
from mcengine.review.audit.printed.summary import how_it_was_read
from mcengine.review.audit.printed.tails import side_of_caption, with_tails
from mcengine.review.audit.printed.units import scaled, scalings
from mcengine.review.audit.printed.user_laws import UserLaws
from mcengine.sums.statistic import Statistic

MAX_CELLS = 2000


@dataclass(frozen=True)
class PrintedTable:
    """A printed table that has been read.

    Attributes
    ----------
    cells, notes
        The cells to audit, and the sentences that say how the table was read.
    prose
        All the text of the table, with its caption and footnotes.
    laws
        The law of each cell of a power table. It is empty for critical values.
    in_other_units
        The same table under the less likely choices of its unit, such as percent or per mille.
    names_critical_values
        Whether the caption says that the table holds critical values.
    """

    cells: list[PrintedCell]
    notes: list[str]
    prose: str
    laws: list[HeadingLaw] = field(default_factory=list)
    in_other_units: list["PrintedTable"] = field(default_factory=list)
    names_critical_values: bool = False


def name_of_source(path: PathLike) -> str:
    """Return the name by which messages refer to the file."""
    return "standard input" if path == "-" else os.fspath(path)


def read_printed(
    path: PathLike,
    statistic: Statistic,
    replications: int,
    alpha: float | None,
    request: Request,
    user_laws: UserLaws | None = None,
) -> PrintedTable:
    """Read the table in the file `path`.

    `replications` is the paper's own count. `alpha` is the significance level of the powers, for a table that
    does not give it. `user_laws` names the laws of ambiguous headings.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"The table must be given as a file name or '-', not as {type(path).__name__}.")
    if "\n" in os.fspath(path):
        raise InputError("The table must be given as a file name. Save this text to a file, and name that.")
    source, account, user_laws = name_of_source(path), ReaderMessages(), user_laws or UserLaws()
    blank = PrintedCell("table" if path == "-" else Path(path).stem, 0, "", replications)
    try:
        rows, footnotes = read_rows(path, request, account, list(user_laws.laws))
        rows = list(map(user_laws.marked, rows))
        with refusing_sizes(rows):
            located, table_text = _locate_all(rows, footnotes, statistic, account)
            laws = _laws(located, table_text, user_laws, statistic, account)
            user_laws.check_all_found(rows)
            cells = _cells(located, laws, blank, alpha, table_text)
            _check_repeats(located, cells, laws, account)
        check_contents(located, cells, table_text)
        in_each_unit = _in_each_unit(located, cells, table_text, account)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    if not laws:
        side = side_of_caption(
            located, f"{table_text.caption} {table_text.side_headings}", statistic, account
        )
        in_each_unit = [(with_tails(located, cells, statistic, side), note) for cells, note in in_each_unit]
    for doubt in account.doubts:
        warn(f"{source}: {doubt}")
    prose = " ".join([*(row.text for row in rows), footnotes])
    notes = [*dict.fromkeys(account.notes), *account.doubts]
    first, *others = (
        PrintedTable(
            cells,
            [*how_it_was_read(located, cells, statistic), *filter(None, [note]), *notes],
            prose,
            laws,
            names_critical_values=names_critical_values(f"{table_text.caption} {table_text.side_headings}"),
        )
        for cells, note in in_each_unit
    )
    return replace(first, in_other_units=others)


def _locate_all(
    rows: list[PrintedRow], footnotes: str, statistic: Statistic, account: ReaderMessages
) -> tuple[list[LocatedNumber], TableText]:
    """Return each number of the table with its label, and the text that surrounds the numbers."""
    subtables, skipped = find_subtables(rows)
    located: list[LocatedNumber] = []
    side_headings = []
    for subtable in subtables:
        columns = find_columns(subtable, statistic.name)
        _note_unused(columns, account)
        located += locate_numbers(subtable, columns)
        side_headings += [each.heading for each in columns if each.role not in (VALUE, IGNORED, LEVEL)]
        # If only spaces separate the cells, a heading that spans the columns may belong to none of them.
        side_headings += [row.prose for row in subtable.headings[:-1] if row.space_separated]
    located = _usable(located, account)
    if with_digits := [row for row in skipped if re.search(r"\d", row.text)]:
        account.notes.append(
            f"These rows were read as text, and their numbers were not audited: "
            f"{join_at_most(list(map(str, with_digits)), 3)}."
        )
    # The remaining lines are captions, or head a panel, as "Power (%), n = 20" does.
    used = {
        id(row) for subtable in subtables for row in (*subtable.headings, *(row for row, _ in subtable.body))
    }
    used |= set(map(id, skipped))
    caption = " ".join(row.prose for row in rows if id(row) not in used)
    below = " ".join([*(row.prose for row in skipped), footnotes])
    return located, TableText(caption, below, ". ".join(side_headings))


def _laws(
    located: list[LocatedNumber],
    table_text: TableText,
    user_laws: UserLaws,
    statistic: Statistic,
    account: ReaderMessages,
) -> list[HeadingLaw]:
    """Return the law of each number, or an empty list for a table of critical values."""
    labels = [each.label for each in located]
    if not any(label.family or label.law or label.theta is not None for label in labels):
        return []
    reader = LawReader(
        labels, [each.cell for each in located], table_text.all, user_laws, not statistic.unit_free
    )
    read = cache(reader.read)
    laws = []
    for each in located:
        with _naming_location(each):
            laws.append(read(replace(each.label, n=None, level=None)))
    account.notes += [law.note for law in laws if law.note]
    return laws


@contextmanager
def _naming_location(located: LocatedNumber) -> Iterator[None]:
    """Prefix any `InputError` with the row and the column of the number that caused it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{located.row}, under {in_quotes(located.column.heading)}: {error}") from None


def _note_unused(columns: list[PrintedColumn], account: ReaderMessages) -> None:
    """Note the empty cells and unused columns, and refuse a file that mixes several tables."""
    for column in columns:
        if column.role == CONSTANT and len(values := list(dict.fromkeys(column.filled))) > 1:
            raise InputError(
                f"the column {in_quotes(column.heading)} holds "
                f"{join_at_most(list(map(in_quotes, values)), 3)}, so this is more than one table. Keep the "
                f"rows of one."
            )
    if empty := sum(is_empty(cell) for each in columns if each.role == VALUE for cell in each.cells):
        account.notes.append(f"{empty} cell(s) hold no number.")
    if unused := [in_quotes(each.heading) for each in columns if each.role == IGNORED and each.heading]:
        account.notes.append(f"Columns that were not used: {join_at_most(unused, 6)}.")


def _usable(located: list[LocatedNumber], account: ReaderMessages) -> list[LocatedNumber]:
    """Return the numbers that can be audited. Bounds and limits for n = ∞ are left out, with a note."""
    if any(each.label.n == INFINITE_N for each in located):
        account.notes.append("The limit for n = ∞ cannot be simulated, and is left out.")
    if bounds := [each for each in located if is_bound(each.cell)]:
        account.doubts.append(
            f"{len(bounds)} cell(s) give only a bound, as {in_quotes(bounds[0].cell)} on "
            f"{bounds[0].row.place} does, and are left out."
        )
    located = [each for each in located if each.label.n != INFINITE_N and not is_bound(each.cell)]
    if not 0 < len(located) <= MAX_CELLS:
        raise InputError(f"it has {len(located):,} numbers to audit. Give from 1 to {MAX_CELLS:,} at a time.")
    return located


def _cells(
    located: list[LocatedNumber],
    laws: list[HeadingLaw],
    blank: PrintedCell,
    alpha: float | None,
    table_text: TableText,
) -> list[PrintedCell]:
    """Return a cell for each number, with its n, level and law. Its digits are filled in later."""
    in_footnote = level_in(table_text.footnotes, must_be_named=True).level
    if laws and not alpha and in_footnote and 0 < in_footnote < 1:
        alpha = round(min(in_footnote, 1 - in_footnote), 12)
    cells = []
    for index, each in enumerate(located):
        with _naming_location(each):
            if each.label.n is None:
                raise InputError(f"no sample size was found for it. {LAYOUT_ADVICE}")
            cell = replace(blank, n=as_size(each.label.n))
            cells.append(
                _power_cell(cell, each, laws[index].law, alpha) if laws else _critical_value_cell(cell, each)
            )
    return cells


def _in_each_unit(
    located: list[LocatedNumber], cells: list[PrintedCell], table_text: TableText, account: ReaderMessages
) -> list[tuple[list[PrintedCell], str]]:
    """Return the cells with their digits under each possible unit, and the note on that unit."""
    numbers, is_power = _numbers(located, account), cells[0].law is not None
    texts, headings = [each.cell for each in located], [each.column.heading for each in located]
    replications = cells[0].replications or 1
    versions = []
    for scaling in scalings(numbers, texts, headings, table_text.all, replications, is_power=is_power):
        values = scaled(numbers, scaling, is_power=is_power)
        filled = [replace(cell, text=_digits(value)) for cell, value in zip(cells, values, strict=True)]
        versions.append((filled, scaling.note))
    return versions


def _digits(number: Decimal) -> str:
    """Return `number` as text that keeps its precision."""
    return f"{number:f}" if -20 < int(number.as_tuple().exponent) <= 0 else f"{number:e}".replace("+", "")


def _numbers(located: list[LocatedNumber], account: ReaderMessages) -> list[Decimal]:
    """Return the value of each printed number, or refuse one that cannot be read."""
    # A comma separates thousands if the table also has decimal points, or counts such as 987.
    thousands = any("." in each.cell for each in located) or (
        any(re.fullmatch(r"[1-9]\d\d", each.cell) and each.cell != "100" for each in located)
        and all(re.fullmatch(r"\d+|[1-9]\d*,\d{3}", each.cell) for each in located)
    )
    numbers = []
    for each in located:
        if (number := read_number(each.cell, thousands=thousands)) is None or number.adjusted() > 99:
            raise InputError(
                f"{each.row}: {in_quotes(each.cell)} is not a number. Correct it, or put a dash in its place."
            )
        if re.search(r"\d \d", each.cell):
            account.notes.append(f"{in_quotes(each.cell)} on {each.row.place} was read as {number:f}.")
        numbers.append(number)
    return numbers


def _critical_value_cell(cell: PrintedCell, located: LocatedNumber) -> PrintedCell:
    """Return `cell` as a critical value, with its level."""
    if located.label.level is None:
        raise InputError(f"no level or law was found for it. {LAYOUT_ADVICE}")
    return replace(cell, level=as_proportion(located.label.level, "a level"))


def _power_cell(cell: PrintedCell, located: LocatedNumber, law: Law, alpha: float | None) -> PrintedCell:
    """Return `cell` as a power, with its law and its significance level."""
    label = located.label
    if isinstance(law, OneParameter) and law.name == f"{law.family}:{written(law.theta)}":
        cell = replace(cell, family=law.family, theta=law.theta, law=law)
    else:
        cell = replace(cell, family=law.name, law=law)
    if label.level is None:
        return replace(cell, alpha=alpha or cell.alpha, alpha_is_assumed=alpha is None)
    level = as_proportion(label.level, "a level")
    printed_alpha = round(min(level, 1 - level), 12)
    if alpha and alpha != printed_alpha:
        raise InputError(
            f"the table gives α = {printed_alpha:g}, but alpha is {alpha:g}. Leave out one of them."
        )
    return replace(cell, alpha=printed_alpha)


def _check_repeats(
    located: list[LocatedNumber], cells: list[PrintedCell], laws: list[HeadingLaw], account: ReaderMessages
) -> None:
    """Warn of cells that occur twice, and refuse the table if most of them do."""
    # Two headings may differ only in the scale, and so name one law.
    headings = [law.heading for law in laws] or [""] * len(cells)
    keys = list(zip(cells, headings, (each.label.side for each in located), strict=True))
    counts = Counter(keys)
    repeated = [each for each, key in zip(located, keys, strict=True) if counts[key] > 1]
    if 2 * len(repeated) > len(located) > 2:
        raise InputError(
            f"most cells occur more than once, as on {repeated[0].row}, so this is more than one table. Keep "
            "the numbers for one statistic, with one value of its parameters."
        )
    if repeated:
        places = join_at_most(list(dict.fromkeys(each.row.place for each in repeated)), 4)
        account.doubts.append(f"The same cell occurs more than once, on {places}. Each was audited.")
