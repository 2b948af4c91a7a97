"""Auditing one table that has been read, with a search for slips wherever it misses."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from mcengine.engine.driver import Engine
from mcengine.errors import InputError, StatisticError
from mcengine.review.audit.cells import Design, PrintedCell
from mcengine.review.audit.models import TablePart
from mcengine.review.audit.pilot import Pilot
from mcengine.review.audit.printed import PrintedTable
from mcengine.review.audit.rules import by_power_table, needs_power_table
from mcengine.review.audit.search import SlipSearch, has_normal_law
from mcengine.review.audit.slips import StatisticReadings
from mcengine.review.audit.verdicts import Audit, Finding
from mcengine.statistics.custom.function import Custom
from mcengine.statistics.formulas.base import ByFormula
from mcengine.statistics.formulas.typed import Formula
from mcengine.studies.power import NORMAL
from mcengine.studies.sample_sizes import check_size
from mcengine.sums.derived.rescaled import OnRawTimes, OverMean
from mcengine.sums.statistic import Statistic


class TableAudit:
    """The audit of one table. Each of its designs, such as each test, gets its own verdicts and slips.

    A design that cannot be simulated is refused at once. Nothing is simulated until `run` is called.
    """

    def __init__(self, printed: PrintedTable, replications: int, seed: int) -> None:
        self._printed, self._replications, self._seed = printed, replications, seed
        # The rules of one statistic share their readings, and so their simulations.
        self._readings: dict[Design, StatisticReadings] = {}
        self._cells_by_design = _by_design(printed.cells)
        for design, cells in self._cells_by_design.items():
            for n in sorted({cell.n for cell in cells}):
                check_size(design.statistic, n, design.scheme)
            if _without_rule(design) not in self._readings:
                readings = StatisticReadings(design.statistic, design.scheme, design.method)
                self._readings[_without_rule(design)] = readings
            self._check_rule(design, cells)
        parts = [self._stated_part(design, cells) for design, cells in self._cells_by_design.items()]
        self._audit = Audit(printed.cells, parts, replications, seed)

    def _check_rule(self, design: Design, cells: Sequence[PrintedCell]) -> None:
        if (
            design.rule == NORMAL
            and not design.scheme
            and not has_normal_law(self._readings[_without_rule(design)], cells)
        ):
            raise InputError(
                "The table's text, or --rule, suggests asymptotic critical values, which mcengine does not "
                f"have for {design.statistic.name}, so it cannot be audited. If the critical values were in "
                "fact simulated, give --rule simulated."
            )

    def _stated_part(self, design: Design, cells: Sequence[PrintedCell]) -> TablePart:
        stated = by_power_table if needs_power_table(design) else self._readings[_without_rule(design)].stated
        return TablePart(cells[0].table, None, stated, selects=lambda cell: cell.design == design)

    def cost(self) -> float:
        """Return the estimated processor time if the table matches, in nanoseconds."""
        return self._audit.cost()

    def run(self, engine: Engine) -> tuple[PrintedTable, list[Finding]]:
        """Return the version of the table that was audited, and a finding for each of its cells in order."""
        printed, findings = self._printed, self._audit.run(engine)
        designs = (each.cell.design for each in findings if not each.checked.matches)
        if missed := {_without_rule(each) for each in designs if each and not needs_power_table(each)}:
            searches = {
                design: self._new_search(engine, design) for design in self._readings if design in missed
            }
            printed = self._best_version(searches)
            parts = []
            for design, cells in _by_design(printed.cells).items():
                search = None if needs_power_table(design) else searches.get(_without_rule(design))
                parts += search.parts(cells) if search else [self._stated_part(design, cells)]
            findings = self._audit.with_parts(parts, printed.cells).run(engine)
        order = {id(cell): place for place, cell in enumerate(printed.cells)}
        return printed, sorted(findings, key=lambda finding: order[id(finding.cell)])

    def _best_version(self, searches: dict[Design, SlipSearch]) -> PrintedTable:
        """Return the table in the unit (proportion, percent and so on) under which the most cells match.

        The likeliest version is kept unless another one matches more cells, and more than half of all the
        cells. The designs that have no search matched the likeliest version in full.
        """

        def matches(table: PrintedTable) -> int:
            count = 0
            for (design, cells), first in zip(
                _by_design(table.cells).items(), self._cells_by_design.values(), strict=True
            ):
                search = None if needs_power_table(design) else searches.get(_without_rule(design))
                count += search.count_matches(cells) if search else len(cells) if cells == first else 0
            return count

        best = max(self._versions(searches), key=matches)
        return best if 2 * matches(best) > len(best.cells) else self._printed

    def _versions(self, searches: dict[Design, SlipSearch]) -> Iterator[PrintedTable]:
        """Yield the table in each unit. Sizes of no stated test may also be those of the asymptotic test."""
        in_each_unit = [self._printed, *self._printed.in_other_units]
        yield from in_each_unit
        cells = self._printed.cells
        if not all(cell.is_under_null and not cell.rule for cell in cells):
            return
        normal: dict[Design | None, Design] = {
            design: replace(design, rule=NORMAL)
            for design, own in _by_design(cells).items()
            if design in searches and has_normal_law(self._readings[design], own)
        }
        note = (
            "The sizes were taken for those of the asymptotic normal test. This is a guess from the numbers, "
            "since the table does not say where its critical values come from."
        )
        for table in in_each_unit if normal else []:
            own = [replace(cell, design=normal.get(cell.design, cell.design)) for cell in table.cells]
            yield replace(table, cells=own, notes=[*table.notes, note])

    def _new_search(self, engine: Engine, design: Design) -> SlipSearch:
        """Run the pilot simulation of one design, and return a search for slips that uses it."""
        readings, count, seed = self._readings[design], self._replications, self._seed
        cells = [cell for cell in self._printed.cells if _without_rule(cell.design) == design]
        if rescaled := _rescaled(readings.statistic):
            other = StatisticReadings(rescaled[0], design.scheme, design.method)
            try:
                return SlipSearch(
                    Pilot(engine, cells, [readings, other], count, seed), readings, (other, rescaled[1])
                )
            except StatisticError:
                pass  # The rescaled statistic is undefined on some samples, so the paper cannot have used it.
        return SlipSearch(Pilot(engine, cells, [readings], count, seed), readings, None)


def _by_design(cells: Sequence[PrintedCell]) -> dict[Design, list[PrintedCell]]:
    groups: dict[Design, list[PrintedCell]] = {}
    for cell in cells:
        assert cell.design
        groups.setdefault(cell.design, []).append(cell)
    return groups


def _without_rule(design: Design | None) -> Design:
    assert design
    return replace(design, rule=None, is_subsampled=False)


def _rescaled(statistic: Statistic) -> tuple[Statistic, str] | None:
    """Return the statistic with the opposite scaling of the times, and the description of that slip.

    A scale-invariant statistic is put on the raw times, and any other on the times divided by their mean. The
    result is None if the statistic cannot be changed in this way.
    """
    if not statistic.unit_free:
        description = "The times were divided by their mean, where the statistic takes them raw."
        return OverMean(statistic), description
    description = "The times were not divided by their mean, so the table holds only for a true mean of 1."
    if not isinstance(statistic, ByFormula):
        return None if isinstance(statistic, Custom) else (OnRawTimes(statistic), description)
    # Y stands for X/E[X]. Put X in its place, and put 1 in place of any E[X] that is written out.
    text = re.sub(r"\bY([123]?)\b", r"X\1", re.sub(r"E\s*\[\s*X\s*\]", "(1)", statistic.formula))
    try:
        raw = Formula(None, text, statistic.values, statistic.tail)
    except InputError:
        return None
    raw.name, raw.takes_censoring = statistic.name, statistic.takes_censoring
    return raw, description
