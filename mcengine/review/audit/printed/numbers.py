"""Reading the numbers of a printed table as decimals, which keep the printed digits."""

import re
from decimal import Decimal
from statistics import median_high

_NUMBER = re.compile(
    r"(?P<sign>[-+]?) ?(?P<digits>\d[\d,']*(?:\.\d*(?: \d{1,3})*)?|[.,]\d+(?: \d{1,3})*)"
    r"(?:\([\d?]\))?(?:(?:e|\s*[×x*]\s*10\s*\^?)(?P<power>[-+]?\d{1,3}))?\s*(?P<unit>[%‰]?)"
    # A standard error or a footnote mark may follow.
    r"(?:\s*\([\d.,]+\)|\s*±\s*[\d.,]+)?\s*\^?[*∗†‡]*",
    re.IGNORECASE,
)
# Typographic minus signs, superscripts and full-width digits, as ASCII.
_TO_ASCII = str.maketrans("−–‐⁻⁰¹²³⁴⁵⁶⁷⁸⁹·０１２３４５６７８９．", "----0123456789.0123456789.")
_EMPTY = re.compile(r"[-–—−.…*∗⋆★?]*|n/?a|nan|none(\(\?\))?|null", re.IGNORECASE)
_THOUSANDS = re.compile(r"[1-9]\d{0,2}(,\d{3})+(\.\d*)?")


def is_empty(cell: str) -> bool:
    """Return whether `cell` is blank or holds a placeholder, such as a dash or "n/a"."""
    return bool(_EMPTY.fullmatch(cell))


def is_bound(cell: str) -> bool:
    """Return whether `cell` gives only a bound, such as ">0.999"."""
    return cell[:1] in tuple("<>≤≥") and read_number(cell[1:].strip()) is not None


def read_number(cell: str, *, thousands: bool = False) -> Decimal | None:
    """Return the number in `cell` with its printed digits, or None if there is none.

    A comma is a decimal mark, unless `thousands` is true and the comma is placed as a thousands separator.
    """
    found = _NUMBER.fullmatch(cell.translate(_TO_ASCII))
    if not found:
        return None
    digits = re.sub("[ ']", "", found["digits"])
    if _THOUSANDS.fullmatch(digits) and (thousands or "." in digits):
        digits = digits.replace(",", "")
    if (digits := digits.replace(",", ".")).count(".") > 1:
        return None
    power = int(found["power"] or 0) - {"": 0, "%": 2, "‰": 3}[found["unit"]]
    return Decimal(f"{found['sign']}{digits}e{power}")


def with_zeros_restored(numbers: list[Decimal], full_power: int | None) -> list[Decimal]:
    """Restore the trailing zeros that a spreadsheet dropped.

    A spreadsheet shows 1.000 as 1, which would stand for anything from 0.5 to 1.5. `full_power` is the number
    that a power of 1 is printed as, such as 100. It is None for critical values, which may have been printed
    to a fixed number of significant figures.
    """
    parts = [number.as_tuple() for number in numbers]
    fractions = [part for part in parts if int(part.exponent) < 0]
    if not fractions:
        return numbers
    # If trailing zeros are printed, only a bare 0 or 1 needs padding. A single zero after the point does not
    # count, since some programs always keep one.
    if any(part.digits[-1] == 0 and int(part.exponent) < -1 for part in fractions):
        fewest = min(-int(part.exponent) for part in fractions)
        return [each.quantize(Decimal(1).scaleb(-fewest)) if str(each) in "01" else each for each in numbers]
    places = median_high(-int(part.exponent) for part in fractions)
    # Powers near 0 and 1 are often given more decimals than the rest, as in 0.4, 35, 76, 99.9.
    middling = [each for each in numbers if full_power and 0.01 * full_power < each < 0.99 * full_power]
    if middling:
        places = min(places, median_high(-int(each.as_tuple().exponent) for each in middling))
    figures = median_high(len(part.digits) for part in fractions)
    restored = []
    for number, part in zip(numbers, parts, strict=True):
        may_have_lost_zeros = full_power or len(part.digits) < figures
        if may_have_lost_zeros and -places < int(part.exponent) <= 0 and places < 18:
            number = number.quantize(Decimal(1).scaleb(-places))
        restored.append(number)
    return restored


class Rewritten(str):
    """A cell such as 29 (66) that is `printed` in another form, such as 29/66."""

    __slots__ = ("printed",)
    printed: str


def as_printed(cell: str) -> str:
    """Return the text that the table has in this cell."""
    return cell.printed if isinstance(cell, Rewritten) else cell
