"""Turning a printed table into cells to audit, with notes that tell the user how it was read."""

import os
import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cache, partial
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
from mcengine.review.audit.printed.captions import factor_in, level_in
from mcengine.review.audit.printed.contents import TableText, without_other_tables, words_for_sizes
from mcengine.review.audit.printed.design_words import rule_in_footnotes
from mcengine.review.audit.printed.entries import Entry, Instructions, choose_entries, have_laws, locate_all
from mcengine.review.audit.printed.guess import Guess
from mcengine.review.audit.printed.laws import HeadingLaw, LawReader
from mcengine.review.audit.printed.locations import LocatedNumber
from mcengine.review.audit.printed.marking import marked_rows
from mcengine.review.audit.printed.numbers import read_number
from mcengine.review.audit.printed.pairs import with_pairs_joined
from mcengine.review.audit.printed.rows import read_rows
from mcengine.review.audit.printed.stars import GuessedStar, Star, with_stars_read
from mcengine.review.audit.printed.statistic_names import is_own_name
from mcengine.review.audit.printed.subject import check_subject, names_critical_values
from mcengine.review.audit.printed.subtables import LAYOUT_ADVICE
from mcengine.review.audit.printed.summary import how_it_was_read
from mcengine.review.audit.printed.tails import with_tails
from mcengine.review.audit.printed.units import scaled, scalings
from mcengine.review.audit.printed.user_laws import UserLaws
from mcengine.studies.power import BOOTSTRAP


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
    names_schemes
        Whether the table gives the censoring scheme of every cell, or says that its data are complete.
    guessed_stars
        The positions of the cells that are printed as stars, and were taken for 100% without a legend.
    guesses
        The guesses at which test, which parameter or which quantity some numbers are for.
    """

    cells: list[PrintedCell]
    notes: list[str]
    prose: str
    laws: list[HeadingLaw] = field(default_factory=list)
    in_other_units: list["PrintedTable"] = field(default_factory=list)
    names_critical_values: bool = False
    names_schemes: bool = False
    guessed_stars: list[int] = field(default_factory=list)
    guesses: list[Guess] = field(default_factory=list)


@dataclass(frozen=True)
class PrintedFile:
    """The tables of a file: one of critical values, one of sizes or powers, or both.

    `notes` concern the whole file. `as_sizes` reads a table without laws again, as one of sizes.
    """

    tables: list[PrintedTable]
    notes: list[str]
    as_sizes: Callable[[], PrintedTable]


def name_of_source(path: PathLike) -> str:
    """Return the name by which messages refer to the file."""
    return "standard input" if path == "-" else os.fspath(path)


def read_printed(path: PathLike, given: Instructions, request: Request) -> PrintedFile:
    """Read the tables in the file `path`, and keep the numbers that are for the user's statistics."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"The table must be given as a file name or '-', not as {type(path).__name__}.")
    if "\n" in os.fspath(path):
        raise InputError("The table must be given as a file name. Save this text to a file, and name that.")
    source, account = name_of_source(path), ReaderMessages()
    blank = PrintedCell("table" if path == "-" else Path(path).stem, 0, "", given.replications)
    headings = [*given.laws.laws, *filter(None, (test.heading for test in given.tests))]
    try:
        rows, footnotes = read_rows(path, request, account, headings)
        rows, on_stars = with_stars_read(without_other_tables(with_pairs_joined(rows), account), footnotes)
        rows = marked_rows(list(map(given.laws.marked, rows)), given.tests)
        prose = " ".join([*(row.text for row in rows), footnotes])
        parts = choose_entries(locate_all(rows, footnotes, given, account), given, account)
        tables = [_read_table(entries, text, blank, given, prose, account) for entries, text in parts]
        given.laws.check_all_found(rows)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    if any(isinstance(each.located.cell, Star) for entries, _ in parts for each in entries):
        account.notes.append(on_stars)
    for doubt in dict.fromkeys(account.doubts):
        warn(f"{source}: {doubt}")
    as_sizes = partial(_read_table, *parts[0], blank, given, prose, ReaderMessages(), are_sizes=True)
    return PrintedFile(tables, list(dict.fromkeys([*account.notes, *account.doubts])), as_sizes)


def _read_table(
    entries: list[Entry],
    table_text: TableText,
    blank: PrintedCell,
    given: Instructions,
    prose: str,
    account: ReaderMessages,
    *,
    are_sizes: bool = False,
) -> PrintedTable:
    """Return the cells of one table, whose numbers are all critical values or all rejection rates."""
    located, designs = [each.located for each in entries], [each.design for each in entries]
    guesses = [
        replace(guess, places=tuple(k for k, each in enumerate(entries) if guess in each.selected.guesses))
        for guess in dict.fromkeys(guess for each in entries for guess in each.selected.guesses)
    ]
    if not have_laws(located) and ((words := words_for_sizes(located, table_text)) or are_sizes):
        located = [replace(each, label=replace(each.label, law="exponential")) for each in located]
        if words and words.startswith("reject"):
            statement = "The table names no law, so its rates of rejection were taken to be sizes."
            cure = "Give it the caption 'Empirical size', or else name its law in the caption."
            account.notes.append(statement)
            guesses.append(Guess(statement, cure, tuple(range(len(located)))))
    scale_matters = not all(design.statistic.unit_free for design in designs)
    laws = _laws(located, table_text, given.laws, scale_matters, account)
    cells = _cells(located, laws, blank, given.alpha, table_text)
    rule = rule_in_footnotes(table_text.footnotes)
    cells = [
        replace(cell, design=replace(design, rule=(design.rule or rule) if laws else None))
        for cell, design in zip(cells, designs, strict=True)
    ]
    cells = _with_bootstrap_checked(cells, prose, given, guesses, account)
    _check_repeats(located, cells, laws, account)
    check_subject(table_text.caption, is_power=bool(laws))
    in_each_unit = _in_each_unit(located, cells, table_text, account)
    heading_text = f"{table_text.caption} {table_text.side_headings}"
    if not laws:
        in_each_unit = [
            (with_tails(located, each, heading_text, account), note) for each, note in in_each_unit
        ]
        if factor := factor_in(table_text.caption):
            in_each_unit = _with_factor(in_each_unit, factor)
    first, *others = (
        PrintedTable(
            cells,
            [*how_it_was_read(located, cells), *filter(None, [note])],
            prose,
            laws,
            names_critical_values=names_critical_values(heading_text),
            names_schemes=all(each.label.scheme and each.label.scheme[0].isalpha() for each in located),
            guessed_stars=[k for k, each in enumerate(located) if isinstance(each.cell, GuessedStar)],
            guesses=guesses,
        )
        for cells, note in in_each_unit
    )
    return replace(first, in_other_units=others)


def _with_factor(
    versions: list[tuple[list[PrintedCell], str]], factor: str
) -> list[tuple[list[PrintedCell], str]]:
    """Return each version of a table with the caption's factor, and without it, the likelier first.

    The user's statistic may already include the factor.
    """
    stated = f"As the caption says, the critical values are those of the statistic times {factor}."
    design = versions[0][0][0].design
    has_factor = design and re.search(r"sqrt\(n\)|√n|\bn ?[*^]|\* ?n\b|^(?:cvm|ad)$", design.statistic.spec)
    included = f"The caption's factor of {factor} was not applied, since the statistic seems to include it."
    if not has_factor:
        included = (
            f"The numbers match better without the caption's factor of {factor}, so it was not applied. "
            "Check whether the statistic includes it: if not, the caption or the numbers are wrong."
        )
    applied = [
        ([replace(cell, factor=factor) for cell in cells], f"{note} {stated}".strip())
        for cells, note in versions
    ]
    plain = [(cells, f"{note} {included}".strip()) for cells, note in versions]
    return [*plain, *applied] if has_factor else [*applied, *plain]


def _with_bootstrap_checked(
    cells: list[PrintedCell], prose: str, given: Instructions, guesses: list[Guess], account: ReaderMessages
) -> list[PrintedCell]:
    """Return the cells, with mcengine's own bootstrap marked. Any other is added to the `guesses`."""
    places = tuple(place for place, cell in enumerate(cells) if cell.rule == BOOTSTRAP)
    if places and re.search(r"calibrated separately|^rule censoring| (seed|null_replications) rule\b", prose):
        return [
            replace(cell, design=cell.design and replace(cell.design, is_subsampled=True)) for cell in cells
        ]
    if places and not given.design.rule:
        statement = "The table's bootstrap was taken to be the parametric one of `mcengine test`."
        cure = "If the guess is right, confirm it with --rule bootstrap. No other bootstrap can be audited."
        account.notes.append(statement)
        guesses.append(Guess(statement, cure, places))
    return cells


def _laws(
    located: list[LocatedNumber],
    table_text: TableText,
    user_laws: UserLaws,
    scale_matters: bool,
    account: ReaderMessages,
) -> list[HeadingLaw]:
    """Return the law of each number, or an empty list for a table of critical values."""
    if not have_laws(located):
        return []
    labels = [each.label for each in located]
    reader = LawReader(labels, [each.cell for each in located], table_text.all, user_laws, scale_matters)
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


def _cells(
    located: list[LocatedNumber],
    laws: list[HeadingLaw],
    blank: PrintedCell,
    alpha: float | None,
    table_text: TableText,
) -> list[PrintedCell]:
    """Return a cell for each number, with its n, level and law. Its digits are filled in later."""
    in_footnote = level_in(table_text.footnotes, must_be_named=True).level
    default = alpha
    if not alpha and in_footnote and 0 < in_footnote < 1:
        default = round(min(in_footnote, 1 - in_footnote), 12)
    cells = []
    for index, each in enumerate(located):
        with _naming_location(each):
            if each.label.n is None:
                raise InputError(f"no sample size was found for it. {LAYOUT_ADVICE}")
            cell = replace(blank, n=as_size(each.label.n))
            given = default if each.label.level is None else alpha
            cells.append(
                _power_cell(cell, each, laws[index].law, given) if laws else _critical_value_cell(cell, each)
            )
    return cells


def _in_each_unit(
    located: list[LocatedNumber], cells: list[PrintedCell], table_text: TableText, account: ReaderMessages
) -> list[tuple[list[PrintedCell], str]]:
    """Return the cells with their digits under each possible unit, and the note on that unit."""
    numbers, is_power = _numbers(located, account), cells[0].law is not None
    texts, headings = [each.cell for each in located], [each.column.heading for each in located]
    replications = cells[0].replications or 1
    # A table that gives each number its error prints just the digits that the error allows.
    has_errors = any(
        re.search(r"\d\(\d\)", text) or each.column.has_errors
        for text, each in zip(texts, located, strict=True)
    )
    versions = []
    for scaling in scalings(numbers, texts, headings, table_text.all, replications, is_power=is_power):
        values = scaled(numbers, scaling, is_power=is_power, digits_are_exact=has_errors)
        places = max(
            (
                -int(x.as_tuple().exponent)
                for x, text in zip(values, texts, strict=True)
                if not isinstance(text, Star)
            ),
            default=2,
        )
        values = [
            round(Decimal(1), places) if isinstance(text, Star) else x
            for x, text in zip(values, texts, strict=True)
        ]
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
    # mcengine's reports give some cells in several tables, under a name that leaves no doubt.
    contexts = [
        (each.label.side, id(each.subtable) if is_own_name(each.label.test or "") else 0) for each in located
    ]
    keys = list(zip(cells, headings, contexts, strict=True))
    counts = Counter(keys)
    repeated = [each for each, key in zip(located, keys, strict=True) if counts[key] > 1]
    if 2 * len(repeated) > len(located) > 2:
        raise InputError(
            f"most cells occur more than once, as on {repeated[0].row}, so this is more than one table. Keep "
            "the numbers of one, or give each test and each value of its parameters a heading of its own."
        )
    if repeated:
        places = join_at_most(list(dict.fromkeys(each.row.place for each in repeated)), 4)
        account.doubts.append(f"The same cell occurs more than once, on {places}. Each was audited.")
