"""A printed table as cells to audit, and the words that say how it was read."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import pairwise
from pathlib import Path

from mcengine._files import PathLike
from mcengine._specs import written
from mcengine._types import Tail
from mcengine.arguments.numbers import as_share, as_size
from mcengine.audit.cells import PrintedCell
from mcengine.audit.printed.blocks import EXAMPLE, find_blocks
from mcengine.audit.printed.columns import Column, find_columns
from mcengine.audit.printed.labels import EXTRA, SAME, VALUE
from mcengine.audit.printed.numbers import is_bound, is_empty, read_number, with_lost_zeros
from mcengine.audit.printed.places import ENDLESS, Placed, place_numbers
from mcengine.audit.printed.rows import read_rows
from mcengine.errors import InputError, warn
from mcengine.io.lifetimes.request import Request
from mcengine.io.lifetimes.table import Account, listed, shown
from mcengine.laws.parse import as_law
from mcengine.report.numbers import percent
from mcengine.sums.statistic import Statistic

MOST_CELLS = 2000


@dataclass(frozen=True)
class PrintedTable:
    """`notes` say how it was read. `prose` is the text round it."""

    cells: list[PrintedCell]
    notes: list[str]
    prose: str


def read_printed(
    path: PathLike, statistic: Statistic, replications: int, alpha: float | None, request: Request
) -> PrintedTable:
    """`alpha` is the level of the powers, where the table's headings do not give it."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"The table must be given as a file name or '-', not as {type(path).__name__}.")
    if "\n" in os.fspath(path):
        raise InputError("The table must be given as a file name. Save this text to a file, and name that.")
    source, account = "standard input" if path == "-" else os.fspath(path), Account()
    try:
        rows = read_rows(path, request, account)
        blocks, skipped = find_blocks(rows)
        placed: list[Placed] = []
        for block in blocks:
            columns = find_columns(block, statistic.name)
            _account_for_others(columns, account)
            placed += place_numbers(block, columns)
        placed = _usable(placed, account)
        blank = PrintedCell("table" if path == "-" else Path(path).stem, 0, "", replications)
        cells = _cells(placed, blank, statistic, alpha, account)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    if skipped := [row for row in skipped if re.search(r"\d", row.text)]:
        account.notes.append(f"Taken for text, not for numbers: {listed(list(map(str, skipped)), 3)}.")
    for doubt in account.doubts:
        warn(f"{source}: {doubt}")
    notes = [*_how_read(placed, cells, statistic), *dict.fromkeys(account.notes), *account.doubts]
    return PrintedTable(cells, notes, " ".join(row.text for row in rows))


def _account_for_others(columns: list[Column], account: Account) -> None:
    for column in columns:
        if column.role == SAME and len(values := list(dict.fromkeys(column.filled))) > 1:
            raise InputError(
                f"the column {shown(column.heading)} holds {listed(list(map(shown, values)), 3)}, so this is "
                "more than one table. Keep the rows of one."
            )
    if empty := sum(is_empty(cell) for each in columns if each.role == VALUE for cell in each.cells):
        account.notes.append(f"{empty} cell(s) hold no number.")
    if unused := [shown(each.heading) for each in columns if each.role == EXTRA and each.heading]:
        account.notes.append(f"Columns that were not used: {listed(unused, 6)}.")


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
    placed: list[Placed], blank: PrintedCell, statistic: Statistic, alpha: float | None, account: Account
) -> list[PrintedCell]:
    is_power = any(each.label.family or each.label.law or each.label.theta is not None for each in placed)
    cells = []
    for each, number in zip(placed, _numbers(placed, is_power, account), strict=True):
        try:
            if each.label.n is None:
                raise InputError(f"no sample size was found for it. {EXAMPLE}")
            cell = replace(blank, n=as_size(each.label.n), text=_digits(number))
            cells.append(_power(cell, each, alpha) if is_power else _point(cell, each))
        except InputError as error:
            raise InputError(f"{each.row}, under {shown(each.column.heading)}: {error}") from None
    _check_repeats(placed, cells, account)
    return cells if is_power else _with_tails(placed, cells, statistic)


def _digits(number: Decimal) -> str:
    return f"{number:f}" if -20 < int(number.as_tuple().exponent) <= 0 else f"{number:e}".replace("+", "")


def _numbers(placed: list[Placed], is_power: bool, account: Account) -> list[Decimal]:
    has_points = any("." in each.cell for each in placed)
    numbers = []
    for each in placed:
        if (number := read_number(each.cell, thousands=has_points)) is None or number.adjusted() > 99:
            raise InputError(
                f"{each.row}: {shown(each.cell)} is not a number. Correct it, or put a dash in its place."
            )
        if re.search(r"\d \d", each.cell):
            account.notes.append(f"{shown(each.cell)} on {each.row.place} was read as {number:f}.")
        numbers.append(number)
    if is_power and 2 * sum(number > 1 for number in numbers) > len(numbers) and max(numbers) <= 100:
        account.notes.append("The powers were taken to be in percent.")
        return [number.scaleb(-2) for number in with_lost_zeros(numbers, of_one_size=is_power)]
    if is_power and all(str(number) in "01" for number in numbers):
        return [number.quantize(Decimal("0.01")) for number in numbers]
    return with_lost_zeros(numbers, of_one_size=is_power)


def _point(cell: PrintedCell, placed: Placed) -> PrintedCell:
    if placed.label.level is None:
        raise InputError(f"no level or law was found for it. {EXAMPLE}")
    return replace(cell, level=as_share(placed.label.level, "a level"))


def _power(cell: PrintedCell, placed: Placed, alpha: float | None) -> PrintedCell:
    label = placed.label
    if label.law:
        law = as_law(label.law)
        cell = replace(cell, family=law.name, law=law)
    elif label.family and label.theta is not None:
        law = as_law(f"{label.family}:{written(label.theta)}")
        cell = replace(cell, family=label.family, theta=label.theta, law=law)
    else:
        raise InputError("its law, or the law's parameter, was not found. Name both, as in weibull:2.")
    if label.level is None:
        return replace(cell, alpha=alpha or cell.alpha)
    own = round(min(level := as_share(label.level, "a level"), 1 - level), 12)
    if alpha and alpha != own:
        raise InputError(f"the table gives α = {own:g}, but alpha is {alpha:g}. Leave out one of them.")
    return replace(cell, alpha=own)


def _check_repeats(placed: list[Placed], cells: list[PrintedCell], account: Account) -> None:
    keys = [(replace(cell, text=""), each.label.side) for each, cell in zip(placed, cells, strict=True)]
    counts = Counter(keys)
    repeated = [each for each, key in zip(placed, keys, strict=True) if counts[key] > 1]
    if 2 * len(repeated) > len(placed) > 2:
        raise InputError(
            f"most cells stand more than once, as on {repeated[0].row}, so this is more than one table. Keep "
            "the numbers for one statistic, with one value of its parameters."
        )
    if repeated:
        places = listed(list(dict.fromkeys(each.row.place for each in repeated)), 4)
        account.doubts.append(f"The same cell stands more than once, on {places}. Each was audited.")


def _with_tails(placed: list[Placed], cells: list[PrintedCell], statistic: Statistic) -> list[PrintedCell]:
    """95% and 5% both mean the critical value at α = 0.05, unless the table covers both tails."""
    free = [
        cell for each, cell in zip(placed, cells, strict=True) if each.label.side not in ("upper", "lower")
    ]
    levels = [cell.level or 0.0 for cell in free]
    covers_both = bool(free) and (statistic.tail == "both" or min(levels) <= 0.5 <= max(levels))
    ordered = sorted(free, key=lambda cell: (cell.n, cell.level))
    steps = [b.value - a.value for a, b in pairwise(ordered) if a.n == b.n]
    exceeded = sum(step < 0 for step in steps) > 0.9 * len(steps)

    def tail(each: Placed, level: float) -> Tail | None:
        if each.label.side in ("upper", "lower"):
            return "upper" if each.label.side == "upper" else "lower"
        return None if not covers_both else "upper" if (level >= 0.5) != exceeded else "lower"

    return [
        replace(cell, tail=tail(each, cell.level or 0.0)) for each, cell in zip(placed, cells, strict=True)
    ]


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
        assumed = " (--alpha names another)" * all(each.label.level is None for each in placed)
        yield f"Laws: {_joined(cell.law.name for cell in cells if cell.law)}; at α = {alphas}{assumed}."
        for guess, family in {each.label.guess: each.label.family for each in placed}.items():
            yield from [f"{shown(guess)} was taken for {family}."] if guess else []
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
    return listed(list(dict.fromkeys(texts)), 16)
