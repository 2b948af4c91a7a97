"""The numbers in a printed table, with the digits that they were given."""

import re
from decimal import Decimal
from statistics import median_high

_NUMBER = re.compile(
    r"(?P<sign>[-+]?) ?(?P<digits>\d[\d,']*(?:\.\d*(?: \d{1,3})*)?|[.,]\d+(?: \d{1,3})*)"
    r"(?:\(\d\))?(?:(?:e|\s*[×x*]\s*10\s*\^?)(?P<power>[-+]?\d{1,3}))?\s*(?P<unit>[%‰]?)"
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
    power = int(found["power"] or 0) - {"": 0, "%": 2, "‰": 3}[found["unit"]]
    return Decimal(f"{found['sign']}{digits}e{power}")


def with_lost_zeros(numbers: list[Decimal], whole: int | None) -> list[Decimal]:
    """A spreadsheet shows 1.000 as 1, which would stand for anything from 0.5 to 1.5.

    `whole` is what a power of 1 is printed as. It is None for critical values, which may have been given to
    so many significant figures.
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
    # Powers near 0 and 1 are often given more decimals than the rest, as in 0.4, 35, 76, 99.9.
    middling = [each for each in numbers if whole and 0.01 * whole < each < 0.99 * whole]
    if middling:
        places = min(places, median_high(-int(each.as_tuple().exponent) for each in middling))
    figures = median_high(len(part.digits) for part in fractions)
    return [
        number.quantize(Decimal(1).scaleb(-places))
        if (whole or len(part.digits) < figures) and -places < int(part.exponent) <= 0 and places < 18
        else number
        for number, part in zip(numbers, parts, strict=True)
    ]
