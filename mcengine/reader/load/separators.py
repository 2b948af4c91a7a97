"""Split a list into its numbers, when a comma or a space may lie between two numbers or inside one.

A *tight* comma has a digit directly on each side, as in 1,250. It may be a separator, a decimal mark or a
mark between thousands.
"""

import re

from mcengine.reader.cells import MARKS
from mcengine.reader.load.lists import is_rising
from mcengine.reader.request import Request
from mcengine.reader.table import Row, in_quotes

_ANY_GAP = r" *[,;] *+|\s++"
_GAP_BUT_TIGHT_COMMAS = r" *; *+| *, ++|\s++"
_GAP_BUT_THOUSANDS = r" *[,;] *+|\s\s++|\t| (?!\d{3}(?!\d))"
_THOUSANDS = re.compile(r">?[1-9]\d{0,2}(,\d{3})+(\.\d+)?\D*")
_OTHER_SINGLE_GAP = re.compile(r"(\d{3}|\.\d+|\+) [>\d]|\d (\d\d?\b|\d{4})")


def split_numbers(lines: list[str], request: Request, doubts: list[str]) -> list[Row] | None:
    """The numbers on each line, or None if no one convention fits. Doubts are appended to `doubts`."""
    text = "\n".join(lines)
    if not re.search(r"\d,\d", text):
        return _split_without_tight_commas(lines, text, request, doubts)
    if request.decimal != "," and not re.search(r"[\d+] ++[>\d]|, |[;\t]", text):
        return _split_at(lines, _ANY_GAP)
    together = _split_at(lines, _GAP_BUT_TIGHT_COMMAS)
    inner = [cell for row in together for cell in row if "," in cell]
    are_thousands = all(map(_THOUSANDS.fullmatch, inner))
    are_decimals = all(re.fullmatch(r">?\d+([.']\d{3})*,\d+\D*", cell) for cell in inner)
    if request.decimal == "," or ", " not in text:  # `read_numbers` decides what the commas mean.
        is_spaced = re.search(r"[;\t]|, |\d  ", text) and re.search(r"(?<![\d,.])\d{1,3} \d{3}\b", text)
        return together if (are_thousands or are_decimals) and not is_spaced else None

    apart = _split_at(lines, _ANY_GAP)
    if are_thousands:
        joined = [tuple(cell.replace(",", "") for cell in row) for row in together]
        favours_thousands = request.decimal or len(inner) > 2 or is_rising(_cells(joined))
        if any(",0" in cell for cell in inner) or (favours_thousands and not is_rising(_cells(apart))):
            return joined
    if request.decimal is None and (are_thousands or (are_decimals and "." not in text.rstrip("."))):
        doubts += tight_comma_doubts(lines)
    return apart


def tight_comma_doubts(lines: list[str]) -> list[str]:
    """The warning, if any, for a list split at every comma, though only some are followed by a space."""
    text = "\n".join(lines)
    tight = re.search(r"(?<![\d,.])\d+,\d+(?:,\d{3})*(?!,?\d)", text) if ", " in text else None
    if not tight:
        return []
    meaning, mark = ("marks thousands", ".") if _THOUSANDS.fullmatch(tight[0]) else ("is a decimal mark", ",")
    return [
        f"{in_quotes(tight[0])} was read as separate numbers. Add --decimal {mark} if its comma {meaning}; "
        "if not, put a space after the comma."
    ]


def _split_without_tight_commas(
    lines: list[str], text: str, request: Request, doubts: list[str]
) -> list[Row]:
    """Split lines in which the only ambiguity is whether a space, as in 1 250, marks thousands."""
    spaced = re.search(r"(?<![\d.])\d{1,3} \d{3}(?!\d)", text)
    if spaced and re.search(r"[,;\t]", text):
        return _split_at(lines, _GAP_BUT_THOUSANDS)
    apart = _split_at(lines, _ANY_GAP)
    # A space marks thousands only if wider gaps separate the numbers, and single spaces occur nowhere else.
    if not spaced or "  " not in text or _OTHER_SINGLE_GAP.search(text) or is_rising(_cells(apart)):
        return apart
    if request.decimal:
        return _split_at(lines, _GAP_BUT_THOUSANDS)
    doubts.append(
        f"{in_quotes(spaced[0])} was read as two lifetimes. Add --decimal . if its space marks thousands; "
        "if not, put a comma and a space between the numbers."
    )
    return apart


def _cells(rows: list[Row]) -> list[str]:
    return [cell for row in rows for cell in row]


def _split_at(lines: list[str], gap: str) -> list[Row]:
    """Split each line wherever the pattern `gap` matches."""
    # A unit or a mark stays with its number.
    pattern = re.compile(rf"(?:{gap})(?![^\W\d]|[{MARKS}](?!\S*\w))")
    return [tuple(pattern.split(line)) for line in lines]
