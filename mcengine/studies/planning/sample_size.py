"""How many units a test needs."""

import itertools
from typing import Any

import pyarrow as pa

from mcengine._util import limits
from mcengine._util.arguments import as_alphas, as_count, as_seed, as_share
from mcengine._util.specs import as_list, written
from mcengine._util.table_kinds import make_table
from mcengine.engine.driver import Engine
from mcengine.engine.effort import check_work, long_wait, new_engine
from mcengine.errors import InputError, warn
from mcengine.inference.trend import SCORE
from mcengine.laws.censoring import as_schemes, name_of
from mcengine.laws.families import EXPONENTIAL
from mcengine.laws.identity import is_same_law
from mcengine.laws.parse import as_laws
from mcengine.statistics.notes import notes_on
from mcengine.statistics.registry import as_statistics
from mcengine.studies.planning.delivered_power import Trial
from mcengine.studies.planning.size_search import SizeSearch, fewest_replications
from mcengine.studies.request import Outline
from mcengine.sums.derived.censored_forms import as_method
from mcengine.sums.statistic import Statistic

_USUAL_N = 50


def sample_size(
    against: Any,
    power: float = 0.9,
    statistics: Any = None,
    alpha: float = 0.05,
    censoring: Any = None,
    *,
    method: str | None = None,
    replications: int | float | str | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: Any = None,
) -> pa.Table:
    """The smallest n that reaches `power`: a row for each statistic, law in `against` and scheme.

    The default statistic, "wear-out", is the test of `wear_out`. The power is what that or `ageing_test`
    delivers, calibrating each sample on its own. Without `replications`, each n near the answer gets as many
    as a fixed model of the cost fits in a fraction of a second, so the table is the same on any machine.
    """
    options = {"method": method, "replications": replications, "seed": seed}
    request = SampleSizeRequest(against, power, statistics, as_share(alpha, "alpha"), censoring, **options)
    with new_engine(workers, scheduler) as engine:
        return request.compute(engine)


class SampleSizeRequest:
    """A checked request: making one refuses whatever is wrong with it, and simulates nothing."""

    kind = "sample_size"

    def __init__(
        self,
        against: Any,
        power: Any = 0.9,
        statistics: Any = None,
        alpha: Any = 0.05,
        censoring: Any = None,
        *,
        method: Any = None,
        replications: Any = None,
        seed: Any = 0,
    ) -> None:
        self.statistics, laws, schemes = _as_tests(statistics), as_laws(against), as_schemes(censoring)
        self._goal, levels, seed = as_share(power, "power"), as_alphas(alpha), as_seed(seed)
        method = as_method(method, ("km", "ttt"))
        tails = max(each.tails for each in self.statistics)
        self._count = _as_replications(replications, min(levels) / tails, self._goal)
        if self._goal <= max(levels):
            raise InputError(
                f"A power of {self._goal:g} is reached by chance alone at alpha = "
                f"{max(levels):g}. Ask for more."
            )
        if any(is_same_law(law, EXPONENTIAL) for law in laws):
            raise InputError(
                "Against the exponential itself, no power above alpha can be reached at any n. Choose a law "
                "that wears out, such as weibull:1.5."
            )
        self._trials = [
            Trial(statistic, law, scheme, method, level, seed)
            for statistic, law, scheme, level in itertools.product(self.statistics, laws, schemes, levels)
        ]
        self._described: dict[str, Any] = {
            "against": [law.name for law in laws],
            "power": self._goal,
            "statistics": [each.spec for each in self.statistics],
            "alpha": levels[0] if len(levels) == 1 else levels,
            "censoring": list(map(name_of, schemes)),
            "method": method,
            "replications": self._count,
            "seed": seed,
        }

    def cost(self) -> float:
        """A guess, as n is not known until some samples have been drawn."""
        return sum(
            SizeSearch(trial, self._goal, self._count, Engine(1)).cost(_USUAL_N) for trial in self._trials
        )

    def outline(self) -> Outline:
        axes = {"statistics": [each.name for each in self.statistics]}
        axes |= {
            key: list(map(str, as_list(self._described[key])))
            for key in ("against", "censoring", "power", "alpha")
        }
        effort = f"{self._count:,} replications, " if self._count else ""
        return Outline(len(self._trials), f"{effort}seed {self._described['seed']}", axes)

    def compute(self, engine: Engine, title: str | None = None) -> pa.Table:
        searches = [SizeSearch(trial, self._goal, self._count, engine) for trial in self._trials]
        sizes = {search: search.roughly() for search in searches}
        check_work(sum(search.cost(n) for search, n in sizes.items()))
        cost = sum(search.clocked_cost(n) for search, n in sizes.items())
        if wait := long_wait(lambda: cost, engine):
            warn(f"This will take about {wait}.")
        engine.progress.expect(cost)
        rows = []
        for search in searches:
            trial = search.trial
            keys = _keys(trial) | {"target_power": self._goal, "alpha": trial.alpha, "seed": trial.seed}
            rows.append(keys | engine.checkpoints.kept([trial.statistic], [keys, self._count], search.row))
        request = self._described | ({"title": title} if title else {})
        return make_table(self.kind, rows, request, notes_on(self.statistics))


def _keys(trial: Trial) -> dict[str, Any]:
    names = {"statistic": trial.statistic.name, "alternative": trial.law.name}
    return names | {"censoring": name_of(trial.scheme), "method": trial.method}


def _as_tests(given: Any) -> list[Statistic]:
    names = [SCORE] if given is None else as_list(given)
    chosen = as_statistics([SCORE if str(each).strip().lower() == SCORE.name else each for each in names])
    if bound := [each.name for each in chosen if not each.unit_free]:
        raise InputError(
            f"The value of {', '.join(bound)} depends on the unit of time, so no one n holds for a law's "
            "shape. Use a form that is free of the unit, such as the default ones."
        )
    return chosen


def _as_replications(given: Any, alpha: float, power: float) -> int | None:
    most, needed = limits.MAX_TEST_REPLICATIONS, fewest_replications(alpha, power)
    count = None if given is None else as_count(given, "replications", 1, most)
    settings = f"alpha = {written(alpha)} and power = {written(power)}"
    if 4 * needed > most:
        raise InputError(
            f"{settings} are past what {most:,} replications can tell. Keep further from 0 and 1."
        )
    if count and count < needed // 5:
        raise InputError(f"Too few replications for {settings}. Use at least {needed // 5:,}.")
    return count
