"""`audit_table`, which audits a printed table that the user supplies."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pyarrow as pa

from mcengine._util import limits
from mcengine._util.arguments import as_count, as_proportion, as_seed
from mcengine._util.types import CountLike, PathLike, SchedulerLike
from mcengine.engine.costs import clocked_costs
from mcengine.engine.driver import Engine
from mcengine.engine.effort import DEFAULT_REPLICATIONS, check_work, long_wait, new_engine
from mcengine.errors import InputError, StatisticError, warn
from mcengine.laws.base import LawLike
from mcengine.laws.censoring import Scheme, as_schemes, name_of
from mcengine.reader.request import Request
from mcengine.review.audit.cells import PrintedCell
from mcengine.review.audit.guesses import check_guesses
from mcengine.review.audit.models import RejectionRateModel, TablePart
from mcengine.review.audit.pilot import Pilot
from mcengine.review.audit.printed import PrintedTable, read_printed
from mcengine.review.audit.printed.table import name_of_source
from mcengine.review.audit.printed.user_laws import UserLaws
from mcengine.review.audit.search import SlipSearch
from mcengine.review.audit.slips import StatisticReadings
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
from mcengine.sums.statistic import Statistic, StatisticLike

_MIN_PRINTED_REPLICATIONS = 10


def audit_table(
    path: PathLike,
    statistic: StatisticLike,
    printed_replications: CountLike,
    *,
    alpha: float | None = None,
    censoring: str | None = None,
    method: str | None = None,
    laws: Mapping[str, LawLike] | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    replications: CountLike | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: SchedulerLike = None,
) -> pa.Table:
    """Audit a printed table of critical values or powers by simulating it again.

    Each cell gets a verdict and its right value. A cell is "reproduced" if it matches what the table says it
    is, within four standard errors of the two simulations. If the table misses, known slips are tried, such
    as the wrong tail or a factor of √n. A cell that matches under one of them is "explained", and any other
    cell is "unexplained".

    Parameters
    ----------
    path : str or path-like
        The file that holds the table: text, Markdown, a workbook, Parquet or a LaTeX tabular. "-" is
        standard input. It has n down the side and levels (95%) or laws (weibull:2) across, or the reverse,
        or one row for each cell.
    statistic : str, Statistic or callable
        The statistic that the table is for: a built-in name, a formula or a function.
    printed_replications : int, float or str
        The number of replications that the paper used, which sets the tolerance. Do not confuse it with
        `replications`, the length of the new simulation.
    alpha : float, optional
        The significance level of a table of powers. You need it only if the table does not give the level
        and the level is not 0.05.
    censoring : str, optional
        The censoring scheme of the paper's samples, such as "exponential:30%". The default is complete data.
    method : {"km", "ttt"}, optional
        The form of the statistic under censoring: Kaplan-Meier weights, or total time on test.
    laws : dict, optional
        The law that a heading stands for, as in ``{"Gamma(3,2)": "gamma:3"}``. You need it if a heading does
        not say which parameter is the shape, or names a law in a way that mcengine does not know.
    sheet : str or int, optional
        The sheet of a workbook, by name or by number from 1.
    encoding : str, optional
        The encoding of a text file, if it is guessed wrongly.
    replications : int, float or str, optional
        The number of replications of the new simulation. The default is 100,000, or more if the table has
        a very small level.
    seed : int, default 0
        The seed of the new simulation. The same seed gives the same result for any number of workers.
    workers : int, optional
        The number of cores to use, which does not change the result. The default is the `n_jobs` of an
        enclosing `joblib.parallel_config`, or else all usable cores.
    scheduler : str or distributed.Client, optional
        A Dask scheduler on which to simulate, in place of local threads.

    Returns
    -------
    pyarrow.Table
        One row for each printed cell. The main columns are `printed`, `verdict`, `right_value` and `reading`,
        which says in words what the cell was compared with and names any slip. `impossible` marks a power
        above that of the most powerful scale-invariant test. ``render(table, "text")`` also says how the
        headings were read.

    Raises
    ------
    InputError
        If the table cannot be read, if a heading is ambiguous, or if the table holds something other than
        critical values or powers, such as type I error rates.

    Examples
    --------
    The critical values in this table were multiplied by √n.

    >>> import mcengine as mc
    >>> from pathlib import Path
    >>> rows = ["n 90% 95%", "10 0.158 0.191", "20 0.151 0.188", "30 0.148 0.185"]
    >>> _ = Path("table.txt").write_text("\\n".join(rows))
    >>> table = mc.audit_table("table.txt", "E[Y*exp(-Y)] - 1/4", 10_000, replications=10_000)
    >>> set(table["verdict"].to_pylist())
    {'explained'}
    >>> table["reading"][0].as_py()
    'A factor of √n: the points are those of E[Y*exp(-Y)] - 1/4 times √n.'
    """
    tested = registry.statistic(statistic)  # type: ignore[arg-type, unused-ignore]
    seed = as_seed(seed)
    printed_count = as_count(
        printed_replications, "printed replications", _MIN_PRINTED_REPLICATIONS, limits.MAX_REPLICATIONS
    )
    scheme, *others = as_schemes(censoring)
    method = as_method(method, ("km", "ttt"))
    if others:
        raise InputError("A table is audited under one censoring scheme. Audit it once for each.")
    level = None if alpha is None else as_proportion(alpha, "alpha")
    user_laws = UserLaws(laws)
    printed = read_printed(
        path, tested, printed_count, level, Request(sheet=sheet, encoding=encoding), user_laws
    )
    cells, readings = printed.cells, StatisticReadings(tested, scheme, method)
    check_size(tested, min(cell.n for cell in cells), scheme)
    count = _as_replications(replications, cells, tested)
    notes = list(notes_on([tested]))
    for warning in _conflicts_with_caption(printed.prose, tested, scheme):
        notes.append(warning)
        warn(warning)

    audit = Audit(cells, [TablePart(cells[0].table, None, readings.stated)], count, seed)
    check_work(audit.cost())
    with new_engine(workers, scheduler) as engine:
        if wait := long_wait(audit.cost, engine):
            warn(f"This will take about {wait}, and longer if the table misses.")
        with clocked_costs():
            engine.progress.expect(audit.cost())
        findings = audit.run(engine)
        if not all(finding.checked.matches for finding in findings):
            search = _new_search(engine, cells, readings, method, count, seed)
            printed = _in_best_unit(printed, search)
            findings = audit.with_parts(search.parts(printed.cells), printed.cells).run(engine)
    order = {id(cell): place for place, cell in enumerate(printed.cells)}
    findings.sort(key=lambda finding: order[id(finding.cell)])
    check_guesses(name_of_source(path), printed, findings)
    request: dict[str, Any] = {
        "title": f"Audit of {cells[0].table}",
        "statistic": tested.spec,
        "printed_replications": printed_count,
    }
    request |= {"alpha": level, "censoring": name_of(scheme), "method": method}
    if user_laws.laws:
        request["laws"] = {heading: law.name for heading, law in user_laws.laws.items()}
    return audit.table(findings, request, [*printed.notes, *notes], list(_conclusion(findings, tested)))


def _conflicts_with_caption(prose: str, statistic: Statistic, scheme: Scheme | None) -> Iterator[str]:
    """Yield a warning for each way in which the table's own text disagrees with the request."""
    if not scheme and re.search(r"(?i)(?<!un)(?<!non-)censored|censoring(?! none)", prose):
        yield (
            "The table mentions censoring, but is audited for complete data. If its samples were censored, "
            "name the scheme with --censoring."
        )
    if statistic.tail != "both" and re.search(r"(?i)\btwo[ -](?:sided|tailed)", prose):
        yield (
            f"The table mentions a two-sided test, but {statistic.name} rejects in its {statistic.tail} "
            "tail. If the paper's test is two-sided, give the statistic with tail=both."
        )


def _in_best_unit(printed: PrintedTable, search: SlipSearch) -> PrintedTable:
    """Return the table in the unit (proportion, percent and so on) under which the most cells match.

    The likeliest unit is kept unless another one matches more cells, and more than half of all the cells.
    """
    best = max([printed, *printed.in_other_units], key=lambda table: search.count_matches(table.cells))
    return best if 2 * search.count_matches(best.cells) > len(best.cells) else printed


def _as_replications(requested: CountLike | None, cells: Sequence[PrintedCell], statistic: Statistic) -> int:
    """Return the number of replications, which must be enough for the table's smallest tail probability."""
    smallest_tail = min(cell.tail_probability / (statistic.tails if cell.law else 1) for cell in cells)
    needed = max(replications_for(smallest_tail), 1000)
    if requested is None:
        requested = max(DEFAULT_REPLICATIONS, needed)
    return as_count(requested, "For this table, replications", needed, limits.MAX_REPLICATIONS)


def _new_search(
    engine: Engine,
    cells: Sequence[PrintedCell],
    readings: StatisticReadings,
    method: str | None,
    count: int,
    seed: int,
) -> SlipSearch:
    """Run the pilot simulation and return a search for slips that uses it."""
    if rescaled := _rescaled(readings.statistic):
        other = StatisticReadings(rescaled[0], readings.scheme, method)
        try:
            return SlipSearch(
                Pilot(engine, cells, [readings, other], count, seed), readings, (other, rescaled[1])
            )
        except StatisticError:
            pass  # The rescaled statistic is undefined on some samples, so the paper cannot have used it.
    return SlipSearch(Pilot(engine, cells, [readings], count, seed), readings, None)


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


def _conclusion(findings: Sequence[Finding], statistic: Statistic) -> Iterator[str]:
    """Yield the sentences that end the report: the verdicts, the slips, and what to check next."""
    yield f"Verdict: {count_verdicts(findings)}."
    slips = Counter(finding.model.description for finding in findings if finding.verdict == EXPLAINED)
    for description, count in slips.most_common():
        yield f"{count} {'cells' if count > 1 else 'cell'}: {description}"
    if any(
        each.verdict == EXPLAINED
        and isinstance(each.model, RejectionRateModel)
        and each.model.at_another_level
        and each.cell.alpha_is_assumed
        for each in findings
    ):
        yield "The table gives no level, so α = 0.05 was assumed. If the paper has another, give --alpha."
    if missed := [finding for finding in findings if finding.verdict == UNEXPLAINED]:
        advice = (
            "No known slip accounts for the unexplained cells. Check them against the paper, and check the "
            "statistic and its parameters."
        )
        if within_tolerance := sum(finding.checked.matches for finding in missed):
            advice += (
                f" {within_tolerance} of them are within tolerance, but that can happen by chance when so "
                "many cells miss."
            )
        yield advice
    if impossible := sum(bool(finding.impossible) for finding in findings):
        sentence = (
            f"Impossible: {impossible} of the powers are above the power envelope, which is the highest "
            "power that any scale-invariant test can have."
        )
        if not statistic.unit_free:
            sentence += (
                f" However, {statistic.name} is not scale-invariant, and can gain power from a change in "
                "the mean alone."
            )
        yield sentence
        yield (
            "This assumes that the laws and the significance level were read correctly. If the paper defines "
            "a law differently, name it with --law."
        )
