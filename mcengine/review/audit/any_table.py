"""`audit_table`, which audits a printed table that the user supplies."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pyarrow as pa

from mcengine._util import limits
from mcengine._util.arguments import as_count, as_proportion, as_seed
from mcengine._util.types import CountLike, PathLike, SchedulerLike, SchemesLike
from mcengine.engine.costs import clocked_costs
from mcengine.engine.driver import Engine
from mcengine.engine.effort import DEFAULT_REPLICATIONS, check_work, long_wait, new_engine
from mcengine.errors import InputError, warn
from mcengine.laws.base import LawLike
from mcengine.laws.censoring import as_schemes, name_of
from mcengine.reader.request import Request
from mcengine.review.audit.cells import Design, PrintedCell
from mcengine.review.audit.guesses import (
    check_guesses,
    doubts_on_request,
    may_hold_sizes,
    without_doubtful_stars,
)
from mcengine.review.audit.models import RejectionRateModel
from mcengine.review.audit.printed import Instructions, PrintedTable, read_printed
from mcengine.review.audit.printed.designs import UserDesign
from mcengine.review.audit.printed.table import name_of_source
from mcengine.review.audit.printed.user_laws import UserLaws
from mcengine.review.audit.printed.user_statistics import wanted_tests
from mcengine.review.audit.table_audit import TableAudit
from mcengine.review.audit.tolerance import EXPLAINED, REPRODUCED, UNEXPLAINED
from mcengine.review.audit.verdicts import Finding, count_verdicts, findings_table
from mcengine.statistics.notes import notes_on
from mcengine.studies.power import as_rule
from mcengine.studies.request import replications_for
from mcengine.sums.derived.censored_forms import METHODS, as_method
from mcengine.sums.statistic import Statistic, StatisticsLike

_MIN_PRINTED_REPLICATIONS = 10


def audit_table(
    path: PathLike,
    statistic: StatisticsLike,
    printed_replications: CountLike,
    *,
    alpha: float | None = None,
    censoring: SchemesLike = None,
    method: str | None = None,
    rule: str | None = None,
    laws: Mapping[str, LawLike] | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    replications: CountLike | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: SchedulerLike = None,
) -> pa.Table:
    """Audit a printed table of critical values, sizes or powers by simulating it again.

    Each cell gets a verdict and its right value. A cell is "reproduced" if it matches what the table says it
    is, within four standard errors of the two simulations. If the table misses, known slips are tried, such
    as the wrong tail or a factor of √n. A cell that matches under one of them is "explained", and any other
    cell is "unexplained".

    Parameters
    ----------
    path : str or path-like
        The file that holds the table: text, Markdown, LaTeX, HTML, a workbook or Parquet. "-" is standard
        input. Sample sizes, levels, laws, tests and parameter values may each run down the side or across
        the top, head a block of rows, or be given in the caption.
    statistic : str or Statistic, or a list of them
        The statistics whose numbers are audited: built-in names, formulas or functions. A table of several
        tests is searched for their usual abbreviations, such as KS. For any other name, put the printed
        heading first, as in "T_n = hp-nbue". If the table has several values of a parameter, all are audited,
        unless you list some, as in "nbul:s=0.5,1".
    printed_replications : int, float or str
        The number of replications that the paper used, which sets the tolerance. Do not confuse it with
        `replications`, the length of the new simulation.
    alpha : float, optional
        The significance level of a table of powers. You need it only if the table does not give the level
        and the level is not 0.05.
    censoring : str or list of str, optional
        The censoring scheme of the paper's samples, such as "exponential:30%". You need it if the table does
        not name the scheme in full. Of a table with several schemes, only those that you give are audited.
    method : {"km", "ttt", "ipcw"}, optional
        The form of the statistic under censoring: Kaplan-Meier weights, total time on test, or inverse
        probability of censoring weights. You need it only if it is not the default, and no note gives it.
    rule : {"simulated", "normal", "bootstrap"}, optional
        The source of the critical values behind the printed sizes or powers, as in `power`. You need it only
        if the caption does not give it, and they were not simulated.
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
        critical values, sizes or powers, such as efficiencies.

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
    tests = wanted_tests(statistic)
    seed = as_seed(seed)
    printed_count = as_count(
        printed_replications, "printed replications", _MIN_PRINTED_REPLICATIONS, limits.MAX_REPLICATIONS
    )
    schemes = as_schemes(censoring)
    design = UserDesign(
        None if censoring is None else schemes,
        as_method(method, METHODS),
        None if rule is None else as_rule(rule),
    )
    level = None if alpha is None else as_proportion(alpha, "alpha")
    given = Instructions(tests, printed_count, level, UserLaws(laws), design)
    printed = read_printed(path, given, Request(sheet=sheet, encoding=encoding))
    source, cells = name_of_source(path), [cell for table in printed.tables for cell in table.cells]
    designs = list(dict.fromkeys(cell.design for cell in cells if cell.design))
    count = _as_replications(replications, cells)
    audits = [TableAudit(table, count, seed) for table in printed.tables]
    warnings = list(dict.fromkeys(_caption_warnings(printed.tables, designs)))
    for warning in warnings:
        warn(warning)

    def cost() -> float:
        return sum(audit.cost() for audit in audits)

    check_work(cost())
    findings: list[Finding] = []
    notes: list[str] = []
    with new_engine(workers, scheduler) as engine:
        if wait := long_wait(cost, engine):
            warn(f"This will take about {wait}, and longer if the table misses.")
        with clocked_costs():
            engine.progress.expect(cost())
        for audit in audits:
            table, found = audit.run(engine)
            if len(audits) == 1 and may_hold_sizes(table, found):
                table, found = _as_sizes(source, TableAudit(printed.as_sizes(), count, seed), engine)
            check_guesses(source, table, found)
            doubts = doubts_on_request(table, found)
            found, on_stars = without_doubtful_stars(table, found)
            for doubt in filter(None, [*doubts, on_stars]):
                warn(doubt)
                warnings.append(doubt)
            findings += found
            notes += table.notes
    statistics = list(dict.fromkeys(each.statistic for each in designs))
    specs = [each.spec for test in tests for each in test.statistics]
    request: dict[str, Any] = {
        "title": f"Audit of {cells[0].table}",
        "statistic": specs[0] if len(specs) == 1 else specs,
        "printed_replications": printed_count,
        "alpha": level,
        "censoring": name_of(schemes[0]) if len(schemes) == 1 else list(map(name_of, schemes)),
        "method": design.method,
        "replications": count,
        "seed": seed,
    }
    if design.rule:
        request["rule"] = design.rule
    if given.laws.laws:
        request["laws"] = {heading: law.name for heading, law in given.laws.laws.items()}
    notes += [*printed.notes, *notes_on(statistics), *warnings]
    return findings_table(findings, request, notes, list(_conclusion(findings, statistics)))


def _as_sizes(source: str, audit: TableAudit, engine: Engine) -> tuple[PrintedTable, list[Finding]]:
    """Audit a table with no caption as one of sizes, and refuse it unless that fits."""
    table, findings = audit.run(engine)
    guess = (
        "This is a guess from the numbers, which lie near their nominal levels and miss the critical values."
    )
    if 2 * sum(each.verdict == REPRODUCED for each in findings) <= len(findings):
        raise InputError(
            f"{source}: it seems to be a table of sizes (type I error rates). {guess} They miss the sizes "
            "too. Add a first line that says 'Empirical size' or 'Critical values'."
        )
    return replace(table, notes=[*table.notes, f"The numbers were taken for sizes. {guess}"]), findings


def _caption_warnings(tables: Sequence[PrintedTable], designs: Sequence[Design]) -> Iterator[str]:
    """Yield a warning for each way in which the table's own text disagrees with the request."""
    prose = tables[0].prose
    is_settled = any(design.scheme for design in designs) or any(table.names_schemes for table in tables)
    if not is_settled and re.search(r"(?i)(?<!un)(?<!non-)censored|censoring(?! none)", prose):
        yield (
            "The table mentions censoring, but is audited for complete data. If its samples were censored, "
            "name the scheme with --censoring."
        )
    # mcengine's own notes list the tests that are two-sided.
    if re.search(r"(?i)\btwo[ -](?:sided|tailed)(?! tests?(?::|, with half of))", prose):
        for statistic in (design.statistic for design in designs if design.statistic.tail != "both"):
            yield (
                f"The table mentions a two-sided test, but {statistic.name} rejects in its {statistic.tail} "
                "tail. If the paper's test is two-sided, give the statistic with tail=both."
            )


def _as_replications(requested: CountLike | None, cells: Sequence[PrintedCell]) -> int:
    """Return the number of replications, which must be enough for the table's smallest tail probability."""
    smallest_tail = min(
        cell.tail_probability / (cell.design.statistic.tails if cell.law and cell.design else 1)
        for cell in cells
    )
    needed = max(replications_for(smallest_tail), 1000)
    if requested is None:
        requested = max(DEFAULT_REPLICATIONS, needed)
    return as_count(requested, "For this table, replications", needed, limits.MAX_REPLICATIONS)


def _conclusion(findings: Sequence[Finding], statistics: Sequence[Statistic]) -> Iterator[str]:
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
        if any(
            finding.cell.law and not finding.cell.rule for finding in missed if finding.cell.is_under_null
        ):
            yield (
                "A size depends on where the critical value comes from, which the table does not say. The "
                "right values are for simulated critical values, and --rule names another source."
            )
    if impossible := sum(bool(finding.impossible) for finding in findings):
        sentence = (
            f"Impossible: {impossible} of the powers are above the power envelope, which is the highest "
            "power that any scale-invariant test can have."
        )
        if statistic := next((each for each in statistics if not each.unit_free), None):
            sentence += (
                f" However, {statistic.name} is not scale-invariant, and can gain power from a change in "
                "the mean alone."
            )
        yield sentence
        yield (
            "This assumes that the laws and the significance level were read correctly. If the paper defines "
            "a law differently, name it with --law."
        )
