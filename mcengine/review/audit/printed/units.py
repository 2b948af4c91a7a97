"""Finding the unit of a table's numbers: proportions, percent, per mille, counts, or a power of ten."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from statistics import median_high

from mcengine.review.audit.printed.numbers import with_zeros_restored

_TEN_TO_THE = (
    r"(?:10\s*(?:\^\s*\(?|\*\*)[-−]?\d\)?|10[⁻−-]?[¹²³⁴⁵⁶]|10[−-]\d|1e-?\d|10[, ']?000|1[, ']?000|100|10)"
)
_TIMES = r"(?:[×*·]|\bx|\btimes|\b(?:multiplied|scaled) by(?: a factor of)?|\bin units of)"
_FACTOR = (
    rf"(?<![\d.])(?<![\d.] ){_TIMES} ?(?P<after>{_TEN_TO_THE})(?![.,]?\d)(?: ?%)?"
    rf"|(?<![\w.=^])(?<!= )(?P<before>{_TEN_TO_THE}) ?(?:[×*·]|x\b)(?! ?\d)"
)
# A percent sign that follows a number belongs to that number, as in "at the 5% level".
_PERCENT = r"(?<!\d)(?<!\d[ -])(?:%|\bper[ -]?cent(?:ages?)?\b|\bpct\b|\bpro(?:z|c)ent\b|\bpourcentages?\b)"
_PER_MILLE = r"(?<!\d)(?<!\d )(?:‰|\bp(?:er|ro)[ -]?mill?e?\b|\bper thousand\b|\bthousandths\b)"
_COUNT = r"\b(?:out of|per) (\d{1,3}(?:[, ']\d{3})+|\d{3,})"
# A unit that follows one of these quantities applies to the table's entries only if it is in the group
# `main`.
_OTHER_QUANTITY = re.compile(
    r"censor\w*|\berrors?\b|\bs\.?[ed]\b|deviations?|variances?|\bbias|\bmse\b|contaminat\w+"
    r"|(?P<main>power|reject\w*|critical|entries|values?|percentiles?|quantiles?)"
)
_FORMULA = re.compile(r"\b(?:e|u|max|min|avg|int|sup)\[")
_LEVEL_BEFORE = re.compile(r"(?:α|alpha|levels?) ?[(\[]?(?:in )?$")
# A unit that follows a heading, as in "Weibull(2) (%)" or "95% × 100".
UNIT_IN_HEADING = re.compile(
    rf" ?[(\[] ?(?:(?:in )?(?:%|‰|per ?cent|per mille)|[×x*] ?{_TEN_TO_THE}(?: ?%)?) ?[)\]]"
    rf"|(?<=[a-z)]),? ?(?:in )?[%‰](?! ?\d)(?=$|[\s,;|])"
    rf"|(?<=[a-z)%]) ?(?:×|(?<![a-z])x) ?{_TEN_TO_THE}(?![\d.])",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Scaling:
    """One choice of unit: the divisor of each printed number, and a note that tells the user about it."""

    divisors: list[int]
    note: str = ""


def without_factors(text: str) -> str:
    """Return `text` without phrases such as "× 100%", which could be mistaken for a level."""
    return re.sub(_FACTOR, " ", text)


def announced_unit(text: str, *, is_power: bool) -> int | None:
    """Return the number that `text` says the entries were multiplied by, such as 100 for percent, or None."""
    text = text.lower()
    patterns = [_FACTOR, _PER_MILLE, _PERCENT, _COUNT] if is_power else [_FACTOR]
    for pattern in patterns:
        for found in re.finditer(pattern, text):
            if _is_of_something_else(text[: found.start()], text[found.end() :]):
                continue
            if pattern == _FACTOR and "*" in found[0] and _FORMULA.search(text):
                continue  # The factor is part of a statistic, as in 100*E[Y^2].
            if pattern == _FACTOR:
                return _factor(found["after"] or found["before"])
            if pattern != _COUNT:
                return 100 if pattern == _PERCENT else 1000
            if count := int(re.sub(r"\D", "", found[1])):
                return count
    return None


def _is_of_something_else(before: str, after: str) -> bool:
    """Return whether a unit belongs to some quantity other than the entries, such as the censoring rate.

    The quantity is the one named directly after the unit, or the nearest one before it in the same sentence.
    """
    if re.match(r"\)? ?(?:of )?(?:\w+ )?censor| points?\b", after) or _LEVEL_BEFORE.search(before):
        return True
    named = list(_OTHER_QUANTITY.finditer(re.split(r"[;:] |(?<!\be)\. ", before)[-1][-40:]))
    return bool(named) and not named[-1]["main"]


def _factor(text: str) -> int:
    """Return the power of ten in `text`, ignoring the sign of its exponent.

    Papers write both × 10³ and × 10⁻³ above numbers that are a thousand times the true ones.
    """
    if re.fullmatch(r"[\d, ']+", text) and text.isascii():
        return int(re.sub(r"\D", "", text))
    return int(10 ** int(text.rstrip(")")[-1].translate(str.maketrans("¹²³⁴⁵⁶", "123456"))))


def scalings(
    numbers: Sequence[Decimal],
    cells: Sequence[str],
    headings: Sequence[str],
    prose: str,
    replications: int,
    *,
    is_power: bool,
) -> list[Scaling]:
    """Return the possible units of the numbers, the likeliest first. The others are tried if that one misses.

    Parameters
    ----------
    numbers, cells, headings
        Each number, its text, and the heading of its column. A cell's own % or ‰ is already applied.
    prose
        The caption, the footnotes and the other headings.
    replications
        The paper's own count, out of which it may have printed the number of rejections.
    is_power
        Whether the numbers are powers, and not critical values.
    """
    signs = list(map(_unit_of_sign, cells))
    by_heading = {heading: announced_unit(heading, is_power=is_power) for heading in set(headings)}
    own = [by_heading[heading] for heading in headings]
    bare = [number for number, sign in zip(numbers, signs, strict=True) if not sign]
    # Many tables give the sign in their first row only.
    in_cells = next(filter(None, signs), None) if is_power else None
    stated = announced_unit(prose, is_power=is_power) or in_cells
    unit = stated or next(filter(None, own), None)

    def scaling(divisors: Sequence[int], why: str) -> Scaling:
        divisors = [1 if sign else each for each, sign in zip(divisors, signs, strict=True)]
        return Scaling(divisors, _note(sorted(set(divisors) - {1}), why, is_power))

    if not bare or not (unit or is_power):
        return [Scaling([1] * len(numbers))]
    if not unit:
        why = "This is a guess from the numbers, since the table does not give their unit."
        return [scaling([each] * len(numbers), why) for each in _likely_units(bare, replications)]
    why = "The table states this unit."
    options = [scaling([each or unit for each in own], why)]
    if not stated and not all(own):
        by_column = scaling([each or 1 for each in own], "This holds for the columns whose headings say so.")
        exceeds_one = any(number > 1 for number, each in zip(numbers, own, strict=True) if not each)
        options.insert(1 if is_power and exceeds_one else 0, by_column)
    as_printed = Scaling(
        [1] * len(numbers),
        "The numbers were taken as they are printed, although the table mentions another unit.",
    )
    # A "percentage of rejections" is often printed as a proportion.
    decimals = median_high(-int(number.as_tuple().exponent) for number in bare)
    are_proportions = is_power and max(bare) <= 1 and decimals >= 2
    return [as_printed, *options] if are_proportions else [*options, as_printed]


def _unit_of_sign(cell: str) -> int | None:
    """Return 1000 for a cell with a per mille sign, 100 for one with a percent sign, and otherwise None."""
    if "‰" in cell:
        return 1000
    return 100 if "%" in cell else None


def _likely_units(powers: Sequence[Decimal], replications: int) -> list[int]:
    """Return the possible divisors of powers whose unit is not stated, the likeliest first."""
    units = [1, 100]
    if all(int(power.as_tuple().exponent) >= 0 for power in powers) and max(powers) > 1:
        units += [unit for unit in dict.fromkeys([1000, replications, 10_000]) if unit >= max(powers)]
    # Prefer the smallest unit that at least half of the numbers fit, so that one misprint cannot decide it.
    first = next((unit for unit in units if 2 * sum(power > unit for power in powers) <= len(powers)), 1)
    if first == 100 and len(units) > 2 and sum(power > 100 for power in powers) > 1:
        first = units[2]
    return list(dict.fromkeys([first, *units]))


def _note(divisors: list[int], why: str, is_power: bool) -> str:
    """Return the sentence that tells the user which divisors were used, and why."""
    if not divisors:
        return ""
    if is_power and divisors in ([100], [1000]):
        return f"The powers were taken to be {'in percent' if divisors == [100] else 'per mille'}. {why}"
    return f"The printed numbers were divided by {' or '.join(f'{each:,}' for each in divisors)}. {why}"


def scaled(
    numbers: Sequence[Decimal], scaling: Scaling, *, is_power: bool, digits_are_exact: bool
) -> list[Decimal]:
    """Return the true values, with as many digits as the printed ones justify.

    Unless `digits_are_exact`, trailing zeros may have been dropped.
    """
    found = list(numbers)
    for divisor in set(scaling.divisors):
        places = [place for place, each in enumerate(scaling.divisors) if each == divisor]
        own = [numbers[place] for place in places]
        if is_power and divisor == 1 and all(str(number) in "01" for number in own):
            own = [number.quantize(Decimal("0.01")) for number in own]
        if not digits_are_exact:
            own = with_zeros_restored(own, divisor if is_power else None)
        for place, number in zip(places, own, strict=True):
            found[place] = _divided(number, divisor)
    return found


def _divided(number: Decimal, divisor: int) -> Decimal:
    """Return `number` / `divisor`, with the precision of the printed number."""
    digits = math.ceil(math.log10(divisor))
    if divisor == 10**digits or number > divisor:
        return number.scaleb(-digits) if divisor == 10**digits else number / divisor
    return round(number / divisor, digits)
