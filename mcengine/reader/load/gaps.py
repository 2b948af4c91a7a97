"""Cut a list into its numbers, when a comma or a space may lie between two numbers or inside one."""

import re

from mcengine.reader.cells import MARKS
from mcengine.reader.load.lists import is_rising
from mcengine.reader.request import Request
from mcengine.reader.table import Row, shown

_ANY_GAP = r" *[,;] *+|\s++"
_GAP_BUT_TIGHT_COMMAS = r" *; *+| *, ++|\s++"
_GAP_BUT_THOUSANDS = r" *[,;] *+|\s\s++|\t| (?!\d{3}(?!\d))"
_THOUSANDS = re.compile(r">?[1-9]\d{0,2}(,\d{3})+(\.\d+)?\D*")
_OTHER_SINGLE_GAP = re.compile(r"(\d{3}|\.\d+|\+) [>\d]|\d (\d\d?\b|\d{4})")


def split_numbers(lines: list[str], request: Request, doubts: list[str]) -> list[Row] | None:
    """None if the lines fit no one way of writing a list."""
    text = "\n".join(lines)
    if not re.search(r"\d,\d", text):
        return _split_without_tight_commas(lines, text, request, doubts)
    if request.decimal != "," and not re.search(r"[\d+] ++[>\d]|, |[;\t]", text):
        return _cut(lines, _ANY_GAP)
    together = _cut(lines, _GAP_BUT_TIGHT_COMMAS)
    inner = [cell for row in together for cell in row if "," in cell]
    are_thousands = all(map(_THOUSANDS.fullmatch, inner))
    are_decimals = all(re.fullmatch(r">?\d+([.']\d{3})*,\d+\D*", cell) for cell in inner)
    if request.decimal == "," or ", " not in text:  # the column's reader tells which of the two
        is_spaced = re.search(r"[;\t]|, |\d  ", text) and re.search(r"(?<![\d,.])\d{1,3} \d{3}\b", text)
        return together if (are_thousands or are_decimals) and not is_spaced else None

    apart = _cut(lines, _ANY_GAP)
    if are_thousands:
        joined = [tuple(cell.replace(",", "") for cell in row) for row in together]
        speaks_for_it = request.decimal or len(inner) > 2 or is_rising(_cells(joined))
        if any(",0" in cell for cell in inner) or (speaks_for_it and not is_rising(_cells(apart))):
            return joined
    if request.decimal is None and (are_thousands or (are_decimals and "." not in text.rstrip("."))):
        doubts += doubt_tight_commas(lines)
    return apart


def doubt_tight_commas(lines: list[str]) -> list[str]:
    """In a list that was cut at every comma, though most have a space after them."""
    text = "\n".join(lines)
    tight = re.search(r"(?<![\d,.])\d+,\d+(?:,\d{3})*(?!,?\d)", text) if ", " in text else None
    if not tight:
        return []
    meaning, mark = ("marks thousands", ".") if _THOUSANDS.fullmatch(tight[0]) else ("is a decimal mark", ",")
    return [
        f"{shown(tight[0])} was read as separate numbers. Add --decimal {mark} if its comma {meaning}; "
        "if not, put a space after the comma."
    ]


def _split_without_tight_commas(
    lines: list[str], text: str, request: Request, doubts: list[str]
) -> list[Row]:
    spaced = re.search(r"(?<![\d.])\d{1,3} \d{3}(?!\d)", text)
    if spaced and re.search(r"[,;\t]", text):
        return _cut(lines, _GAP_BUT_THOUSANDS)
    apart = _cut(lines, _ANY_GAP)
    # Wide gaps between the numbers, and single ones only where thousands would be marked.
    if not spaced or "  " not in text or _OTHER_SINGLE_GAP.search(text) or is_rising(_cells(apart)):
        return apart
    if request.decimal:
        return _cut(lines, _GAP_BUT_THOUSANDS)
    doubts.append(
        f"{shown(spaced[0])} was read as two lifetimes. Add --decimal . if its space marks thousands; "
        "if not, put a comma and a space between the numbers."
    )
    return apart


def _cells(rows: list[Row]) -> list[str]:
    return [cell for row in rows for cell in row]


def _cut(lines: list[str], gap: str) -> list[Row]:
    pattern = re.compile(rf"(?:{gap})(?![^\W\d]|[{MARKS}](?!\S*\w))")  # a unit or a mark stays on
    return [tuple(pattern.split(line)) for line in lines]
