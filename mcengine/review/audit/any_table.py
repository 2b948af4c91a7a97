"""Auditing a table that a user brings."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pyarrow as pa

from mcengine._util import limits
from mcengine._util.arguments import as_count, as_seed, as_share
from mcengine._util.files import PathLike
from mcengine.engine.costs import clocked_costs
from mcengine.engine.driver import Engine
from mcengine.engine.effort import DEFAULT_REPLICATIONS, check_work, long_wait, new_engine
from mcengine.errors import InputError, StatisticError, warn
from mcengine.laws.censoring import as_schemes, name_of
from mcengine.reader.request import Request
from mcengine.review.audit.cells import PrintedCell
from mcengine.review.audit.guesses import check_guesses
from mcengine.review.audit.pilot import Pilot
from mcengine.review.audit.printed import PrintedTable, read_printed
from mcengine.review.audit.printed.given_laws import GivenLaws
from mcengine.review.audit.printed.table import name_of_source
from mcengine.review.audit.readings import Part
from mcengine.review.audit.search import Search
from mcengine.review.audit.slips import ANOTHER_LEVEL, Readings
from mcengine.review.audit.tolerance import EXPLAINED, UNEXPLAINED
from mcengine.review.audit.verdicts import Audit, Finding, count_verdicts
from mcengine.statistics import registry
from mcengine.statistics.custom.function import Custom
from mcengine.statistics.formulas.base import ByFormula
from mcengine.statistics.formulas.typed import Formula
from mcengine.statistics.notes import notes_on
from mcengine.studies.request import check_size, replications_for
from mcengine.sums.derived.censored_forms import as_method
from mcengine.sums.derived.rescaled import OnRawTimes, OverMean
from mcengine.sums.statistic import Statistic

_FEWEST_PRINTED = 10


def audit_table(
    path: PathLike,
    statistic: Any,
    printed_replications: int | float | str,
    *,
    alpha: float | None = None,
    censoring: str | None = None,
    method: str | None = None,
    laws: Mapping[str, Any] | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    replications: int | float | str | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: Any = None,
) -> pa.Table:
    """A verdict and the right value for each cell of a printed table of critical values or power.

    If the table misses, the known slips are tried, and the column `reading` names the one that fits.

    Parameters
    ----------
    path : str or path
        The table as text, a workbook or a LaTeX tabular. "-" is standard input.
    statistic : str or callable
        What the table is for: a name, a formula or a function.
    printed_replications : int
        The paper's own count, which sets the tolerance.
    alpha : float, optional
        The level of the powers, if the table does not give it. It is otherwise 0.05.
    censoring, method : str, optional
        The scheme of a censored table, and the form of the statistic ("km" or "ttt").
    laws : dict, optional
        The law that a heading stands for, as in ``{"Gamma(3,2)": "gamma:3"}``. It is needed where a heading
        does not say which parameter is the shape, or names a law in a way that mcengine does not know.
    sheet, encoding : optional
        The sheet of a workbook, and the encoding of a text file.
    replications, seed, workers, scheduler : optional
        As for `critical_values`.

    Returns
    -------
    pyarrow.Table
        One row for each printed cell. `render(table, "text")` also says how the headings were read.
    """
    tested, seed = registry.statistic(statistic), as_seed(seed)
    theirs = as_count(printed_replications, "printed replications", _FEWEST_PRINTED, limits.MAX_REPLICATIONS)
    (scheme, *others), method = as_schemes(censoring), as_method(method, ("km", "ttt"))
    if others:
        raise InputError("A table is audited under one censoring scheme. Audit it once for each.")
    level = None if alpha is None else as_share(alpha, "alpha")
    given = GivenLaws(laws)
    printed = read_printed(path, tested, theirs, level, Request(sheet=sheet, encoding=encoding), given)
    cells, plain = printed.cells, Readings(tested, scheme, method)
    check_size(tested, min(cell.n for cell in cells), scheme)
    count = _as_replications(replications, cells, tested)
    notes = list(notes_on([tested]))
    if not scheme and re.search(r"(?i)(?<!un)(?<!non-)censored|censoring(?! none)", printed.prose):
        notes.append(
            "The table speaks of censoring, but is audited for complete data; --censoring names a scheme."
        )
        warn(notes[-1])
    if tested.tail != "both" and re.search(r"(?i)\btwo[ -](?:sided|tailed)", printed.prose):
        notes.append(
            f"The table speaks of a two-sided test, but {tested.name} rejects in its {tested.tail} tail. If "
            "the paper's test is two-sided, give the statistic with tail=both."
        )
        warn(notes[-1])

    audit = Audit(cells, [Part(cells[0].table, None, plain.stated)], count, seed)
    check_work(audit.cost())
    with new_engine(workers, scheduler) as engine:
        if wait := long_wait(audit.cost, engine):
            warn(f"This will take about {wait}, and longer if the table misses.")
        with clocked_costs():
            engine.progress.expect(audit.cost())
        findings = audit.run(engine)
        if not all(finding.checked.matches for finding in findings):
            search = _search(engine, cells, plain, method, count, seed)
            printed = _in_best_unit(printed, search)
            findings = audit.with_parts(search.parts(printed.cells), printed.cells).run(engine)
    order = {id(cell): place for place, cell in enumerate(printed.cells)}
    findings.sort(key=lambda finding: order[id(finding.cell)])
    check_guesses(name_of_source(path), printed, findings)
    request: dict[str, Any] = {
        "title": f"Audit of {cells[0].table}",
        "statistic": tested.spec,
        "printed_replications": theirs,
    }
    request |= {"alpha": level, "censoring": name_of(scheme), "method": method}
    if given.laws:
        request["laws"] = {heading: law.name for heading, law in given.laws.items()}
    return audit.table(findings, request, [*printed.notes, *notes], list(_conclusion(findings, tested)))


def _in_best_unit(printed: PrintedTable, search: Search) -> PrintedTable:
    """Another reading of the unit replaces the likeliest only if more cells match under it, and most do."""
    best = max([printed, *printed.in_other_units], key=lambda table: search.count_matches(table.cells))
    return best if 2 * search.count_matches(best.cells) > len(best.cells) else printed


def _as_replications(given: Any, cells: Sequence[PrintedCell], statistic: Statistic) -> int:
    least = min(cell.share / (statistic.tails if cell.law else 1) for cell in cells)
    needed = max(replications_for(least), 1000)
    if given is None:
        given = max(DEFAULT_REPLICATIONS, needed)
    return as_count(given, "For this table, replications", needed, limits.MAX_REPLICATIONS)


def _search(
    engine: Engine, cells: Sequence[PrintedCell], plain: Readings, method: str | None, count: int, seed: int
) -> Search:
    if rescaled := _rescaled(plain.statistic):
        other = Readings(rescaled[0], plain.scheme, method)
        try:
            return Search(Pilot(engine, cells, [plain, other], count, seed), plain, (other, rescaled[1]))
        except StatisticError:
            pass  # It has no value that way, so the paper did not compute it so.
    return Search(Pilot(engine, cells, [plain], count, seed), plain, None)


def _rescaled(statistic: Statistic) -> tuple[Statistic, str] | None:
    if not statistic.unit_free:
        return OverMean(
            statistic
        ), "The times were divided by their mean, where the statistic takes them raw."
    words = "The times were not divided by their mean, so the table holds only for a true mean of 1."
    if not isinstance(statistic, ByFormula):
        return None if isinstance(statistic, Custom) else (OnRawTimes(statistic), words)
    # A formula that divides by E[X] itself is treated like one in Y.
    text = re.sub(r"\bY([123]?)\b", r"X\1", re.sub(r"E\s*\[\s*X\s*\]", "(1)", statistic.formula))
    try:
        raw = Formula(None, text, statistic.values, statistic.tail)
    except InputError:
        return None
    raw.name, raw.takes_censoring = statistic.name, statistic.takes_censoring
    return raw, words


def _conclusion(findings: Sequence[Finding], statistic: Statistic) -> Iterator[str]:
    yield f"Verdict: {count_verdicts(findings)}."
    slips = Counter(finding.model.words for finding in findings if finding.verdict == EXPLAINED)
    for words, count in slips.most_common():
        yield f"{count} cell{'s' * (count > 1)}: {words}"
    if any(
        each.verdict == EXPLAINED
        and each.model.words.startswith(ANOTHER_LEVEL)
        and each.cell.alpha_is_assumed
        for each in findings
    ):
        yield "The table gives no level, so α = 0.05 was assumed. If the paper has another, give --alpha."
    if missed := [finding for finding in findings if finding.verdict == UNEXPLAINED]:
        stray = sum(finding.checked.matches for finding in missed)
        yield (
            "No known slip accounts for the unexplained cells. Check them against the paper, and check the "
            "statistic and its parameters."
            + f" {stray} of them are within tolerance, which among so many misses can be chance."
            * bool(stray)
        )
    if impossible := sum(bool(finding.impossible) for finding in findings):
        unit = f" {statistic.name} depends on the unit, and can draw power from the mean alone."
        yield (
            f"Impossible: {impossible} of the powers are above the most that any test free of "
            "the unit can have." + ("" if statistic.unit_free else unit)
        )
        yield (
            "That holds for the laws and the level as they were read. If the paper defines a law "
            "differently, name it with --law."
        )
