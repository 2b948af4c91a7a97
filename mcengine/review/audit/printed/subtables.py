"""Sorting the rows of a printed table into titles, headings and bodies.

A table whose headings are repeated, as when it is continued, consists of several subtables.
"""

import re
from dataclasses import dataclass, field

from mcengine.errors import InputError
from mcengine.review.audit.printed.labels import CONSTANT, IGNORED, Label, N, read_label
from mcengine.review.audit.printed.numbers import is_empty, read_number
from mcengine.review.audit.printed.rows import PrintedRow, is_mostly_numbers

_CAPTION = re.compile(r"[#*\s]*(table|tab\.|tabelle|tabla|tableau|notes?\b|source)", re.IGNORECASE)
# These words mark a row as a sentence. Without them, a caption such as "Power at α = 0.1 with 30% censoring"
# would be split at its spaces and taken for headings.
_SENTENCE_WORDS = frozenset(["at", "with", "against", "the", "under", "using", "when", "from"])
# The usual significance levels that have more than two decimals.
_FINE_LEVELS = (0.075, 0.025, 0.005, 0.003, 0.0025, 0.002, 0.001, 0.0005, 0.0001)
LAYOUT_ADVICE = "Give n down the side, and across the top levels such as 95% or laws such as weibull:2."
LAW_ADVICE = "If it stands for a law, say which with --law 'HEADING=LAW'."


@dataclass
class Subtable:
    """One set of headings, with the titles above it and the rows of numbers below it.

    Each row of the `body` comes with the label of its section, which is set by a line across the table such
    as "n = 20".
    """

    titles: list[PrintedRow]
    headings: list[PrintedRow]
    body: list[tuple[PrintedRow, Label]] = field(default_factory=list)


def find_subtables(rows: list[PrintedRow]) -> tuple[list[Subtable], list[PrintedRow]]:
    """Return the subtables, and the rows after the first heading that belong to none of them."""
    subtables: list[Subtable] = []
    prose: list[PrintedRow] = []
    skipped: list[PrintedRow] = []
    section = Label()
    for row, below in zip(rows, [*rows[1:], None], strict=False):
        subtable = subtables[-1] if subtables else None
        label = read_label(row.text)
        if _is_heading(row, below, subtable):
            if not subtable or subtable.body:
                subtables.append(subtable := Subtable(prose, []))
                skipped = [each for each in skipped if each not in prose]
                prose = []
            subtable.headings.append(row)
        elif label.is_location and label.number is None and not any(map(_looks_numeric, row.cells)):
            section = _next_section(section, label)
        elif subtable and _is_body(row):
            subtable.body.append((row, section))
            prose = []
        elif not subtable and _is_body(row) and row.cells[0].isdigit():
            raise InputError(f"{row} has no headings above it. {LAYOUT_ADVICE}")
        elif (
            subtable
            and is_mostly_numbers(row.text)
            and not _CAPTION.match(row.text)
            and _looks_numeric(row.text.split()[0])
        ):
            raise InputError(
                f"{row} is not laid out like the other rows. Separate its cells in the same way."
            )
        else:
            prose = [*prose, row]
            if subtable:
                skipped.append(row)
    if not (subtables := [subtable for subtable in subtables if subtable.body]):
        raise InputError(f"no table of numbers was found. {LAYOUT_ADVICE}")
    return subtables, skipped


def _next_section(section: Label, label: Label) -> Label:
    """Return the label of the section that `label` starts.

    A new law resets θ, but n and the level carry on.
    """
    is_new_law = label.family or label.law
    return label.completed_by(Label(section.n, section.level, section.side) if is_new_law else section)


def _looks_numeric(cell: str) -> bool:
    """Return whether `cell` is a number, or looks like a mistyped one."""
    return read_number(cell) is not None or bool(re.fullmatch(r"[-−<>]?[\d.][\d.,]*\w{0,2}[\d.]*\W?", cell))


def _is_body(row: PrintedRow) -> bool:
    """Return whether `row` holds entries of the table."""
    cells = [cell for cell in row.cells if cell]
    numeric = sum(map(_looks_numeric, cells))
    if len(cells) < 2 or not numeric or (_CAPTION.match(cells[0]) and (row.space_separated or numeric < 2)):
        return False
    fitting = sum(_looks_numeric(cell) or is_empty(cell) or read_label(cell).is_location for cell in cells)
    ends_in_a_value = bool(re.fullmatch(r"-?\d?[.,]\d+", cells[-1])) and not re.search("[=:]$", cells[-2])
    needed = len(cells) if ends_in_a_value else len(cells) + 1
    return 2 * fitting >= needed or not row.space_separated


def _is_heading(row: PrintedRow, below: PrintedRow | None, subtable: Subtable | None) -> bool:
    """Return whether `row` holds column headings, given the next row and the subtable read so far."""
    cells = [cell for cell in row.cells if cell]
    labels = list(map(read_label, cells))
    known = sum(bool(label.is_location or label.role) for label in labels)
    numbers = sum(label.number is not None for label in labels)
    first, awaits_body = read_label(row.cells[0]), bool(subtable and not subtable.body)
    # One text that starts the row or spans it is a title.
    if len(set(cells)) == 1 and row.cells[0] and not (row.space_separated and numbers):
        return False
    if row.space_separated and first.role != N and _SENTENCE_WORDS.intersection(map(str.lower, cells)):
        return False
    if _CAPTION.match(cells[0]) and (row.space_separated or numbers):
        return first.role == CONSTANT and not numbers and known == len(cells)
    # The row names what a column holds, such as "n" or "level".
    if any(label.role not in (None, CONSTANT, IGNORED) for label in labels) and not row.cells[0].isdigit():
        return 2 * known > len(cells) or (not row.space_separated and not numbers) or first.role == "n"
    if known < len(cells) - 1 or not known:
        return False
    has_values = any(_looks_numeric(cell) for cell in cells[1:]) and first.is_location
    if not numbers:
        return not (subtable and has_values and first.level is None)
    # The row has bare numbers, which may be levels, values of θ or sample sizes, or else table entries.
    is_short = row.space_separated and below is not None and len(row.cells) < len(below.cells)
    if any(map(_is_an_entry, labels)):
        return False
    if subtable and row.cells[0]:
        above = subtable.headings[-1].cells
        last = read_label(above[-1])
        is_lowest = (
            last.level or last.theta or last.n or last.number or (last.law and len(row.cells) < len(above))
        )
        if is_lowest or (len(row.cells) == len(above) and row.cells[0].isdigit()):
            return False
    return (awaits_body or not subtable) and (
        not row.cells[0] or is_short or (not subtable and not first.is_location)
    )


def _is_an_entry(label: Label) -> bool:
    """Return whether a number has more decimals than a level or a θ would have, and so is a table entry."""
    number = label.number or 0.0
    return round(number, 2) != number and round(min(number, 1 - number), 6) not in _FINE_LEVELS
