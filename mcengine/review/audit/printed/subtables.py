"""Sorting the rows of a printed table into titles, headings and bodies.

A table whose headings are repeated, as when it is continued, consists of several subtables.
"""

import re
from dataclasses import dataclass, field, replace

from mcengine.errors import InputError
from mcengine.review.audit.printed.captions import is_own_caption, read_titles
from mcengine.review.audit.printed.labels import CONSTANT, IGNORED, LAW, TEST, VALUE, Label, N, read_label
from mcengine.review.audit.printed.numbers import is_empty, read_number
from mcengine.review.audit.printed.rows import PrintedRow, is_mostly_numbers

_CAPTION = re.compile(r"[#*\s]*(table|tab\.|tabelle|tabla|tableau|notes?\b|source)", re.IGNORECASE)
# The name of a row that sums up the others.
_SUMMARY = re.compile(r"(?i)(?:average|mean|avg\.?|total|overall)(?: power| rank)?|ranks?")
# These words mark a row as a sentence. Without them, a caption such as "Power at α = 0.1 with 30% censoring"
# would be split at its spaces and taken for headings.
_SENTENCE_WORDS = frozenset(["at", "with", "against", "the", "under", "using", "when", "from", "for"])
# The usual significance levels that have more than two decimals.
_FINE_LEVELS = (0.075, 0.025, 0.005, 0.003, 0.0025, 0.002, 0.001, 0.0005, 0.0001)
LAYOUT_ADVICE = "Give n down the side, and across the top levels such as 95% or laws such as weibull:2."
LAW_ADVICE = "If it stands for a law, say which with --law 'HEADING=LAW'."


@dataclass
class Subtable:
    """One set of headings, with the titles above it and the rows of numbers below it.

    Each row of the `body` comes with the label of its section, which is set by a line across the table such
    as "n = 20". `title` is what the titles say of all the numbers.
    """

    titles: list[PrintedRow]
    headings: list[PrintedRow]
    body: list[tuple[PrintedRow, Label]] = field(default_factory=list)
    title: Label = field(default_factory=Label)


def find_subtables(rows: list[PrintedRow]) -> tuple[list[Subtable], list[PrintedRow]]:
    """Return the subtables, and the rows after the first heading that belong to none of them."""
    subtables: list[Subtable] = []
    prose: list[PrintedRow] = []
    skipped: list[PrintedRow] = []
    section = Label()
    since_body = Label()  # What the section lines have said since the last row of numbers.
    has_blocks_of_tests = any(len(row.cells) == 1 and read_label(row.text).test for row in rows)
    for place, (row, below) in enumerate(zip(rows, [*rows[1:], None], strict=False)):
        subtable = subtables[-1] if subtables else None
        block = _label_of_block(row, below, has_blocks_of_tests=has_blocks_of_tests)
        is_heading = _is_heading(row, below, subtable) or _heads_tests(row, rows[place + 1 : place + 4])
        if is_heading and not (block and subtable and _spans_the_table(row, below)):
            if not subtable or subtable.body:
                # Any text before a new caption is the notes of the table before.
                starts = [k for k, each in enumerate(prose) if each.starts_table]
                prose = prose[starts[-1] :] if subtable and starts else prose
                title = _title(prose, subtable)
                section = since_body.completed_by(_without(section, title))
                subtables.append(subtable := Subtable(prose, [], title=title))
                skipped = [each for each in skipped if each not in prose]
                prose = []
            subtable.headings.append(row)
        elif block:
            section, since_body = _next_section(section, block), _next_section(since_body, block)
        elif subtable and _is_body(row) and not _is_summary(row.cells[0]):
            subtable.body.append((row, section))
            prose, since_body = [], Label()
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


def _label_of_block(row: PrintedRow, below: PrintedRow | None, *, has_blocks_of_tests: bool) -> Label | None:
    """Return the label of a line such as "n = 20" that starts a section, or None for any other row."""
    label, is_above_numbers = read_label(row.text), bool(below and _is_body(below))
    if has_blocks_of_tests and label.rest and " " not in row.text and is_above_numbers:
        label = Label(test=row.text)
    if any(map(_looks_numeric, row.cells)) or (is_own_caption(row.text) and not is_above_numbers):
        return None
    return label if label.is_location and label.number is None else None


def _next_section(section: Label, label: Label) -> Label:
    """Return the label of the section that `label` starts.

    A new law resets θ and a new test resets its parameters, but all else carries on.
    """
    if label.family or label.law:
        section = replace(section, family=None, law=None, theta=None, parameters=None, name=None, guess=None)
    return label.completed_by(replace(section, settings=None) if label.test else section)


def _title(titles: list[PrintedRow], previous: Subtable | None) -> Label:
    """Return what the titles of a subtable say. One that continues another keeps its n, level and design."""
    title = read_titles([row.prose for row in titles])
    if not previous or (titles and not re.search(r"(?i)\bcont(inued|'?d|\.)", titles[-1].prose)):
        return title
    kept = previous.title
    return title.completed_by(Label(kept.n, kept.level, kept.side, scheme=kept.scheme, rule=kept.rule))


def _without(section: Label, title: Label) -> Label:
    """Return the label of an earlier section without the parts that a new title gives again."""
    given = [
        name for name in ("n", "level", "scheme", "test", "settings") if getattr(title, name) is not None
    ]
    return replace(section, **dict.fromkeys(given))


def _spans_the_table(row: PrintedRow, below: PrintedRow | None) -> bool:
    """Return whether `row` is one merged cell above rows of numbers, though it leaves the keys empty."""
    filled = [place for place, cell in enumerate(row.cells) if cell]
    if row.space_separated or row.text not in row.cells or not (below and _is_body(below)):
        return False
    reaches_the_end = len(filled) > 1 and filled[-1] == len(below.cells) - 1
    return filled[0] <= 2 and (reaches_the_end or (filled == [1] and len(below.cells) > 2))


def _is_summary(name: str) -> bool:
    return bool(_SUMMARY.fullmatch(name)) and not read_label(name).test


def _looks_numeric(cell: str) -> bool:
    """Return whether `cell` is a number, or looks like a mistyped one."""
    return read_number(cell) is not None or bool(re.fullmatch(r"[-−<>]?[\d.][\d.,]*\w{0,2}[\d.]*\W?", cell))


def _is_body(row: PrintedRow) -> bool:
    """Return whether `row` holds entries of the table."""
    cells = [cell for cell in row.cells if cell]
    numeric = sum(map(_looks_numeric, cells))
    if len(cells) < 2 or not numeric or (_CAPTION.match(cells[0]) and (row.space_separated or numeric < 2)):
        return False
    if row.space_separated and cells[0] in "*∗⋆†‡":  # A footnote.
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
    if row.space_separated and _is_a_sentence(row):
        return False
    if _CAPTION.match(cells[0]) and (row.space_separated or numbers):
        return first.role == CONSTANT and not numbers and known == len(cells)
    if subtable and numbers and _starts_entries(cells[0], subtable):
        return False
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
        # The first row of a triangular table is shorter than its headings.
        fits = len(row.cells) == len(above) or (last.settings and len(row.cells) < len(above))
        if is_lowest or (fits and row.cells[0].isdigit()):
            return False
    return (awaits_body or not subtable) and (
        not row.cells[0] or is_short or (not subtable and not first.is_location)
    )


def _is_a_sentence(row: PrintedRow) -> bool:
    """Return whether a row that was split at its spaces is a caption, such as "Power comparison, n = 20"."""
    role = read_label(row.cells[0]).role
    if role == N:
        return bool(re.match(r"(?i)sizes? (?:of|and|at|with|for|under|using|when|in)\b", row.prose))
    has_commas = role == VALUE and any(cell.endswith(",") for cell in row.cells)
    return has_commas or not _SENTENCE_WORDS.isdisjoint(map(str.lower, row.cells))


def _starts_entries(name: str, subtable: Subtable) -> bool:
    """Return whether a row of numbers that starts with `name` holds entries, though it looks like headings.

    The name may be a law under tests, the size of the tests, or a test such as CV or P.
    """
    above = [cell for row in subtable.headings for cell in row.cells]
    if name in above:
        return False
    lowest = list(map(read_label, subtable.headings[-1].cells))
    has_columns = len(lowest) > 2 or lowest[-1].is_location
    if lowest[0].role == TEST and has_columns and read_label(name).role != N:
        return True
    if name.lower() in ("size", "level") or read_label(name).parameters or read_label(name).law:
        return any(read_label(cell).role == LAW or read_label(cell).test for cell in above)
    return name.isupper() and len(name) <= 2 and name != "N" and bool(subtable.body or len(above) > 2)


def _heads_tests(row: PrintedRow, following: list[PrintedRow]) -> bool:
    """Return whether a row without numbers names tests, of which some may be unknown."""
    labels = [read_label(cell) for cell in row.cells if cell]
    below = next((each for each in following if len(each.cells) > 1), None)
    if any(map(_looks_numeric, row.cells)) or below is None:
        return False
    if not row.cells[0] and all(label.rest and " " not in label.rest for label in labels):
        # Unknown names that span their parameters, or the same levels for each.
        is_tuned = any(read_label(cell).settings or read_label(cell).test for cell in below.cells)
        return is_tuned or (row.text not in row.cells and _is_heading(below, None, None))
    if row.text in row.cells:
        return False
    if row.space_separated and (_is_a_sentence(row) or _CAPTION.match(row.text)):
        return False
    tests = sum(label.test is not None for label in labels)
    if not row.space_separated:
        return any(label.test for label in labels[1:])
    fits = _is_body(below) and 0 <= len(below.cells) - len(row.cells) <= 2
    has_corner = labels[0].role == LAW or (
        read_label(below.cells[0]).family and len(labels) == len(below.cells) - 1
    )
    return tests > 1 or (fits and bool(tests or has_corner))


def _is_an_entry(label: Label) -> bool:
    """Return whether a number has more decimals than a level or a θ would have, and so is a table entry."""
    number = label.number or 0.0
    return round(number, 2) != number and round(min(number, 1 - number), 6) not in _FINE_LEVELS
