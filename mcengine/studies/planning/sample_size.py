"""The public function `sample_size`, and the request behind it, which study files use too."""

import itertools
from dataclasses import astuple
from typing import Any

import pyarrow as pa

from mcengine._util import limits
from mcengine._util.arguments import as_alphas, as_count, as_proportion, as_seed
from mcengine._util.specs import as_list, written
from mcengine._util.table_kinds import make_table
from mcengine._util.text import join_with_and
from mcengine._util.types import CountLike, LevelsLike, SchedulerLike, SchemesLike
from mcengine.engine.driver import Engine
from mcengine.engine.effort import check_work, long_wait, new_engine
from mcengine.errors import InputError, warn
from mcengine.inference.trend import SCORE
from mcengine.laws.base import LawsLike
from mcengine.laws.censoring import as_schemes, name_of
from mcengine.laws.families import EXPONENTIAL
from mcengine.laws.identity import is_same_law
from mcengine.laws.parse import as_laws
from mcengine.statistics.notes import notes_on
from mcengine.statistics.registry import as_statistics
from mcengine.studies.planning.delivered_power import PlannedTest
from mcengine.studies.planning.size_search import SizeSearch, fewest_replications
from mcengine.studies.request import Outline
from mcengine.studies.sample_sizes import check_size
from mcengine.sums.derived.censored_forms import as_method
from mcengine.sums.statistic import Statistic, StatisticsLike

_TYPICAL_N = 50
_SCALING_NOTE = (
    "A progressive scheme fixes n, so it was scaled to the smallest n that reaches the target. The scaled "
    "scheme withdraws the same proportion of the units, at the same stages of the test."
)


def sample_size(
    against: LawsLike,
    power: float = 0.9,
    statistics: StatisticsLike | None = None,
    alpha: float = 0.05,
    censoring: SchemesLike = None,
    *,
    method: str | None = None,
    replications: CountLike | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: SchedulerLike = None,
) -> pa.Table:
    """Find by simulation the smallest sample size at which a test of exponentiality has a given power.

    The power is the one that `wear_out` or `ageing_test` delivers on data. Under type I or random censoring
    that can be less than `mcengine.power` reports, since a test on data does not know the censoring scheme
    and must calibrate each sample by a bootstrap. Rounding of the times is not allowed for.

    Parameters
    ----------
    against : str, Law or list of these
        The alternative that the test should detect, such as "weibull:1.5".
    power : float, default 0.9
        The probability of rejecting exponentiality that is wanted. It must exceed `alpha`.
    statistics : str, Statistic, callable or list of these, optional
        The tests, which must be scale-invariant. The default, "wear-out", is the trend test of `wear_out`.
        To plan for early failures, use "hp-nbue:tail=lower".
    alpha : float, default 0.05
        The significance level.
    censoring : str or list of str, optional
        The censoring scheme and the percentage censored, such as "type1:30%". By default no unit is censored.
        A progressive scheme, such as "progressive(0,3,0,5)", fixes n. It is therefore scaled up or down, with
        the same proportion withdrawn at the same stages of the test. The column `censoring` then holds the
        scaled scheme, and a note gives the power of the scheme as it was written.
    method : {"km", "ttt", "ipcw"}, optional
        The form that a class test takes on censored data, as in `ageing_test`.
    replications : int, optional
        The most samples to simulate at each n. By default each n near the answer gets as many as fit in a
        fraction of a second by a fixed cost model, so the table is the same on any machine.
    seed : int, default 0
        The seed of the simulation.
    workers : int, optional
        The number of cores to use, which does not change the result. The default is the `n_jobs` of an
        enclosing `joblib.parallel_config`, or else all usable cores.
    scheduler : str or distributed.Client, optional
        The address of a Dask scheduler, or a client, to simulate on a cluster. It does not change the result.

    Returns
    -------
    pyarrow.Table
        A row for each statistic, alternative and scheme. `n` is the number of units, not of failures, which
        is `expected_failures`. `n_low` to `n_high` covers its Monte Carlo error. `power` is the power at that
        n, with the 95% interval `ci_low` to `ci_high`.

    Raises
    ------
    InputError
        If no sample size up to the limit reaches the power, as when the alternative is exponential or moves
        the statistic away from its rejection tail.

    Examples
    --------
    >>> import mcengine as mc
    >>> table = mc.sample_size("weibull:2", power=0.8, replications=20_000)
    >>> table.select(["statistic", "alternative", "n"]).to_pylist()
    [{'statistic': 'wear-out', 'alternative': 'weibull:2', 'n': 11}]
    """
    request = SampleSizeRequest(
        against,
        power,
        statistics,
        as_proportion(alpha, "alpha"),
        censoring,
        method=method,
        replications=replications,
        seed=seed,
    )
    with new_engine(workers, scheduler) as engine:
        return request.compute(engine)


class SampleSizeRequest:
    """A request for a table of sample sizes. The constructor validates it, and `compute` simulates."""

    kind = "sample_size"

    def __init__(
        self,
        against: LawsLike,
        power: float | str = 0.9,
        statistics: StatisticsLike | None = None,
        alpha: LevelsLike = 0.05,
        censoring: SchemesLike = None,
        *,
        method: str | None = None,
        replications: CountLike | None = None,
        seed: CountLike = 0,
    ) -> None:
        self.statistics, laws, schemes = _as_tests(statistics), as_laws(against), as_schemes(censoring)
        self._power, levels, seed = as_proportion(power, "power"), as_alphas(alpha), as_seed(seed)
        method = as_method(method)
        tails = max(each.tails for each in self.statistics)
        self._replications = _as_replications(replications, min(levels) / tails, self._power)
        if self._power <= max(levels):
            raise InputError(
                f"A power of {self._power:g} is reached by chance alone at alpha = "
                f"{max(levels):g}. Ask for a higher power."
            )
        if any(is_same_law(law, EXPONENTIAL) for law in laws):
            raise InputError(
                "Against the exponential itself, no power above alpha can be reached at any n. Choose a law "
                "that wears out, such as weibull:1.5."
            )
        for statistic, scheme in itertools.product(self.statistics, schemes):
            if scheme and scheme.fixed_n:
                check_size(statistic, scheme.fixed_n, scheme)
        self._tests = [
            PlannedTest(statistic, law, scheme, method, level, seed)
            for statistic, law, scheme, level in itertools.product(self.statistics, laws, schemes, levels)
        ]
        self._metadata: dict[str, Any] = {
            "against": [law.name for law in laws],
            "power": self._power,
            "statistics": [each.spec for each in self.statistics],
            "alpha": levels[0] if len(levels) == 1 else levels,
            "censoring": list(map(name_of, schemes)),
            "method": method,
            "replications": self._replications,
            "seed": seed,
        }

    def cost(self) -> float:
        """A guess at the processor time in nanoseconds, since n is unknown until samples are drawn."""
        return sum(
            SizeSearch(test, self._power, self._replications, Engine(1)).cost(_TYPICAL_N)
            for test in self._tests
        )

    def outline(self) -> Outline:
        """A summary of the request, for a dry run."""
        axes = {"statistics": [each.name for each in self.statistics]}
        axes |= {
            key: list(map(str, as_list(self._metadata[key])))
            for key in ("against", "censoring", "power", "alpha")
        }
        effort = f"{self._replications:,} replications, " if self._replications else ""
        return Outline(len(self._tests), f"{effort}seed {self._metadata['seed']}", axes)

    def compute(self, engine: Engine, title: str | None = None) -> pa.Table:
        searches = [SizeSearch(test, self._power, self._replications, engine) for test in self._tests]
        sizes = {search: search.rough_n() for search in searches}
        check_work(sum(search.cost(n) for search, n in sizes.items()))
        cost = sum(search.clocked_cost(n) for search, n in sizes.items())
        if wait := long_wait(lambda: cost, engine):
            warn(f"This will take about {wait}.")
        engine.progress.expect(cost)
        rows, notes = [], notes_on(self.statistics)
        for search in searches:
            test = search.test
            keys = _key_columns(test) | {"target_power": self._power, "alpha": test.alpha, "seed": test.seed}
            found = engine.checkpoints.kept([test.statistic], [keys, self._replications], search.row)
            rows.append(keys | found | {"censoring": name_of(test.scheme_at(found["n"]))})
            if test.scheme and test.scheme.fixed_n:
                notes.append(_note_on_given_scheme(search, test.scheme.fixed_n, found))
        if any(test.scheme and test.scheme.fixed_n for test in self._tests):
            notes.append(_SCALING_NOTE)
        request = self._metadata | ({"title": title} if title else {})
        return make_table(self.kind, rows, request, notes)


def _note_on_given_scheme(search: SizeSearch, n: int, found: dict[str, Any]) -> str:
    """The power of a progressive scheme at its own n, where `found` is the answer of the search."""
    test = search.test
    if n == found["n"]:
        power, low, high = found["power"], found["ci_low"], found["ci_high"]
    else:
        # A new search, so that the power does not depend on whether `found` came from a checkpoint.
        power, low, high, _ = astuple(search.restarted().final_power(n))
    return (
        f"As given, {name_of(test.scheme)} has n = {n:,}, and at α = {test.alpha:.10g} {test.statistic.name} "
        f"has a power of {power:.3f} ± {max(high - power, power - low, 0.001):.3f} against {test.law.name}."
    )


def _key_columns(test: PlannedTest) -> dict[str, Any]:
    names = {"statistic": test.statistic.name, "alternative": test.law.name}
    return names | {"censoring": name_of(test.scheme), "method": test.method}


def _as_tests(requested: StatisticsLike | None) -> list[Statistic]:
    """The statistics to plan for. Here "wear-out" is a valid name too, and all must be scale-invariant."""
    names = [SCORE] if requested is None else as_list(requested)
    chosen = as_statistics([SCORE if str(each).strip().lower() == SCORE.name else each for each in names])
    if unit_dependent := [each.name for each in chosen if not each.unit_free]:
        raise InputError(
            f"The value of {join_with_and(unit_dependent)} depends on the unit of time, so the sample size "
            "would depend on the scale of the law. Use a scale-invariant form, such as the default ones."
        )
    return chosen


def _as_replications(requested: CountLike | None, alpha: float, power: float) -> int | None:
    """The replications that were asked for, if any, checked to be enough for this alpha and power."""
    most, needed = limits.MAX_TEST_REPLICATIONS, fewest_replications(alpha, power)
    count = None if requested is None else as_count(requested, "replications", 1, most)
    settings = f"alpha = {written(alpha)} and power = {written(power)}"
    if 4 * needed > most:
        raise InputError(
            f"{settings} need more than the limit of {most:,} replications. Choose values further from 0 and "
            f"1."
        )
    if count and count < needed // 5:
        raise InputError(f"Too few replications for {settings}. Use at least {needed // 5:,}.")
    return count
