"""Sorting rows into titles, headings and bodies. A table that is continued is several blocks."""

import re
from dataclasses import dataclass, field

from mcengine.errors import InputError
from mcengine.review.audit.printed.labels import EXTRA, SAME, Label, N, read_label
from mcengine.review.audit.printed.numbers import is_empty, read_number
from mcengine.review.audit.printed.rows import Row, is_mostly_figures

_CAPTION = re.compile(r"[#*\s]*(table|tab\.|tabelle|tabla|tableau|notes?\b|source)", re.IGNORECASE)
# Split at its spaces, a caption such as "Power at α = 0.1 with 30% censoring" would pass for headings.
_IN_A_SENTENCE = frozenset(["at", "with", "against", "the", "under", "using", "when", "from"])
_FINE_LEVELS = (0.075, 0.025, 0.005, 0.003, 0.0025, 0.002, 0.001, 0.0005, 0.0001)
EXAMPLE = "Give n down the side, and across the top levels such as 95% or laws such as weibull:2."
NAME_THE_LAW = "If it stands for a law, say which with --law 'HEADING=LAW'."


@dataclass
class Block:
    """Each row of the `body` comes with what the last line across the table said, such as "n = 20"."""

    titles: list[Row]
    headings: list[Row]
    body: list[tuple[Row, Label]] = field(default_factory=list)


def find_blocks(rows: list[Row]) -> tuple[list[Block], list[Row]]:
    """The blocks, and the lines after the first heading that belong to none."""
    blocks: list[Block] = []
    prose: list[Row] = []
    skipped: list[Row] = []
    section = Label()
    for row, below in zip(rows, [*rows[1:], None], strict=False):
        block = blocks[-1] if blocks else None
        label = read_label(row.text)
        if _is_heading(row, below, block):
            if not block or block.body:
                blocks.append(block := Block(prose, []))
                skipped = [each for each in skipped if each not in prose]
                prose = []
            block.headings.append(row)
        elif label.places and label.number is None and not any(map(_is_figure, row.cells)):
            section = _after(section, label)
        elif block and _is_body(row):
            block.body.append((row, section))
            prose = []
        elif not block and _is_body(row) and row.cells[0].isdigit():
            raise InputError(f"{row} has no headings above it. {EXAMPLE}")
        elif (
            block
            and is_mostly_figures(row.text)
            and not _CAPTION.match(row.text)
            and _is_figure(row.text.split()[0])
        ):
            raise InputError(f"{row} is not set out like the other rows. Part its cells as they do.")
        else:
            prose = [*prose, row]
            skipped += [row] * bool(block)
    if not (blocks := [block for block in blocks if block.body]):
        raise InputError(f"no table of numbers was found. {EXAMPLE}")
    return blocks, skipped


def _after(section: Label, label: Label) -> Label:
    """A new law ends the old one's θ. The n and the level go on."""
    is_new_law = label.family or label.law
    return label.over(Label(section.n, section.level, section.side) if is_new_law else section)


def _is_figure(cell: str) -> bool:
    """A number, or a mistyped one."""
    return read_number(cell) is not None or bool(re.fullmatch(r"[-−<>]?[\d.][\d.,]*\w{0,2}[\d.]*\W?", cell))


def _is_body(row: Row) -> bool:
    cells = [cell for cell in row.cells if cell]
    figures = sum(map(_is_figure, cells))
    if len(cells) < 2 or not figures or (_CAPTION.match(cells[0]) and (row.loose or figures < 2)):
        return False
    fitting = sum(_is_figure(cell) or is_empty(cell) or read_label(cell).places for cell in cells)
    ends_in_a_value = bool(re.fullmatch(r"-?\d?[.,]\d+", cells[-1])) and not re.search("[=:]$", cells[-2])
    return 2 * fitting >= len(cells) + (not ends_in_a_value) or not row.loose


def _is_heading(row: Row, below: Row | None, block: Block | None) -> bool:
    cells = [cell for cell in row.cells if cell]
    labels = list(map(read_label, cells))
    known = sum(bool(label.places or label.role) for label in labels)
    numbers = sum(label.number is not None for label in labels)
    first, is_open = read_label(row.cells[0]), bool(block and not block.body)
    if len(set(cells)) == 1 and row.cells[0] and not (row.loose and numbers):
        return False
    if row.loose and first.role != N and _IN_A_SENTENCE.intersection(map(str.lower, cells)):
        return False
    if _CAPTION.match(cells[0]) and (row.loose or numbers):
        return first.role == SAME and not numbers and known == len(cells)
    if any(label.role not in (None, SAME, EXTRA) for label in labels) and not row.cells[0].isdigit():
        return 2 * known > len(cells) or (not row.loose and not numbers) or first.role == "n"
    if known < len(cells) - 1 or not known:
        return False
    has_values = any(_is_figure(cell) for cell in cells[1:]) and first.places
    if not numbers:
        return not (block and has_values and first.level is None)
    is_short = row.loose and below is not None and len(row.cells) < len(below.cells)
    if any(map(_is_a_value, labels)):
        return False
    if block and row.cells[0]:
        above = block.headings[-1].cells
        last = read_label(above[-1])
        is_lowest = (
            last.level or last.theta or last.n or last.number or (last.law and len(row.cells) < len(above))
        )
        if is_lowest or (len(row.cells) == len(above) and row.cells[0].isdigit()):
            return False
    return (is_open or not block) and (not row.cells[0] or is_short or (not block and not first.places))


def _is_a_value(label: Label) -> bool:
    """By more digits than a level or a θ has."""
    number = label.number or 0.0
    return round(number, 2) != number and round(min(number, 1 - number), 6) not in _FINE_LEVELS
