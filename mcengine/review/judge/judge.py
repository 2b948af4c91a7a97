"""The function `judge`, which runs every stage on a statistic and writes the results to a folder."""

import hashlib
import re
import shlex
from collections.abc import Callable
from pathlib import Path

from mcengine._util import limits
from mcengine._util.arguments import as_count, as_seed
from mcengine._util.files import write_atomically
from mcengine._util.types import CountLike, PathLike, SchedulerLike
from mcengine.engine.costs import clocked_costs
from mcengine.engine.driver import Engine
from mcengine.engine.effort import DEFAULT_REPLICATIONS, check_work, long_wait, new_engine
from mcengine.errors import MethodWarning, SmallSampleWarning, UnitWarning, silenced, warn
from mcengine.report.page import Rerun, write_page
from mcengine.report.parquet import write_table
from mcengine.review.judge.checks import Checks
from mcengine.review.judge.classic_datasets import apply_to_datasets
from mcengine.review.judge.equivalent_tests import find_equivalent_test
from mcengine.review.judge.judged_statistic import JudgedStatistic
from mcengine.review.judge.null_law import summarise_null
from mcengine.review.judge.power_comparison import PowerComparison
from mcengine.review.judge.settings import FEWEST_REPLICATIONS
from mcengine.review.judge.write_up import TABLES, Judgement
from mcengine.studies.critical import CriticalRequest
from mcengine.studies.output_folder import engine_for_folder
from mcengine.sums.statistic import StatisticLike

_CRITICAL_VALUE_SIZES = (5, 10, 15, 20, 25, 30, 40, 50, 75, 100)
_HTML_FILE = "report.html"
_LATEX_FILE = "simulation.tex"


def judge(
    statistic: StatisticLike,
    out: PathLike | None = None,
    *,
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
    built-in test to which it is equivalent, its Pitman efficiency, its power compared with that of rival
    tests and the power envelope, and its p-values on the classic data sets.

    Parameters
    ----------
    statistic : str, Statistic or callable
        One statistic: a formula such as "E[Y^2] - 2", the name of a built-in, "file.py:function", or a
        function of the sorted lifetimes. If no tail is declared, the statistic rejects in the tail towards
        which Weibull ageing moves it.
    out : str or path, optional
        A folder for the tables as Parquet, report.html, simulation.tex, and the checkpoints from which an
        interrupted run resumes. By default no file is written.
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
    power : Power against alternatives of your own choice.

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
        statistic, replications=replications, seed=seed, workers=workers, scheduler=scheduler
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
        replications: CountLike = DEFAULT_REPLICATIONS,
        seed: CountLike = 0,
        workers: int | None = None,
        scheduler: SchedulerLike = None,
    ) -> None:
        count = as_count(replications, "replications", FEWEST_REPLICATIONS, limits.MAX_TEST_REPLICATIONS)
        self._judged = judged = JudgedStatistic(statistic, count, as_seed(seed))
        self._workers, self._scheduler = workers, scheduler
        self._checks = Checks(judged)
        self._comparison = PowerComparison(judged)
        self._critical = CriticalRequest(
            judged.statistic, judged.sizes(_CRITICAL_VALUE_SIZES), **judged.simulation_options()
        )
        check_work(self._cost())

    def _cost(self) -> float:
        """Estimate the processor time, in nanoseconds, of the tables of critical values and power."""
        requests = (self._critical, *self._checks.requests, *self._comparison.requests)
        return sum(each.cost() for each in requests)

    @property
    def default_folder(self) -> str:
        """The folder that the command uses without --out. A formula with no name is named by its digest."""
        name = self._judged.statistic.name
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
        judged = self._judged
        if wait := long_wait(self._cost, engine):
            warn(f"This will take about {wait}. Fewer replications would shorten it.")
        with clocked_costs():
            engine.progress.expect(self._cost())
        # The checks and the notes of the tables already report what these warnings would say.
        with silenced(SmallSampleWarning, UnitWarning, MethodWarning):
            null = summarise_null(judged, engine)
            checks, extremes = self._checks.run(engine, null.variance)
            on_equivalence, equivalent = find_equivalent_test(judged, engine)
            efficiency, on_efficiency = self._comparison.efficiency(engine, null.variance)
            tables, on_power, conclusion = self._comparison.run(engine, equivalent, self._checks.wrong_tail)
            tables["critical_values"] = self._critical.compute(engine)
            tables["datasets"], on_datasets = apply_to_datasets(judged, engine)
        tables |= {"null_law": null.table, "extremes": extremes, "efficiency": efficiency}
        findings = [*null.remarks, on_equivalence, on_efficiency, *on_power, on_datasets]
        return Judgement(judged, checks, findings, conclusion, tables)

    def _write(self, judgement: Judgement, folder: Path) -> None:
        """Save the tables, the LaTeX section and the HTML report."""
        judged = self._judged
        for name, table in judgement.items():
            write_table(table, folder / f"{name}.parquet")
        write_atomically(folder / _LATEX_FILE, judgement.latex().encode())
        command = ["mcengine", "judge", judged.statistic.spec, "--replications", str(judged.replications)]
        rerun = Rerun(shlex.join([*command, "--seed", str(judged.seed)]))
        title = f"Assessment of the statistic {judged.statistic.name}"
        write_page(folder / _HTML_FILE, title, judgement.sections(), rerun, judgement.lead())
