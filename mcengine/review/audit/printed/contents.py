"""Refusing a table of sizes (type I error rates), or of anything else but critical values and powers."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from mcengine.errors import InputError
from mcengine.review.audit.cells import PrintedCell
from mcengine.review.audit.printed.labels import read_label
from mcengine.review.audit.printed.locations import LocatedNumber
from mcengine.review.audit.printed.numbers import read_number
from mcengine.review.audit.printed.rows import PrintedRow
from mcengine.review.audit.printed.subject import (
    POWER,
    check_subject,
    names_critical_values,
    refusal_of_sizes,
    size_words,
)


@dataclass(frozen=True)
class TableText:
    """The text of a table, apart from its numbers and the headings of the columns that hold them."""

    caption: str
    footnotes: str
    side_headings: str

    @property
    def all(self) -> str:
        return ". ".join([self.caption, self.side_headings, self.footnotes])


@contextmanager
def refusing_sizes(rows: list[PrintedRow]) -> Iterator[None]:
    """Replace an error in reading the table with a refusal, if its text shows that it holds sizes.

    Advice on the layout would not help with a table that cannot be audited anyway.
    """
    try:
        yield
    except InputError:
        lines = [row for row in rows if not all(read_number(cell) is not None for cell in row.cells if cell)]
        text = ". ".join(row.prose for row in lines)
        labels = [read_label(cell) for row in lines for cell in row.cells]
        has_laws = any(label.family or label.law not in (None, "exponential") for label in labels)
        found = size_words(text, has_laws=True)
        # A column headed "size" holds n, unless another column does.
        if any(
            {"n", "size"} <= {cell.lower() for cell in row.cells} and "sample" not in text for row in lines
        ):
            found = found or (None if names_critical_values(text) else "size")
        if found and not has_laws and not POWER.search(text.lower()):
            raise refusal_of_sizes(found) from None
        raise


def check_contents(located: list[LocatedNumber], cells: list[PrintedCell], table_text: TableText) -> None:
    """Refuse a table that was read successfully, if its text says that it holds something else."""
    is_power = cells[0].law is not None
    if not is_power or all(cell.is_under_null for cell in cells):
        headings = ". ".join(dict.fromkeys(each.column.heading for each in located))
        # A footnote may remark on the sizes of critical values, so it counts only if it describes the
        # entries.
        defining = re.findall(r"(?i)\b(?:entries|numbers|figures|cells|table)\b[^.;]*", table_text.footnotes)
        texts = [table_text.caption, headings, *defining]
        texts += [each for each in table_text.side_headings.split(". ") if read_label(each).role is None]
        if not names_critical_values(table_text.caption):
            for text in texts:
                found = size_words(text, has_laws=False)
                # Above columns headed 95% and 99%, "significance levels" is an old name for critical values.
                if found and not ("significance" in found and all((cell.level or 0) > 0.5 for cell in cells)):
                    raise refusal_of_sizes(found)
    check_subject(table_text.caption, is_power=is_power)
