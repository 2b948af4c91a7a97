"""Deciding what a table holds, and setting aside the tables of a file that hold something else."""

import re
from dataclasses import dataclass

from mcengine._util.text import join_at_most
from mcengine.reader.table import ReaderMessages, in_quotes
from mcengine.review.audit.printed.labels import read_label
from mcengine.review.audit.printed.locations import LocatedNumber
from mcengine.review.audit.printed.rows import PrintedRow
from mcengine.review.audit.printed.subject import is_another_subject, names_critical_values, size_words


@dataclass(frozen=True)
class TableText:
    """The text of a table, apart from its numbers and the headings of the columns that hold them."""

    caption: str
    footnotes: str
    side_headings: str

    @property
    def all(self) -> str:
        return ". ".join([self.caption, self.side_headings, self.footnotes])


def without_other_tables(rows: list[PrintedRow], account: ReaderMessages) -> list[PrintedRow]:
    """Return the rows without the tables whose captions announce efficiencies, p-values and the like.

    A file that has no other table is returned whole.
    """
    kept, captions, is_other = [], [], False
    has_numbers = False
    for row in rows:
        if row.starts_table and not re.fullmatch(r"(?i)\W*table \S+\W*cont\w*\W*", row.prose):
            is_other = is_another_subject(row.prose)
            captions += [in_quotes(row.prose)] if is_other else []
        if not is_other:
            kept.append(row)
            has_numbers |= len(row.cells) > 1 and read_label(row.cells[-1]).number is not None
    if not (captions and has_numbers):
        return rows
    account.notes.append(f"Not audited: {join_at_most(list(dict.fromkeys(captions)))}.")
    return kept


def words_for_sizes(located: list[LocatedNumber], table_text: TableText) -> str | None:
    """Return the phrase by which a table without laws says that it holds sizes, or None if it does not."""
    if names_critical_values(table_text.caption):
        return None
    headings = ". ".join(dict.fromkeys(each.column.heading for each in located))
    # A footnote may remark on the sizes of critical values, so it counts only if it describes the entries.
    defining = re.findall(r"(?i)\b(?:entries|numbers|figures|cells|table)\b[^.;]*", table_text.footnotes)
    texts = [table_text.caption, headings, *defining]
    texts += [each for each in table_text.side_headings.split(". ") if read_label(each).role is None]
    are_percentiles = all((each.label.level or 0) > 0.5 for each in located)
    for text in texts:
        found = size_words(text, has_laws=False)
        # Above columns headed 95% and 99%, "significance levels" is an old name for critical values.
        if found and not ("significance" in found and are_percentiles):
            return found
    return None
