"""Judging a statistic from end to end."""

import hashlib
import re
import shlex
from collections.abc import Callable
from pathlib import Path
from typing import Any

from mcengine._util import limits
from mcengine._util.arguments import as_count, as_seed
from mcengine._util.files import PathLike, check_folder, write_atomically
from mcengine.engine.costs import clocked_costs
from mcengine.engine.driver import Engine
from mcengine.engine.effort import DEFAULT_REPLICATIONS, check_work, long_wait, new_engine
from mcengine.errors import MethodWarning, SmallSampleWarning, UnitWarning, silenced, warn
from mcengine.report.page import Rerun, write_page
from mcengine.report.parquet import write_table
from mcengine.review.judge.case import FEWEST_REPLICATIONS, Case
from mcengine.review.judge.checks import Checks
from mcengine.review.judge.contest import Contest
from mcengine.review.judge.disguise import find_disguise
from mcengine.review.judge.null_law import study_null
from mcengine.review.judge.on_data import try_on_data
from mcengine.review.judge.write_up import TABLES, Judgement
from mcengine.studies.critical import CriticalRequest

_SIZES = (5, 10, 15, 20, 25, 30, 40, 50, 75, 100)
_PAGE, _SECTION = "report.html", "simulation.tex"


def judge(
    statistic: Any,
    out: PathLike | None = None,
    *,
    replications: int | float | str = DEFAULT_REPLICATIONS,
    seed: int = 0,
    workers: int | None = None,
    scheduler: Any = None,
) -> Judgement:
    """Check a formula, a function or a built-in for the known mistakes, and set it beside the best tests.

    Parameters
    ----------
    statistic : str, Statistic or callable
        A formula, the name of a built-in, "file.py:function", or a function of the lifetimes.
    out : path, optional
        A folder for the tables, report.html, simulation.tex, and checkpoints from which a stopped run
        goes on.
    replications, seed, workers, scheduler
        As for `power`.

    Returns
    -------
    dict of str to pyarrow.Table
        The tables by name. It prints as the verdict. "checks" has the columns check, passed, finding and
        applies; `passed` is False only for a check that applies and fails.
    """
    options: dict[str, Any] = {"replications": replications, "seed": seed, "workers": workers}
    return Hearing(statistic, scheduler=scheduler, **options).run(out)


class Hearing:
    """A checked request: making one refuses whatever is wrong with it, and simulates nothing."""

    def __init__(
        self,
        statistic: Any,
        *,
        replications: Any = DEFAULT_REPLICATIONS,
        seed: Any = 0,
        workers: Any = None,
        scheduler: Any = None,
    ) -> None:
        count = as_count(replications, "replications", FEWEST_REPLICATIONS, limits.MAX_TEST_REPLICATIONS)
        self._case = case = Case(statistic, count, as_seed(seed))
        self._workers, self._scheduler = workers, scheduler
        self._checks, self._contest = Checks(case), Contest(case)
        self._critical = CriticalRequest(case.statistic, case.sizes(_SIZES), **case.effort())
        check_work(self._cost())

    def _cost(self) -> float:
        return sum(each.cost() for each in (self._critical, *self._checks.requests, *self._contest.requests))

    @property
    def default_folder(self) -> str:
        name = self._case.statistic.name
        if "[" in name:
            name = f"formula-{hashlib.sha256(name.encode()).hexdigest()[:6]}"
        return re.sub(r"[^\w.=-]+", "-", name)[:60].strip("-.") + "-judged"

    def run(self, out: PathLike | None, say: Callable[[str], None] = lambda _: None) -> Judgement:
        if out is None:
            with new_engine(self._workers, self._scheduler) as engine:
                return self._judge(engine)
        folder = Path(out)
        check_folder(folder, [_PAGE, _SECTION, *(f"{name}.parquet" for name in TABLES)])
        with new_engine(self._workers, self._scheduler, folder / "checkpoints") as engine:
            for pattern in ("*.parquet", _PAGE, _SECTION):
                engine.checkpoints.remove_leftovers(folder, pattern)
            judgement = self._judge(engine)
            self._write(judgement, folder)
        reused = f" Checkpoints held {engine.reused:,} values." * bool(engine.reused)
        say(f"Wrote {_PAGE}, {_SECTION} and {len(judgement)} tables in {folder}.{reused}")
        return judgement

    def _judge(self, engine: Engine) -> Judgement:
        case = self._case
        if wait := long_wait(self._cost, engine):
            warn(f"This will take about {wait}. Fewer replications would shorten it.")
        with clocked_costs():
            engine.progress.expect(self._cost())
        # The tables' notes, or the checks, say these.
        with silenced(SmallSampleWarning, UnitWarning, MethodWarning):
            null = study_null(case, engine)
            checks, extremes = self._checks.run(engine, null.variance)
            disguise, twin = find_disguise(case, engine)
            efficiency, on_efficiency = self._contest.efficiency(engine, null.variance)
            tables, on_power, sentence = self._contest.run(engine, twin, self._checks.wrong_tail)
            tables |= {"critical_values": self._critical.compute(engine), "null_law": null.table}
            tables["datasets"], on_data = try_on_data(case, engine)
        tables |= {"extremes": extremes, "efficiency": efficiency}
        findings = [*null.remarks, disguise, on_efficiency, *on_power, on_data]
        return Judgement(case, checks, findings, sentence, tables)

    def _write(self, judgement: Judgement, folder: Path) -> None:
        case = self._case
        for name, table in judgement.items():
            write_table(table, folder / f"{name}.parquet")
        write_atomically(folder / _SECTION, judgement.latex().encode())
        command = ["mcengine", "judge", case.statistic.spec, "--replications", str(case.replications)]
        rerun = Rerun(shlex.join([*command, "--seed", str(case.seed)]))
        write_page(
            folder / _PAGE, f"{case.statistic.name}, judged", judgement.sections(), rerun, judgement.lead()
        )
