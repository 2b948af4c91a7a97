"""The error for status codes whose meaning is unclear, with the flags that would settle it."""

import shlex
from collections.abc import Iterable

from mcengine._util.status_words import CENSORED_WORDS, EVENT_WORDS, code_of
from mcengine._util.text import join_at_most
from mcengine.errors import InputError
from mcengine.reader.headings import mentions_censoring
from mcengine.reader.request import Request
from mcengine.reader.table import FileColumn, Table, in_quotes
from mcengine.reader.values.outcomes import END_WORDS, REPAIR_WORDS, STILL_IN_USE, are_censoring_letters


def list_codes(codes: Iterable[str], spelling: dict[str, str]) -> str:
    """The codes as the file spells them, for a message."""
    return join_at_most([in_quotes(spelling[code]) for code in sorted(codes)])


def ask_for_codes(table: Table, column: FileColumn, spelling: dict[str, str], request: Request) -> InputError:
    """The error that lists a column's codes and asks which of them means a failure."""
    codes = sorted(spelling)
    unfamiliar = [code for code in codes if code not in EVENT_WORDS | CENSORED_WORDS | {"0", "1"}]
    is_partial = not set(map(code_of, column.distinct)) <= {*codes, ""}
    where = ""
    if unfamiliar and len(unfamiliar) < len(codes) - 1:
        cell = spelling[unfamiliar[0]]
        where = f" ({in_quotes(cell)} is first on {table.place(column.cells.index(cell))})"
    return InputError(
        f"{column.mention} {'also ' if is_partial else ''}holds {list_codes(codes, spelling)}{where}, and "
        f"which means a failure cannot be guessed. Add --status {column.argument} with "
        f"{_likely_flags(spelling)}, or --status none if every unit failed."
        f"{_advice_on_field_data(column, set(codes), request)}"
    )


def _advice_on_field_data(column: FileColumn, codes: set[str], request: Request) -> str:
    """A sentence with the flag for repairs, inspections or failure modes, if the codes suggest them."""
    if request.system is None and codes & REPAIR_WORDS:
        return " If the times are the ages of systems at each repair, add --system COLUMN, or --system one."
    if request.upper is None and are_censoring_letters(codes):
        return " For left-censored units add --left CODE, and for intervals --lower and --upper."
    if (
        request.mode is None
        and len(codes - CENSORED_WORDS - END_WORDS - STILL_IN_USE - {"0"}) > 1
        and len(codes) > 2
    ):
        return f" If the codes are failure modes, --mode {column.argument} tests each of them."
    return ""


def _likely_flags(spelling: dict[str, str]) -> str:
    """The flags to suggest for these codes. A word for a survivor is never offered as a failure's code."""

    def joined(codes: list[str]) -> str:
        return shlex.quote(",".join(spelling[code] for code in codes))

    codes = sorted(spelling)
    words = [
        code for code in codes if len(code) > 1 or "f" in codes
    ]  # Other single letters have no clear meaning.
    survivor_words = CENSORED_WORDS | STILL_IN_USE | END_WORDS
    survivors = [code for code in words if code in survivor_words or mentions_censoring(code)]
    others = [code for code in codes if code not in survivors]
    if survivors and others:
        known = [code for code in others if code in EVENT_WORDS]
        example = joined(known[:1]) if known else "CODE"
        return (
            f"--censored {joined(survivors[:8])} if all the other codes are failures; if only some are, name "
            f"those, as in --event {example} (join several codes by commas)"
        )
    choices = " or ".join(f"--event {joined([code])}" for code in others[:3]) or "--event CODE"
    return f"{choices} (join several codes by commas; --censored names the survivors instead)"
