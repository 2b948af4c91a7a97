"""Split fixed-width text, whose cells and headings may contain spaces or be empty."""

import re

import numpy as np

from mcengine._util.types import Flags
from mcengine.reader.cells import is_number
from mcengine.reader.table import Row

_WIDEST_LINE = 1000
_LINES_AT_ONCE = 10_000


def split_fixed_width(heading: str, lines: list[str]) -> tuple[Row, list[Row]] | None:
    """The headings and the rows, split wherever every line is blank. None if the text is not aligned."""
    heading, lines = heading.expandtabs(), [line.expandtabs() for line in lines]
    width = max(len(heading), max(map(len, lines)))
    if width > _WIDEST_LINE:
        return None
    in_data, in_heading = _occupied_places(lines, width), _occupied_places([heading], width)

    def is_whole(start: int, stop: int) -> bool:
        return bool(in_data[start:stop].any() and in_heading[start:stop].any())

    spans: list[tuple[int, int]] = []
    for run in re.finditer(b"\x01+", (in_data | in_heading).tobytes()):
        continues = heading and spans and run.start() - spans[-1][1] == 1
        if continues and not (is_whole(*spans[-1]) and is_whole(*run.span())):
            spans[-1] = (spans[-1][0], run.end())
        else:
            spans.append(run.span())
    if heading and not all(in_heading[start:stop].any() for start, stop in spans):
        return None
    rows = [tuple(line[start:stop].strip() for start, stop in spans) for line in lines]
    for cell in {cell for row in rows for cell in row if " " in cell}:
        if is_number(cell.split()[0]) and sum(map(is_number, cell.split())) > 1:
            return None
    if len(spans) < 2:
        return None
    return tuple(heading[start:stop].strip() for start, stop in spans), rows


def _occupied_places(lines: list[str], width: int) -> Flags:
    """For each place in a line, whether any line has a character there."""
    used = np.zeros(width, dtype=bool)
    for start in range(0, len(lines), _LINES_AT_ONCE):
        block = np.array(lines[start : start + _LINES_AT_ONCE], dtype=f"U{width}")
        used |= (block.view(np.uint32).reshape(-1, width) > ord(" ")).any(axis=0)
    return used
