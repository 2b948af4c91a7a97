"""The laws that the user gives for headings, with --law or `laws`."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from mcengine._util.text import join_at_most
from mcengine.errors import InputError
from mcengine.laws.base import Law
from mcengine.laws.parse import as_law
from mcengine.reader.table import shown
from mcengine.review.audit.printed.labels import STANDS_FOR, read_label
from mcengine.review.audit.printed.rows import Row
from mcengine.review.audit.printed.tabular import plain

_EXAMPLE = "--law 'Gamma(3,2)=gamma:3'"


def split_options(options: Iterable[str]) -> dict[str, str]:
    """The laws by heading, from texts of the form HEADING=LAW. Both sides may hold an = of their own."""
    laws: dict[str, str] = {}
    for option in options:
        # A law starts with a letter, and a parameter's value does not.
        if not (found := re.fullmatch(r"(.+?)=\s*([A-Za-z].*)", option, re.DOTALL)):
            raise InputError(f"--law takes HEADING=LAW, as in {_EXAMPLE}, not {shown(option)}.")
        if laws.setdefault(found[1].strip(), found[2]) != found[2]:
            raise InputError(f"--law gives two laws for the heading {shown(found[1])}. Give one.")
    return laws


class GivenLaws:
    """Headings are compared without regard to case, spaces or LaTeX markup."""

    def __init__(self, laws: Any = None) -> None:
        laws = {} if laws is None else laws
        if not isinstance(laws, Mapping) or not all(isinstance(each, str) and _key(each) for each in laws):
            raise InputError("laws must give a law for each heading, as in {'Gamma(3,2)': 'gamma:3'}.")
        self.laws: dict[str, Law] = {}
        self._by_key: dict[str, Law] = {}
        self._used: set[str] = set()
        for heading, given in laws.items():
            try:
                self.laws[heading] = law = as_law(given)
            except InputError as error:
                raise InputError(f"The law for the heading {shown(heading)}: {error}") from None
            if self._by_key.setdefault(_key(heading), law).name != law.name:
                raise InputError(f"--law gives two laws for the heading {shown(heading)}. Give one.")

    def for_heading(self, heading: str) -> Law | None:
        """The law that was given for `heading`, which then counts as found."""
        self._used.add(_key(heading))
        return self._by_key.get(_key(heading))

    def by_name(self, name: str) -> Law | None:
        """A law that was made in Python cannot be read back from its name."""
        return next((law for law in self.laws.values() if law.name == name), None)

    def marked(self, row: Row) -> Row:
        """`row`, with the name of its law after each heading that was given one."""
        if not self.laws:
            return row
        cells = [
            f"{cell}{STANDS_FOR}{law.name}" if cell and (law := self.for_heading(cell)) else cell
            for cell in row.cells
        ]
        return replace(row, cells=cells)

    def check_all_found(self, rows: list[Row]) -> None:
        """A heading that is not in the table is probably mistyped."""
        if missing := [heading for heading in self.laws if _key(heading) not in self._used]:
            cells = dict.fromkeys(cell.partition(STANDS_FOR)[0] for row in rows for cell in row.cells)
            headings = [shown(cell) for cell in cells if read_label(cell).family or read_label(cell).law]
            raise InputError(
                f"--law names the heading {shown(missing[0])}, which the table does not have. Type it as it "
                "is printed." + (f" Its laws are {join_at_most(headings)}." if headings else "")
            )


def _key(heading: str) -> str:
    """The same for "Gamma (3, 2)", "gamma(3,2)" and "Gamma 3,2"."""
    return re.sub(r"[\s()\[\]:]", "", re.sub(r"(?<=\d) +(?=\d)", "_", plain(heading).lower()))
