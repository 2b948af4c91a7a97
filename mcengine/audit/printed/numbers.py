"""The numbers in a printed table, with the digits that they were given."""

import re
from decimal import Decimal
from statistics import median_high

_NUMBER = re.compile(
    r"(?P<sign>[-+]?) ?(?P<digits>\d[\d,']*(?:\.\d*(?: \d{1,3})*)?|[.,]\d+(?: \d{1,3})*)"
    r"(?:\(\d\))?(?:(?:e|\s*[×x*]\s*10\s*\^?)(?P<power>[-+]?\d{1,3}))?\s*(?P<percent>%?)"
    # An error, or the mark of a footnote.
    r"(?:\s*\([\d.,]+\)|\s*±\s*[\d.,]+)?\s*\^?[*†‡]*",
    re.IGNORECASE,
)
_PLAIN = str.maketrans("−–‐⁻⁰¹²³⁴⁵⁶⁷⁸⁹·０１２３４５６７８９．", "----0123456789.0123456789.")
_EMPTY = re.compile(r"[-–—−.…*?]*|n/?a|nan|none|null", re.IGNORECASE)
_THOUSANDS = re.compile(r"[1-9]\d{0,2}(,\d{3})+(\.\d*)?")


def is_empty(cell: str) -> bool:
    return bool(_EMPTY.fullmatch(cell))


def is_bound(cell: str) -> bool:
    return cell[:1] in tuple("<>≤≥") and read_number(cell[1:].strip()) is not None


def read_number(cell: str, *, thousands: bool = False) -> Decimal | None:
    """It keeps the printed digits. A comma is a decimal mark, unless it may mark `thousands`."""
    found = _NUMBER.fullmatch(cell.translate(_PLAIN))
    if not found:
        return None
    digits = re.sub("[ ']", "", found["digits"])
    if _THOUSANDS.fullmatch(digits) and (thousands or "." in digits):
        digits = digits.replace(",", "")
    if (digits := digits.replace(",", ".")).count(".") > 1:
        return None
    return Decimal(f"{found['sign']}{digits}e{int(found['power'] or 0) - 2 * bool(found['percent'])}")


def with_lost_zeros(numbers: list[Decimal], *, of_one_size: bool) -> list[Decimal]:
    """A spreadsheet shows 1.000 as 1, which would stand for anything from 0.5 to 1.5.

    Unless the numbers are `of_one_size`, they may have been given to so many significant figures.
    """
    parts = [number.as_tuple() for number in numbers]
    fractions = [part for part in parts if int(part.exponent) < 0]
    if not fractions:
        return numbers
    # Some programs keep one zero after the point.
    if any(part.digits[-1] == 0 and int(part.exponent) < -1 for part in fractions):
        fewest = min(-int(part.exponent) for part in fractions)
        return [each.quantize(Decimal(1).scaleb(-fewest)) if str(each) in "01" else each for each in numbers]
    places = median_high(-int(part.exponent) for part in fractions)
    figures = median_high(len(part.digits) for part in fractions)
    return [
        number.quantize(Decimal(1).scaleb(-places))
        if (of_one_size or len(part.digits) < figures) and -places < int(part.exponent) <= 0 and places < 18
        else number
        for number, part in zip(numbers, parts, strict=True)
    ]
