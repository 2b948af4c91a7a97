"""Reading cells that hold two results, such as 29 (66) or 29/66 for n = 20 and n = 50."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from mcengine.errors import InputError
from mcengine.reader.table import in_quotes
from mcengine.review.audit.printed.captions import level_in, sample_size_in, without_replications
from mcengine.review.audit.printed.design_words import rule_in, schemes_in
from mcengine.review.audit.printed.labels import Label
from mcengine.review.audit.printed.locations import LocatedNumber
from mcengine.review.audit.printed.numbers import Rewritten, as_printed, read_number
from mcengine.review.audit.printed.rows import PrintedRow
from mcengine.review.audit.printed.subtables import Subtable

_NUMBER = r"[-−]?(?:\d*[.,])?\d+%?"
_IN_OTHER_FORM = re.compile(rf"({_NUMBER}) ?(?:/ ?({_NUMBER})|\[({_NUMBER})\])")
_RESULT = rf"(?:{_NUMBER}|[*∗])"
_SEVERAL = re.compile(rf"{_RESULT}(?: ?/ ?{_RESULT}| ?\[{_RESULT}\]| \({_RESULT}\))+")
_WITH_BRACKETS = re.compile(rf"({_NUMBER}) ?\(({_NUMBER})\)")
_BRACKETS = r"(?:parenthes[ei]s|brackets)"
_LEVEL = r"(?:\d*\.)?\d+ ?%?"
_SIZE_NAME, _LEVEL_NAME = r"\bn ?= ?", r"(?:(?:α|\balpha) ?= ?|\blevels? (?:of )?)"
# Both values together, as in "n = 20 (50)", "n = 20/50" or "at the 5% (1%) level".
_TWO_SIZES = re.compile(rf"{_SIZE_NAME}(\d+) ?[(/] ?(?:{_SIZE_NAME})?(\d+)(?![\d%]|[.,]\d| ?[a-z%/])")
_TWO_LEVELS = re.compile(
    rf"(?:{_LEVEL_NAME}|(?<![\d.])(?=[\d.]+ ?%))({_LEVEL}) ?[(/] ?{_LEVEL_NAME}?({_LEVEL})"
    r"(?![\d.]*[\d%])"
    r"(?=\)| levels?|[,.;]|$| (?:and|for|with)\b)"
)
# The clause that says what the second number is, as in "values in parentheses are for n = 50".
_CLAUSE = r"(?:(?!\. |, | and | with )[^;:()])*"
_ON_SECOND = re.compile(
    rf"(?:^|(?<=[;:(])|(?<=[.,] )|(?<= and )|(?<= with )){_CLAUSE}"
    rf"(?:\b{_BRACKETS}|after the slash)(?::|, for)?{_CLAUSE}"
)
_ERRORS = re.compile(r"(?<!type i )\berrors?\b|deviation|\bs\.?[ed]\b|variance|\branks?\b")
_ADVICE = "Say so there, as in 'n = 20 (50)' or 'α = 0.05 (0.01)', or keep one number in each cell."
# A second number is too large to be an error if it is usually above this fraction of the first.
_LARGEST_ERROR = 0.5


@dataclass(frozen=True)
class Pairing:
    """The sample size or the level of the first number in each cell, and of the second."""

    first: Label
    second: Label


def with_pairs_joined(rows: list[PrintedRow]) -> list[PrintedRow]:
    """Return the rows with each entry such as 29/66 or 29 [66] in the form 29 (66).

    Fractions are left alone unless most entries are such, since they may be the values of a parameter.
    """
    joined = [_joined(row) for row in rows]
    entries = [
        (row, cell)
        for row in joined
        if not row.starts_table
        and (read_number(row.cells[-1]) is not None or _SEVERAL.fullmatch(row.cells[-1]))
        for cell in row.cells[1:]
    ]
    several = [(row, cell) for row, cell in entries if _SEVERAL.fullmatch(cell)]
    plain = sum(read_number(cell) is not None and not _SEVERAL.fullmatch(cell) for _, cell in entries)
    if len(several) <= plain:
        return rows
    # Beside entries with brackets, a slash is that of a fraction.
    several = [(row, cell) for row, cell in several if "/" not in cell] or several
    rewritten = {}
    for row, cell in several:
        if found := _IN_OTHER_FORM.fullmatch(cell):
            rewritten[cell] = Rewritten(f"{found[1]} ({found[2] or found[3]})")
            rewritten[cell].printed = cell
        elif not _WITH_BRACKETS.fullmatch(cell):
            raise InputError(
                f"{row.place} has the cell {in_quotes(cell)}. A cell may hold at most two results, and both "
                "must be numbers. Write out any star, or give each result a column of its own."
            )
    changed = {id(row) for row, _ in several}
    return [
        replace(new, cells=[rewritten.get(cell, cell) for cell in new.cells]) if id(new) in changed else old
        for old, new in zip(rows, joined, strict=True)
    ]


def _joined(row: PrintedRow) -> PrintedRow:
    """Return `row` with the parts of an entry such as 29 / 66 in one cell, where spaces separate cells."""
    cells: list[str] = []
    for cell in row.cells:
        continues = cells and (cell[:1] in ("/", "[", "(") or cells[-1].endswith("/"))
        if row.space_separated and continues and re.fullmatch(r"[-−\d.,*∗/ ]+", cells[-1]):
            cells[-1] += f" {cell}"
        else:
            cells.append(cell)
    return row if len(cells) == len(row.cells) else replace(row, cells=cells)


def pairing_of(subtable: Subtable, notes: str) -> Pairing | None:
    """Return what the two numbers in each cell are for, or None if there is no second result.

    Two results that neither the titles nor the `notes` explain are refused.
    """
    pairs = [
        (row, cell, found)
        for row, _ in subtable.body
        for cell in row.cells[1:]
        if (found := _WITH_BRACKETS.fullmatch(cell))
    ]
    if not pairs:
        return None
    text = without_replications(". ".join([*(row.prose for row in subtable.titles), notes]).lower())
    if pairing := _explained_by(text):
        return pairing
    large = sum(
        " " in cell and _size(found[2]) > _LARGEST_ERROR * _size(found[1]) for _, cell, found in pairs
    )
    row, cell, _ = pairs[0]
    is_described = _ERRORS.search(text) or re.search(_BRACKETS, text)
    shown = as_printed(cell)
    if "/" in shown or (2 * large > len(pairs) > 1 and not is_described):
        raise InputError(
            f"{row.place} has two numbers in a cell, {in_quotes(shown)}, and the caption does not say which "
            f"sample size or level each is for. {_ADVICE}"
        )
    return None


def _size(text: str) -> float:
    return abs(float(read_number(text) or 0))


def _explained_by(text: str) -> Pairing | None:
    """Return the pairing that the lower-case `text` gives, if any."""
    text = re.sub(rf"\((in {_BRACKETS})\)", r"\1", text)
    text = re.sub(rf"(?<=[\d%]) and ({_LEVEL})( levels?)? in {_BRACKETS}", r" (\1)\2", text)
    for clause in _ON_SECOND.finditer(text):
        others = f"{text[: clause.start()]} {text[clause.end() :]}"
        if _ERRORS.search(clause[0]):
            return None
        # The caption's scheme or rule would otherwise be taken for that of the first number.
        if schemes_in(clause[0])[0] or rule_in(clause[0]):
            raise InputError(
                f"its caption says {in_quotes(clause[0].strip())}, but two numbers in a cell can differ only "
                "in their sample size or level. Give each a column or a table of its own."
            )
        first = Label(n=sample_size_in(others), level=level_in(others).level)
        second = Label(n=sample_size_in(clause[0]), level=level_in(clause[0]).level)
        if (second.n and not first.n) or (second.level and not first.level):
            raise InputError(
                f"its caption says {in_quotes(clause[0].strip())}, but not what the first number in each "
                f"cell is for. {_ADVICE}"
            )
        if second.n not in (None, first.n) or second.level not in (None, first.level):
            return Pairing(first, second)
    if sizes := _TWO_SIZES.search(text):
        return Pairing(Label(n=int(sizes[1])), Label(n=int(sizes[2])))
    if levels := _TWO_LEVELS.search(text):
        unit = "%" if "%" in levels[0] else ""
        first, second = (level_in(f"α = {each.rstrip(' %')}{unit}") for each in levels.groups())
        return Pairing(first, second)
    return None


def split_pairs(numbers: Iterable[LocatedNumber], pairing: Pairing) -> Iterator[LocatedNumber]:
    """Yield both numbers of each cell. `numbers` have the labels of the first."""
    for each in numbers:
        if found := _WITH_BRACKETS.fullmatch(each.cell):
            yield replace(each, cell=found[1])
            second = pairing.second
            label = replace(each.label, n=second.n or each.label.n, level=second.level or each.label.level)
            yield replace(each, cell=found[2], label=label)
        else:
            yield each
