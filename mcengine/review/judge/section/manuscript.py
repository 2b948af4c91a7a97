"""What the subsections share: the results, the symbols, the tables and the references."""

import re

from mcengine.laws.base import Law
from mcengine.laws.families import EXPONENTIAL
from mcengine.report.latex_paper import PaperTables
from mcengine.report.latex_text import Latex
from mcengine.report.rows import Row, distinct
from mcengine.review.judge.parameter_values import stem_of
from mcengine.review.judge.results import Results
from mcengine.review.judge.section.bibliography import Bibliography
from mcengine.review.judge.section.laws import LawSymbols
from mcengine.review.judge.section.symbols import Symbols

_WITH_TESTS = ("power", "censored_power", "efficiency", "bahadur", "datasets")


class Manuscript:
    """A section that is being written.

    `rows` has the rows of each table of the results. `prefix` is part of every label, and comes from the
    statistic's name, so that one paper can have sections on several statistics.
    """

    def __init__(self, results: Results) -> None:
        self.results = results
        self.rows: dict[str, list[Row]] = {name: table.to_pylist() for name, table in results.tables.items()}
        stem = stem_of(results.featured.statistic)
        self.prefix = ("" if "[" in stem else re.sub("[^A-Za-z0-9]+", "-", stem)[:20].strip("-")) or "sim"
        self.tables, self.bibliography, self.laws = PaperTables(self.prefix), Bibliography(), LawSymbols()
        names = distinct((row for name in _WITH_TESTS for row in self.rows.get(name, [])), "statistic")
        self.tests = Symbols(results.values.each, results.comparison.rivals.chosen, names)

    def law(self, row: Row) -> Latex:
        """Return the symbol of the alternative in a row of a power table."""
        known: dict[str, Law] = self.results.comparison.laws
        return self.laws.symbol(known.get(row["alternative"], EXPONENTIAL))
