"""A printed table as cells to audit, and the words that say how it was read."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cache
from pathlib import Path

from mcengine._util.arguments import as_share, as_size
from mcengine._util.files import PathLike
from mcengine._util.specs import written
from mcengine._util.text import join_at_most
from mcengine.errors import InputError, warn
from mcengine.laws.base import Law
from mcengine.laws.families import OneParameter
from mcengine.reader.request import Request
from mcengine.reader.table import Account, shown
from mcengine.report.numbers import percent
from mcengine.review.audit.cells import PrintedCell
from mcengine.review.audit.printed.blocks import EXAMPLE, find_blocks
from mcengine.review.audit.printed.captions import level_in
from mcengine.review.audit.printed.columns import Column, find_columns
from mcengine.review.audit.printed.contents import Words, check_contents, refusing_sizes
from mcengine.review.audit.printed.given_laws import GivenLaws
from mcengine.review.audit.printed.labels import EXTRA, LEVEL, SAME, VALUE
from mcengine.review.audit.printed.laws import HeadedLaw, LawReader
from mcengine.review.audit.printed.numbers import is_bound, is_empty, read_number
from mcengine.review.audit.printed.places import ENDLESS, Placed, place_numbers
from mcengine.review.audit.printed.rows import Row, read_rows
from mcengine.review.audit.printed.subject import names_critical_values
from mcengine.review.audit.printed.tails import side_of_caption, with_tails
from mcengine.review.audit.printed.units import scaled, scalings
from mcengine.sums.statistic import Statistic

MOST_CELLS = 2000


@dataclass(frozen=True)
class PrintedTable:
    """A table's cells, with `notes` that say how it was read, and the `prose` round it.

    `laws` has the law of each cell of a power table. `in_other_units` holds the same table under the less
    likely readings of its unit. `names_points` is true if the caption says that these are critical values.
    """

    cells: list[PrintedCell]
    notes: list[str]
    prose: str
    laws: list[HeadedLaw] = field(default_factory=list)
    in_other_units: list["PrintedTable"] = field(default_factory=list)
    names_points: bool = False


def name_of_source(path: PathLike) -> str:
    """What a message calls the file."""
    return "standard input" if path == "-" else os.fspath(path)


def read_printed(
    path: PathLike,
    statistic: Statistic,
    replications: int,
    alpha: float | None,
    request: Request,
    given: GivenLaws | None = None,
) -> PrintedTable:
    """`alpha` is the level of the powers where the table does not give it; `given` names laws by heading."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"The table must be given as a file name or '-', not as {type(path).__name__}.")
    if "\n" in os.fspath(path):
        raise InputError("The table must be given as a file name. Save this text to a file, and name that.")
    source, account, given = name_of_source(path), Account(), given or GivenLaws()
    blank = PrintedCell("table" if path == "-" else Path(path).stem, 0, "", replications)
    try:
        rows, footnotes = read_rows(path, request, account, list(given.laws))
        rows = list(map(given.marked, rows))
        with refusing_sizes(rows):
            placed, words = _placed(rows, footnotes, statistic, account)
            laws = _laws(placed, words, given, statistic, account)
            given.check_all_found(rows)
            cells = _cells(placed, laws, blank, alpha, words)
            _check_repeats(placed, cells, laws, account)
        check_contents(placed, cells, words)
        ways = _in_each_unit(placed, cells, words, account)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    if not laws:
        side = side_of_caption(placed, f"{words.caption} {words.side_headings}", statistic, account)
        ways = [(with_tails(placed, cells, statistic, side), note) for cells, note in ways]
    for doubt in account.doubts:
        warn(f"{source}: {doubt}")
    prose = " ".join([*(row.text for row in rows), footnotes])
    notes = [*dict.fromkeys(account.notes), *account.doubts]
    first, *others = (
        PrintedTable(
            cells,
            [*_how_read(placed, cells, statistic), *filter(None, [note]), *notes],
            prose,
            laws,
            names_points=names_critical_values(f"{words.caption} {words.side_headings}"),
        )
        for cells, note in ways
    )
    return replace(first, in_other_units=others)


def _placed(
    rows: list[Row], footnotes: str, statistic: Statistic, account: Account
) -> tuple[list[Placed], Words]:
    blocks, skipped = find_blocks(rows)
    placed: list[Placed] = []
    side_headings = []
    for block in blocks:
        columns = find_columns(block, statistic.name)
        _account_for_others(columns, account)
        placed += place_numbers(block, columns)
        side_headings += [each.heading for each in columns if each.role not in (VALUE, EXTRA, LEVEL)]
        # A heading that spans the columns is in none of them if only spaces set the table out.
        side_headings += [row.prose for row in block.headings[:-1] if row.loose]
    placed = _usable(placed, account)
    if with_digits := [row for row in skipped if re.search(r"\d", row.text)]:
        account.notes.append(
            f"Taken for text, not for numbers: {join_at_most(list(map(str, with_digits)), 3)}."
        )
    # The remaining lines are captions, or head a panel, as "Power (%), n = 20" does.
    used = {id(row) for block in blocks for row in (*block.headings, *(row for row, _ in block.body))}
    used |= set(map(id, skipped))
    caption = " ".join(row.prose for row in rows if id(row) not in used)
    below = " ".join([*(row.prose for row in skipped), footnotes])
    return placed, Words(caption, below, ". ".join(side_headings))


def _laws(
    placed: list[Placed], words: Words, given: GivenLaws, statistic: Statistic, account: Account
) -> list[HeadedLaw]:
    """The law of each number, or none for a table of critical values."""
    labels = [each.label for each in placed]
    if not any(label.family or label.law or label.theta is not None for label in labels):
        return []
    reader = LawReader(labels, [each.cell for each in placed], words.all, given, not statistic.unit_free)
    read = cache(reader.read)
    laws = []
    for each in placed:
        with _naming(each):
            laws.append(read(replace(each.label, n=None, level=None)))
    account.notes += [law.note for law in laws if law.note]
    return laws


@contextmanager
def _naming(placed: Placed) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{placed.row}, under {shown(placed.column.heading)}: {error}") from None


def _account_for_others(columns: list[Column], account: Account) -> None:
    for column in columns:
        if column.role == SAME and len(values := list(dict.fromkeys(column.filled))) > 1:
            raise InputError(
                f"the column {shown(column.heading)} holds {join_at_most(list(map(shown, values)), 3)}, so "
                f"this is more than one table. Keep the rows of one."
            )
    if empty := sum(is_empty(cell) for each in columns if each.role == VALUE for cell in each.cells):
        account.notes.append(f"{empty} cell(s) hold no number.")
    if unused := [shown(each.heading) for each in columns if each.role == EXTRA and each.heading]:
        account.notes.append(f"Columns that were not used: {join_at_most(unused, 6)}.")


def _usable(placed: list[Placed], account: Account) -> list[Placed]:
    if any(each.label.n == ENDLESS for each in placed):
        account.notes.append("The limit for n = ∞ cannot be simulated, and is left out.")
    if bounds := [each for each in placed if is_bound(each.cell)]:
        account.doubts.append(
            f"{len(bounds)} cell(s) give only a bound, as {shown(bounds[0].cell)} on {bounds[0].row.place} "
            "does, and are left out."
        )
    placed = [each for each in placed if each.label.n != ENDLESS and not is_bound(each.cell)]
    if not 0 < len(placed) <= MOST_CELLS:
        raise InputError(f"it has {len(placed):,} numbers to audit. Give from 1 to {MOST_CELLS:,} at a time.")
    return placed


def _cells(
    placed: list[Placed], laws: list[HeadedLaw], blank: PrintedCell, alpha: float | None, words: Words
) -> list[PrintedCell]:
    """The cells in their places, as yet without their numbers."""
    in_footnote = level_in(words.footnotes, must_be_named=True).level
    if laws and not alpha and in_footnote and 0 < in_footnote < 1:
        alpha = round(min(in_footnote, 1 - in_footnote), 12)
    cells = []
    for index, each in enumerate(placed):
        with _naming(each):
            if each.label.n is None:
                raise InputError(f"no sample size was found for it. {EXAMPLE}")
            cell = replace(blank, n=as_size(each.label.n))
            cells.append(_power(cell, each, laws[index].law, alpha) if laws else _point(cell, each))
    return cells


def _in_each_unit(
    placed: list[Placed], cells: list[PrintedCell], words: Words, account: Account
) -> list[tuple[list[PrintedCell], str]]:
    """The cells with their numbers, under each reading of the unit, with the note on that reading."""
    numbers, is_power = _numbers(placed, account), cells[0].law is not None
    texts, headings = [each.cell for each in placed], [each.column.heading for each in placed]
    return [
        (
            [
                replace(cell, text=_digits(number))
                for cell, number in zip(cells, scaled(numbers, scaling, is_power=is_power), strict=True)
            ],
            scaling.note,
        )
        for scaling in scalings(
            numbers, texts, headings, words.all, cells[0].replications or 1, is_power=is_power
        )
    ]


def _digits(number: Decimal) -> str:
    return f"{number:f}" if -20 < int(number.as_tuple().exponent) <= 0 else f"{number:e}".replace("+", "")


def _numbers(placed: list[Placed], account: Account) -> list[Decimal]:
    # A comma marks thousands beside decimal points, or beside counts such as 987.
    thousands = any("." in each.cell for each in placed) or (
        any(re.fullmatch(r"[1-9]\d\d", each.cell) and each.cell != "100" for each in placed)
        and all(re.fullmatch(r"\d+|[1-9]\d*,\d{3}", each.cell) for each in placed)
    )
    numbers = []
    for each in placed:
        if (number := read_number(each.cell, thousands=thousands)) is None or number.adjusted() > 99:
            raise InputError(
                f"{each.row}: {shown(each.cell)} is not a number. Correct it, or put a dash in its place."
            )
        if re.search(r"\d \d", each.cell):
            account.notes.append(f"{shown(each.cell)} on {each.row.place} was read as {number:f}.")
        numbers.append(number)
    return numbers


def _point(cell: PrintedCell, placed: Placed) -> PrintedCell:
    if placed.label.level is None:
        raise InputError(f"no level or law was found for it. {EXAMPLE}")
    return replace(cell, level=as_share(placed.label.level, "a level"))


def _power(cell: PrintedCell, placed: Placed, law: Law, alpha: float | None) -> PrintedCell:
    label = placed.label
    if isinstance(law, OneParameter) and law.name == f"{law.family}:{written(law.theta)}":
        cell = replace(cell, family=law.family, theta=law.theta, law=law)
    else:
        cell = replace(cell, family=law.name, law=law)
    if label.level is None:
        return replace(cell, alpha=alpha or cell.alpha, alpha_is_assumed=alpha is None)
    own = round(min(level := as_share(label.level, "a level"), 1 - level), 12)
    if alpha and alpha != own:
        raise InputError(f"the table gives α = {own:g}, but alpha is {alpha:g}. Leave out one of them.")
    return replace(cell, alpha=own)


def _check_repeats(
    placed: list[Placed], cells: list[PrintedCell], laws: list[HeadedLaw], account: Account
) -> None:
    # Two headings may differ only in the scale, and so name one law.
    headings = [law.heading for law in laws] or [""] * len(cells)
    keys = list(zip(cells, headings, (each.label.side for each in placed), strict=True))
    counts = Counter(keys)
    repeated = [each for each, key in zip(placed, keys, strict=True) if counts[key] > 1]
    if 2 * len(repeated) > len(placed) > 2:
        raise InputError(
            f"most cells stand more than once, as on {repeated[0].row}, so this is more than one table. Keep "
            "the numbers for one statistic, with one value of its parameters."
        )
    if repeated:
        places = join_at_most(list(dict.fromkeys(each.row.place for each in repeated)), 4)
        account.doubts.append(f"The same cell stands more than once, on {places}. Each was audited.")


def _how_read(placed: list[Placed], cells: list[PrintedCell], statistic: Statistic) -> Iterator[str]:
    sizes = sorted({cell.n for cell in cells})
    extent = (
        f"n = {', '.join(map(str, sizes))}"
        if len(sizes) < 6
        else f"{len(sizes)} sizes from {sizes[0]} to {sizes[-1]}"
    )
    count = f"{len(cells)} {'power' if cells[0].law else 'critical value'}{'s' * (len(cells) > 1)}"
    yield f"Read as {count} of {statistic.name}, for {extent}."
    if cells[0].law:
        alphas = _joined(f"{cell.alpha:g}" for cell in cells)
        assumed = " (--alpha names another)" if any(cell.alpha_is_assumed for cell in cells) else ""
        yield f"Laws: {_joined(cell.law.name for cell in cells if cell.law)}; at α = {alphas}{assumed}."
        for guess, family in {each.label.guess: each.label.family for each in placed}.items():
            if guess and len(guess) > 2:
                yield f"{shown(guess)} was taken for {family}."
        return
    yield (
        "Levels: "
        + _joined(
            f"{percent(cell.level or 0.0)} is the {cell.tail or statistic.tail} {percent(cell.share)} point"
            for cell in cells
        )
        + "."
    )


def _joined(texts: Iterable[str]) -> str:
    return join_at_most(list(dict.fromkeys(texts)), 16)
