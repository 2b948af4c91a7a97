"""The function `judge`, which runs every stage on a statistic and writes the results to a folder."""

import hashlib
import re
import shlex
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from mcengine._util import limits
from mcengine._util.arguments import as_count, as_seed
from mcengine._util.files import write_atomically
from mcengine._util.text import join_with_and
from mcengine._util.types import CountLike, PathLike, SchedulerLike, SchemesLike, SizesLike
from mcengine.engine.costs import clocked_costs
from mcengine.engine.driver import Engine
from mcengine.engine.effort import DEFAULT_REPLICATIONS, check_work, long_wait, new_engine
from mcengine.errors import MethodWarning, SmallSampleWarning, UnitWarning, silenced, warn
from mcengine.laws.base import LawsLike
from mcengine.report.page import Rerun, write_page
from mcengine.report.parquet import write_table
from mcengine.review.judge.checks import Checks
from mcengine.review.judge.classic_datasets import apply_to_datasets
from mcengine.review.judge.design import Design
from mcengine.review.judge.efficiencies import compare_efficiencies
from mcengine.review.judge.equivalent_tests import find_equivalent_test
from mcengine.review.judge.null_law import cost_of_null, summarise_null
from mcengine.review.judge.parameter_values import ParameterValues, stem_of
from mcengine.review.judge.power_comparison import PowerComparison
from mcengine.review.judge.results import Results
from mcengine.review.judge.settings import ALPHA, FEWEST_REPLICATIONS
from mcengine.review.judge.stacked_tables import stacked
from mcengine.review.judge.write_up import TABLES, Judgement
from mcengine.statistics.envelope import ENVELOPE
from mcengine.studies.critical import DEFAULT_ALPHAS, CriticalRequest
from mcengine.studies.output_folder import engine_for_folder
from mcengine.sums.statistic import StatisticLike, StatisticsLike

_CRITICAL_VALUE_SIZES = (5, 10, 15, 20, 25, 30, 40, 50, 75, 100)
_HTML_FILE = "report.html"
_LATEX_FILE = "simulation.tex"


def judge(
    statistic: StatisticLike,
    out: PathLike | None = None,
    *,
    against: LawsLike | None = None,
    n: SizesLike | None = None,
    rivals: StatisticsLike | None = None,
    censoring: SchemesLike = None,
    alpha: float | str = ALPHA,
    replications: CountLike = DEFAULT_REPLICATIONS,
    seed: int = 0,
    workers: int | None = None,
    scheduler: SchedulerLike = None,
) -> Judgement:
    """Check a new test of exponentiality for known mistakes, and compare it with the best known tests.

    Five numerical checks ask whether the statistic is scale-invariant, whether ageing moves it into the tail
    in which it rejects, whether its power rises with the strength of ageing, whether it mistakes early
    failures for ageing, and whether its null variance is finite. They are evidence, not proofs.

    The findings then give its null mean and variance, the true size of its asymptotic normal test, any
    built-in test to which it is equivalent, its asymptotic efficiency, its power compared with that of rival
    tests, and its p-values on the classic data sets.

    `against`, `n`, `rivals`, `censoring` and `alpha` set the design of the study. Each that is left out is
    chosen for you. The five checks always use their own laws and sizes, at the 5% level.

    Parameters
    ----------
    statistic : str, Statistic or callable
        One statistic: a formula such as "E[Y^2] - 2", the name of a built-in, "file.py:function", or a
        function of the sorted lifetimes. If no tail is declared, the statistic rejects in the tail towards
        which Weibull ageing moves it. Its parameters may list several values, as in "E[exp(-s*Y)]; s=0.5,1,2"
        or "nbul:s=0.5,1". Each value is then checked and tabulated, and a finding says which is best where.
    out : str or path, optional
        A folder for the tables as Parquet, report.html, simulation.tex, and the checkpoints from which an
        interrupted run resumes. By default no file is written.
    against : str, Law, SciPy distribution or list of them, optional
        The alternative laws for the tables of power, as in "weibull:1.5,2" or ["lfr:1", "gamma:2"]. The size
        under the exponential law is always simulated too.
    n : int, str or list of int, optional
        The sample sizes for the tables of power, of critical values and of the null law: 20, [20, 50] or
        "10:50:10". By default, power is tabulated at 10, 20 and 50, and under censoring at 50.
    rivals : str, Statistic, callable or list of them, optional
        The tests to compare with, given as `statistic` is. They replace the usual rivals and the power
        envelope, which is "envelope" in this list. Each keeps its own tail: write "hp-nbue:tail=both" for
        the two-sided test.
    censoring : str or list of str, optional
        The schemes for the table of censored power, such as "type2:20%" or "progressive(0,0,3,0,3,0,0,5)".
        The default is "exponential:30%" and "type1:30%", and "none" leaves that table empty. Complete
        samples are always simulated.
    alpha : float or str, default 0.05
        The significance level of the tables of power and size, as 0.01 or "1%".
    replications : int, float or str, default 100_000
        The number of samples for the critical values, the null law and the power on complete data. Censored
        power uses half as many, and most other stages a fifth. No stage uses fewer than 2,000, which is also
        the least allowed here.
    seed : int, default 0
        The seed of the simulation. One seed gives one result, whatever `workers` and `scheduler` are.
    workers : int, optional
        The number of cores to use, which does not change the result. The default is the `n_jobs` of an
        enclosing `joblib.parallel_config`, or else all usable cores.
    scheduler : str or distributed.Client, optional
        The address of a Dask scheduler, or a client, to simulate on a cluster.

    Returns
    -------
    Judgement
        A dictionary of pyarrow tables by name, which prints as a one-screen report. "checks" has the columns
        check, passed, finding and applies; `passed` is False only for a check that applies and fails.

    Raises
    ------
    InputError
        If an argument is invalid, or if the statistic is constant or undefined on exponential samples.

    See Also
    --------
    audit : Check the tables that a paper prints for its statistic.
    power : One table of power, with no checks.

    Examples
    --------
    >>> import mcengine as mc
    >>> judgement = mc.judge("E[Y^2] - 2", replications=2000)
    >>> judgement["checks"]["passed"].to_pylist()
    [True, True, True, True, True]
    >>> print(judgement["findings"]["finding"][-1])
    E[Y^2] - 2 is equivalent to greenwood, as far as 6,000 complete samples can show. ...
    """
    request = JudgeRequest(
        statistic,
        against=against,
        n=n,
        rivals=rivals,
        censoring=censoring,
        alpha=alpha,
        replications=replications,
        seed=seed,
        workers=workers,
        scheduler=scheduler,
    )
    return request.run(out)


class JudgeRequest:
    """A validated request to judge a statistic. The arguments are those of `judge`.

    The constructor raises `InputError` for invalid arguments and simulates nothing; `run` does the work.
    """

    def __init__(
        self,
        statistic: StatisticLike,
        *,
        against: LawsLike | None = None,
        n: SizesLike | None = None,
        rivals: StatisticsLike | None = None,
        censoring: SchemesLike = None,
        alpha: float | str = ALPHA,
        replications: CountLike = DEFAULT_REPLICATIONS,
        seed: CountLike = 0,
        workers: int | None = None,
        scheduler: SchedulerLike = None,
    ) -> None:
        count = as_count(replications, "replications", FEWEST_REPLICATIONS, limits.MAX_TEST_REPLICATIONS)
        self._design = design = Design.of(against, n, rivals, censoring, alpha)
        self._values = ParameterValues(statistic, count, as_seed(seed), design)
        values = self._values.each
        self._workers, self._scheduler = workers, scheduler
        self._comparison = PowerComparison(values)
        self._checks = {each: Checks(each) for each in values}
        neediest = max(values, key=lambda each: each.statistic.smallest_n)
        self._critical = CriticalRequest(
            [each.statistic for each in values],
            neediest.chosen_sizes(_CRITICAL_VALUE_SIZES),
            sorted({*DEFAULT_ALPHAS, design.alpha}, reverse=True),
            **neediest.simulation_options(),
        )
        check_work(self._cost())

    def _cost(self) -> float:
        """Estimate the processor time, in nanoseconds, of the tables of critical values and power."""
        of_checks = (request for checks in self._checks.values() for request in checks.requests)
        requests = (self._critical, *of_checks, *self._comparison.requests)
        return sum(each.cost() for each in requests)

    @property
    def _name(self) -> str:
        """The statistic's name, without its parameters if they have several values."""
        first = self._values.each[0].statistic
        return stem_of(first) if self._values.are_several else first.name

    @property
    def default_folder(self) -> str:
        """The folder that the command uses without --out. A formula with no name is named by its digest."""
        name = self._name
        if "[" in name:
            name = f"formula-{hashlib.sha256(name.encode()).hexdigest()[:6]}"
        return re.sub(r"[^\w.=-]+", "-", name)[:60].strip("-.") + "-judged"

    def run(self, out: PathLike | None, log: Callable[[str], None] = lambda _: None) -> Judgement:
        """Judge the statistic. If `out` is given, write the results there and tell `log` what was written."""
        if out is None:
            with new_engine(self._workers, self._scheduler) as engine:
                return self._run_stages(engine)
        folder, reports = Path(out), [_HTML_FILE, _LATEX_FILE]
        with engine_for_folder(folder, TABLES, reports, self._workers, self._scheduler) as engine:
            judgement = self._run_stages(engine)
            self._write(judgement, folder)
        message = f"Wrote {_HTML_FILE}, {_LATEX_FILE} and {len(judgement)} tables in {folder}."
        if engine.reused:
            message += f" Checkpoints held {engine.reused:,} values."
        log(message)
        return judgement

    def _run_stages(self, engine: Engine) -> Judgement:
        if wait := long_wait(lambda: self._cost() + sum(map(cost_of_null, self._values.each)), engine):
            warn(f"This will take about {wait}. Fewer replications would shorten it.")
        with clocked_costs():
            engine.progress.expect(self._cost())
        # The checks and the notes of the tables already report what these warnings would say.
        with silenced(SmallSampleWarning, UnitWarning, MethodWarning):
            return Judgement(self._name, self._results(engine))

    def _results(self, engine: Engine) -> Results:
        values, comparison = self._values, self._comparison
        nulls = {each: summarise_null(each, engine) for each in values.each}
        checks, extremes = zip(
            *(self._checks[each].run(engine, null.variance) for each, null in nulls.items()), strict=True
        )
        searches = {each: find_equivalent_test(each, engine) for each in values.each}
        equivalents = {each: found for each, (_, found) in searches.items() if found}
        tables = comparison.simulate(engine)
        complete, censored = (tables[name].to_pylist() for name in ("power", "censored_power"))
        featured = values.most_powerful(complete)
        variances = {each: null.variance for each, null in nulls.items()}
        efficiencies, on_efficiency = compare_efficiencies(variances, featured, comparison.rivals, engine)
        on_power, conclusion = comparison.discuss(
            engine, tables, featured, equivalents.get(featured), self._checks[featured].wrong_tail
        )
        tables |= efficiencies
        tables["critical_values"] = self._critical.compute(engine)
        tables["null_law"] = stacked([null.table for null in nulls.values()])
        tables["extremes"] = stacked(list(extremes))
        tables["datasets"], on_datasets = apply_to_datasets(values.each, featured, engine)

        on_equivalence = searches[featured][0]
        if others := [
            f"{found.name} with {values.label_of(each)}"
            for each, found in equivalents.items()
            if each is not featured
        ]:
            summary = f"{on_equivalence.summary} It is equivalent to {join_with_and(others)}."
            on_equivalence = replace(on_equivalence, summary=summary)
        findings = [*nulls[featured].remarks, on_equivalence, on_efficiency, *on_power, on_datasets]
        if values.are_several:
            findings.insert(0, values.remark_on_best(complete, censored, featured))
            best = values.best_rows(complete + censored)
            powers = [table for name in ("power", "censored_power") if len(table := tables[name])]
            title = "Power of the best values in each setting, and of those that tie with them"
            tables["best_values"] = stacked(powers, best.__contains__, title=title)
        combined = values.combined_checks(list(checks), featured)
        return Results(
            values, featured, comparison, nulls, equivalents, tables, combined, findings, conclusion
        )

    def _write(self, judgement: Judgement, folder: Path) -> None:
        """Save the tables, the LaTeX section and the HTML report."""
        for name, table in judgement.items():
            write_table(table, folder / f"{name}.parquet")
        write_atomically(folder / _LATEX_FILE, judgement.latex().encode())
        title = f"Assessment of the statistic {self._name}"
        write_page(folder / _HTML_FILE, title, judgement.sections(), Rerun(self._command()), judgement.lead())

    def _command(self) -> str:
        """Return the command that repeats this request."""
        first, rivals = self._values.each[0], self._comparison.rivals
        words = ["mcengine", "judge", self._values.spec, *self._design.options()]
        specs = [each.statistic.spec for each in rivals.chosen]
        for spec in [*specs, ENVELOPE.name] if specs and rivals.has_envelope else specs:
            words += ["--rival", spec]
        return shlex.join([*words, "--replications", str(first.replications), "--seed", str(first.seed)])
