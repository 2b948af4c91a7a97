"""Finding all the numbers of a file, and choosing those that are to be audited."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import takewhile

from mcengine._util.text import join_at_most
from mcengine.errors import InputError
from mcengine.reader.table import ReaderMessages, in_quotes
from mcengine.review.audit.cells import Design
from mcengine.review.audit.printed.captions import sample_size_in
from mcengine.review.audit.printed.columns import find_columns
from mcengine.review.audit.printed.contents import TableText
from mcengine.review.audit.printed.designs import UserDesign, designs_of
from mcengine.review.audit.printed.headings import PrintedColumn
from mcengine.review.audit.printed.labels import CONSTANT, IGNORED, LEVEL, VALUE
from mcengine.review.audit.printed.locations import INFINITE_N, LocatedNumber, locate_numbers
from mcengine.review.audit.printed.numbers import as_printed, is_bound, is_empty
from mcengine.review.audit.printed.pairs import pairing_of, split_pairs
from mcengine.review.audit.printed.rows import PrintedRow
from mcengine.review.audit.printed.selection import Selected, select
from mcengine.review.audit.printed.subject import names_critical_values, size_words
from mcengine.review.audit.printed.subtables import Subtable, find_subtables
from mcengine.review.audit.printed.user_laws import UserLaws
from mcengine.review.audit.printed.user_statistics import WantedTest

MAX_CELLS = 2000


@dataclass(frozen=True)
class Instructions:
    """What the user said about a table.

    `replications` is the paper's own count. `alpha` is the significance level of the powers, for a table that
    does not give it. `laws` names the laws of ambiguous headings.
    """

    tests: Sequence[WantedTest]
    replications: int
    alpha: float | None = None
    laws: UserLaws = field(default_factory=UserLaws)
    design: UserDesign = field(default_factory=UserDesign)


@dataclass(frozen=True)
class Entry:
    """A number that is to be audited, with its design and with any guess that this rests on."""

    located: LocatedNumber
    selected: Selected
    design: Design


def have_laws(located: list[LocatedNumber]) -> bool:
    return any(each.label.family or each.label.law or each.label.theta is not None for each in located)


def locate_all(
    rows: list[PrintedRow], footnotes: str, given: Instructions, account: ReaderMessages
) -> list[tuple[list[LocatedNumber], TableText]]:
    """Return the numbers of each kind of table in the file, with their labels, and the text around them."""
    subtables, skipped = find_subtables(rows)
    has_parameters = any(test.parameters for test in given.tests)
    below = " ".join([*(row.prose for row in skipped), footnotes])
    kinds: dict[tuple[bool, bool], tuple[list[LocatedNumber], list[str], list[str]]] = {}
    are_sizes = False
    for subtable in _with_full_titles(subtables, rows, footnotes, given):
        if pairing := pairing_of(subtable, below):
            subtable.title = pairing.first.completed_by(subtable.title)
        columns = find_columns(subtable)
        _note_unused(columns, account)
        numbers = list(locate_numbers(subtable, columns, has_parameters=has_parameters))
        numbers = list(split_pairs(numbers, pairing)) if pairing else numbers
        title = " ".join(row.prose for row in subtable.titles)
        are_sizes = bool(size_words(title, has_laws=False)) or (
            are_sizes and not names_critical_values(title)
        )
        has_laws = have_laws(numbers)
        located, titles, side_headings = kinds.setdefault(
            (has_laws, are_sizes and not has_laws), ([], [], [])
        )
        located += numbers
        titles.append(title)
        side_headings += [each.heading for each in columns if each.role not in (VALUE, IGNORED, LEVEL)]
        # If only spaces separate the cells, a heading that spans the columns may belong to none of them.
        side_headings += [row.prose for row in subtable.headings[:-1] if row.space_separated]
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
    return [
        (
            located,
            TableText(caption if len(kinds) == 1 else " ".join(titles), below, ". ".join(side_headings)),
        )
        for located, titles, side_headings in kinds.values()
    ]


def _with_full_titles(
    subtables: list[Subtable], rows: list[PrintedRow], footnotes: str, given: Instructions
) -> list[Subtable]:
    """Return the subtables, with what the text below each adds to its title.

    A title keeps only the values of the statistic's own parameters.
    """
    names = {name for test in given.tests for name in test.parameters}
    usable = []
    for subtable in subtables:
        settings = tuple(each for each in subtable.title.settings or () if each[0] in names)
        title = replace(subtable.title, settings=settings or None)
        start = next(place for place, row in enumerate(rows) if row is subtable.body[-1][0])
        following = takewhile(lambda row: not row.starts_table, rows[start + 1 :])
        notes = " ".join([*(row.prose for row in following), footnotes])
        if len(subtables) == 1 and not subtable.titles:  # The caption may be printed below the table.
            below = " ".join([*(row.prose for row in rows[start + 1 :]), footnotes])
            title = replace(title, n=sample_size_in(below))
        # These two notes are those of judge's tables.
        if side := re.search(r"those of its (upper|lower) tail alone", notes):
            title = replace(title, side=side[1])
        if level := re.search(r"when the nominal size is (0\.\d+)", notes):
            title = replace(title, level=title.level or float(level[1]))
        usable.append(replace(subtable, title=title))
    return usable


def choose_entries(
    parts: list[tuple[list[LocatedNumber], TableText]], given: Instructions, account: ReaderMessages
) -> list[tuple[list[Entry], TableText]]:
    """Return the numbers of each table that are for the user's statistics and design."""
    located, footnotes = [each for numbers, _ in parts for each in numbers], parts[0][1].footnotes
    if not located:
        raise InputError("it has no numbers to audit.")
    selections = select([each.label for each in located], given.tests, footnotes, account)
    own = {id(each): selected for each, selected in zip(located, selections, strict=True) if selected}
    located = _usable([each for each in located if id(each) in own], account)
    statistics = [own[id(each)].statistic for each in located]
    notes = " ".join([*(text.caption for _, text in parts), footnotes])
    designs = designs_of([each.label for each in located], statistics, given.design, notes, account)
    entries = {
        id(each): Entry(each, own[id(each)], design)
        for each, design in zip(located, designs, strict=True)
        if design
    }
    if not 0 < len(entries) <= MAX_CELLS:
        raise InputError(f"it has {len(entries):,} numbers to audit. Give from 1 to {MAX_CELLS:,} at a time.")
    kept = [([entries[id(each)] for each in numbers if id(each) in entries], text) for numbers, text in parts]
    return [(entries_of_table, text) for entries_of_table, text in kept if entries_of_table]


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
    finite = [each for each in located if each.cell.lower().lstrip("+-") not in ("inf", "∞")]
    if len(finite) < len(located):
        account.notes.append(f"{len(located) - len(finite)} infinite value(s) are left out.")
    located = [each for each in finite if each.label.n != INFINITE_N and not is_bound(each.cell)]
    if not located:
        raise InputError(f"it has 0 numbers to audit. Give from 1 to {MAX_CELLS:,} at a time.")
    if bracketed := [each for each in located if re.search(r"\d (?:\(|±)|\(\d[\d.,]+\)", each.cell)]:
        account.notes.append(
            f"A second number in a cell, as in {in_quotes(as_printed(bracketed[0].cell))}, was not audited."
        )
    return located
