"""The laws that the user names for a table's headings, with --law or the argument `laws`."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace

from mcengine._util.text import join_at_most
from mcengine.errors import InputError
from mcengine.laws.base import Law, LawLike
from mcengine.laws.parse import as_law
from mcengine.reader.table import in_quotes
from mcengine.review.audit.printed.labels import Label, LabelledText, read_label
from mcengine.review.audit.printed.rows import PrintedRow
from mcengine.review.audit.printed.tabular import without_markup

_EXAMPLE = "--law 'Gamma(3,2)=gamma:3'"


def split_options(options: Iterable[str]) -> dict[str, str]:
    """Return the law for each heading, from options of the form HEADING=LAW.

    Both sides may contain an = of their own, as in G(a=3)=scipy.gamma:a=3.
    """
    laws: dict[str, str] = {}
    for option in options:
        # A law starts with a letter, and a parameter's value does not.
        if not (found := re.fullmatch(r"(.+?)=\s*([A-Za-z].*)", option, re.DOTALL)):
            raise InputError(f"--law takes HEADING=LAW, as in {_EXAMPLE}, not {in_quotes(option)}.")
        if laws.setdefault(found[1].strip(), found[2]) != found[2]:
            raise InputError(f"--law gives two laws for the heading {in_quotes(found[1])}. Give one.")
    return laws


class UserLaws:
    """The user's law for each heading.

    Headings are compared without regard to case, spaces or LaTeX markup.
    """

    def __init__(self, laws: Mapping[str, LawLike] | None = None) -> None:
        laws = {} if laws is None else laws
        if not isinstance(laws, Mapping) or not all(isinstance(each, str) and _key(each) for each in laws):
            raise InputError("laws must give a law for each heading, as in {'Gamma(3,2)': 'gamma:3'}.")
        self.laws: dict[str, Law] = {}
        self._by_key: dict[str, Law] = {}
        self._used: set[str] = set()
        for heading, spec in laws.items():
            try:
                self.laws[heading] = law = as_law(spec)
            except InputError as error:
                raise InputError(f"The law for the heading {in_quotes(heading)}: {error}") from None
            if self._by_key.setdefault(_key(heading), law).name != law.name:
                raise InputError(f"--law gives two laws for the heading {in_quotes(heading)}. Give one.")

    def for_heading(self, heading: str) -> Law | None:
        """Return the user's law for `heading`, if any, and record that the table has this heading."""
        self._used.add(_key(heading))
        return self._by_key.get(_key(heading))

    def by_name(self, name: str) -> Law | None:
        """Return the user's law of this name, if any. A law made in Python cannot be parsed from its name."""
        return next((law for law in self.laws.values() if law.name == name), None)

    def marked(self, row: PrintedRow) -> PrintedRow:
        """Return `row` with the user's law in the label of each heading that has one."""
        if not self.laws:
            return row
        cells = [
            LabelledText(cell, Label(law=law.name, name=cell))
            if cell and (law := self.for_heading(cell))
            else cell
            for cell in row.cells
        ]
        return replace(row, cells=cells)

    def check_all_found(self, rows: list[PrintedRow]) -> None:
        """Refuse a heading that the table does not have, since it is probably mistyped."""
        if missing := [heading for heading in self.laws if _key(heading) not in self._used]:
            cells = dict.fromkeys(cell for row in rows for cell in row.cells)
            headings = [in_quotes(cell) for cell in cells if read_label(cell).family or read_label(cell).law]
            message = (
                f"--law names the heading {in_quotes(missing[0])}, which the table does not have. Type the "
                "heading as it is printed."
            )
            if headings:
                message += f" The table's laws are {join_at_most(headings)}."
            raise InputError(message)


def _key(heading: str) -> str:
    """Return a form of `heading` that is the same for "Gamma (3, 2)", "gamma(3,2)" and "Gamma 3,2"."""
    return re.sub(r"[\s()\[\]:]", "", re.sub(r"(?<=\d) +(?=\d)", "_", without_markup(heading).lower()))
