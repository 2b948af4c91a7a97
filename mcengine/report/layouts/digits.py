"""The cells and notes of a table that was made to a number of decimals, by `digits`.

Each row of such a table has that number under the key "digits".
"""

import math
from collections.abc import Mapping
from decimal import Decimal

from mcengine.report.numbers import Number, error_in_last_place, half_of_interval, half_width, rounded_up
from mcengine.report.rows import Row, censoring_label, distinct, grouped

_SAMPLING = {"exact": "exactly", "plain": "by plain sampling", "importance": "by importance sampling"}
# How a note introduces some values of each column that can tell a statistic's cells apart.
_QUALIFIERS = {"censoring": "with", "n": "at n =", "alpha": "at α =", "alternative": "against", "tail": "in"}
_MOST_VALUES_NAMED = 3
_COUNTED = " of its "


def falls_short(row: Row) -> bool:
    """Return whether the half-width of the row's interval is more than half a unit in the last decimal."""
    return not half_of_interval(row) <= 0.5 * 10.0 ** -row["digits"] * (1 + 1e-9)


def to_digits(row: Row, column: str, rounding: str | None = None) -> Number:
    """Format the value in `column` to the table's decimals, with its error in brackets if it falls short.

    `rounding` is a mode of the decimal module. The default is to the nearest.
    """
    value, digits = row[column], row["digits"]
    if not math.isfinite(value):
        return Number(str(value), str(value), "inf" if falls_short(row) else "")
    if rounding:
        # The twelve figures drop floating-point noise, which would turn 0.3 into 0.2999.
        value = Decimal(f"{value:.12g}").scaleb(digits).to_integral_value(rounding).scaleb(-digits)
    text = f"{value:z.{digits}f}"
    if not falls_short(row):
        error = half_of_interval(row)
        return Number(text, text, rounded_up(error, digits + 1) if error else "0")
    if not math.isfinite(error := half_width(row, column)):
        return Number(f"{text}(?)", text, "inf")
    return Number(f"{text}({error_in_last_place(error, digits)})", text, rounded_up(error, digits))


def precision_notes(rows: list[Row], addition: str = "") -> list[str]:
    """Return the notes on what the decimals mean. `addition` is a further sentence on the intervals."""
    digits, short = rows[0]["digits"], [row for row in rows if falls_short(row)]
    if all(row["sampling"] == "exact" and not half_of_interval(row) for row in rows):
        return []
    notes = []
    if len(short) < len(rows):
        notes.append(
            f"{'Except where brackets follow a value, each' if short else 'Each'} 95% Monte Carlo interval "
            f"has a half-width of at most 0.{'0' * digits}5, which is half a unit in the last decimal. So "
            f"the last digit can still be off by one.{addition}"
        )
    if short:
        notes.append(
            f"In {len(short)} of {len(rows)} cells the simulation stopped short of the precision that was "
            "asked for. Brackets give the Monte Carlo error of such a value in its last digits: 0.123(45) is "
            "0.123 ± 0.045."
        )
    return notes


def sampling_note(subject: str, rows: list[Row], column: str) -> list[str]:
    """Return a note of which `subject`, such as "powers", are exact, and how the rest were sampled.

    The commonest of the three comes last, and its cells are not listed.
    """
    groups = {word: own for word in _SAMPLING if (own := [row for row in rows if row[column] == word])}
    if sum(map(len, groups.values())) < len(rows):
        return []  # The column was dropped, or comes from a later version.
    commonest = max(reversed(groups), key=lambda word: len(groups[word]))
    others = [word for word in groups if word != commonest]
    by_statistic = grouped(rows, "statistic")
    parts = [f"{_SAMPLING[word]} for {_cells_in_words(groups[word], by_statistic)}" for word in others]
    parts.append(f"{_SAMPLING[commonest]} for {'all other cells' if others else 'every cell'}")
    sentence = f"The {subject} were found {'; '.join(parts)}."
    is_vague = any(_COUNTED in part for part in parts)
    return [f"{sentence} The Parquet and CSV forms say which." if is_vague else sentence]


def _cells_in_words(chosen: list[Row], by_statistic: Mapping[tuple[str, ...], list[Row]]) -> str:
    """Name the statistics of the `chosen` rows, and say which cells are meant where it is not all."""
    return ", ".join(
        key[0] if len(own) == len(by_statistic[key]) else f"{key[0]} ({_which(own, by_statistic[key])})"
        for key, own in grouped(chosen, "statistic").items()
    )


def _which(chosen: list[Row], rows: list[Row]) -> str:
    """Describe the `chosen` rows by a few values of one column if possible, or else count them."""
    for column, lead_in in _QUALIFIERS.items():
        values = distinct(chosen, column) if column in rows[0] else []
        if 0 < len(values) <= _MOST_VALUES_NAMED and sum(row[column] in values for row in rows) == len(
            chosen
        ):
            return f"{lead_in} {', '.join(_value_in_words(column, value) for value in values)}"
    return f"{len(chosen)}{_COUNTED}{len(rows)} cells"


def _value_in_words(column: str, value: str | float) -> str:
    if not isinstance(value, str):
        return f"{value:.10g}"
    return {"censoring": censoring_label(value), "tail": f"the {value} tail"}.get(column, value)


def replications_note(rows: list[Row]) -> list[str]:
    """Return a note of the range of the replications and the seeds, or no note if nothing was simulated."""
    columns = ("replications", "null_replications")
    counts = {count for row in rows for column in columns if (count := row.get(column))}
    if not counts:
        return []
    count = f"{min(counts):,} to {max(counts):,}" if len(counts) > 1 else f"{min(counts):,}"
    seed = f", seed {', '.join(map(str, seeds))}" if (seeds := distinct(rows, "seed")) else ""
    return [f"Each simulation ran for as long as its cell needed: {count} replications{seed}."]
