"""Tables of Pitman efficiency: by quadrature where the influence function is known, else by simulation."""

import contextlib
import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from mcengine._util import limits
from mcengine._util.arguments import as_count, as_seed, as_size
from mcengine._util.specs import as_list, unknown
from mcengine._util.table_kinds import make_table
from mcengine._util.types import Floats
from mcengine.engine.confidence import Z
from mcengine.engine.costs import sample_cost
from mcengine.engine.driver import Engine
from mcengine.engine.effort import DEFAULT_REPLICATIONS, check_work, new_engine
from mcengine.engine.sources import LawSource
from mcengine.errors import InputError
from mcengine.laws.families import FAMILIES, Family
from mcengine.statistics.influence import has_influence, null_variance, pitman_efficiency, slope
from mcengine.statistics.notes import notes_on
from mcengine.statistics.registry import as_statistics
from mcengine.statistics.tuning import best_form
from mcengine.studies.request import Outline, Row, check_size
from mcengine.sums.batch import Batch
from mcengine.sums.statistic import Statistic

DEFAULT_N = 500


def efficiency(
    statistics: Any,
    against: Any = None,
    *,
    best: bool | str | Sequence[str] = False,
    n: int = DEFAULT_N,
    replications: int | float | str = DEFAULT_REPLICATIONS,
    seed: int = 0,
    workers: int | None = None,
    scheduler: Any = None,
) -> pa.Table:
    """Pitman efficiency against the families in `against`: lfr, makeham, weibull and gamma by default.

    `efficiency` is `slope` over the root of `null_variance`. `relative_efficiency` is the squared ratio to
    the table's best for the family. `best=True` replaces each statistic's parameters by the most efficient
    ones for each family; `best="s"` does so for s alone.

    The other keywords concern a statistic with no known influence function, such as a user's function, which
    is simulated at sample size `n`.
    """
    request = EfficiencyRequest(statistics, against, best=best, n=n, replications=replications, seed=seed)
    engine = new_engine(workers, scheduler)
    # Quadrature needs no workers, and so no cluster.
    with engine if request.simulated else contextlib.nullcontext():
        return request.compute(engine)


class EfficiencyRequest:
    """A checked request: making one refuses whatever is wrong with it, and simulates nothing."""

    kind = "efficiency"

    def __init__(
        self,
        statistics: Any,
        against: Any = None,
        *,
        best: Any = False,
        n: Any = DEFAULT_N,
        replications: Any = DEFAULT_REPLICATIONS,
        seed: Any = 0,
    ) -> None:
        self.statistics, self._families = as_statistics(statistics), as_families(against)
        self._source = LawSource(as_size(n), as_seed(seed))
        self._count = as_count(replications, "replications", 100, limits.MAX_TEST_REPLICATIONS)
        self._tuned = _parameters_to_tune(self.statistics, best)
        self.simulated = [each for each in self.statistics if not has_influence(each)]
        for each in self.simulated:
            if why := each.lacks_efficiency():
                raise InputError(
                    f"{each.name} {why}, so it has no Pitman efficiency. Leave it out, or compare power."
                )
            if any(parameter.name.lower() in self._tuned for parameter in each.tunable()):
                raise InputError(
                    f"The best parameters of {each.name} cannot be found, as it has no influence function. "
                    "List several values, and leave out --best (best=)."
                )
            check_size(each, self._source.n, None)
        check_work(self.cost())

    def cost(self) -> float:
        computed = [*self.simulated, *map(_ScoreSum, self._families)]
        return self._count * sample_cost(self._source, computed) if self.simulated else 0.0

    def outline(self) -> Outline:
        axes = {"statistics": [each.name for each in self.statistics], "against": self._names}
        effort = (
            f"{self._count:,} replications, seed {self._source.seed}" if self.simulated else "by quadrature"
        )
        return Outline(len(self.statistics) * len(self._families), effort, axes)

    @property
    def _names(self) -> list[str]:
        return [family.family for family in self._families]

    def compute(self, engine: Engine, title: str | None = None) -> pa.Table:
        request: Row = {"statistics": [each.spec for each in self.statistics], "against": self._names}
        request |= {"best": self._tuned or False} | ({"title": title} if title else {})
        by_simulation = {}
        if self.simulated:
            request |= {"n": self._source.n, "replications": self._count, "seed": self._source.seed}
            found = engine.checkpoints.kept(
                self.simulated,
                [self.kind, self._names, self._source.identity, self._count],
                lambda: _simulated(engine, self.simulated, self._families, self._source, self._count),
            )
            by_simulation = dict(zip(self.simulated, found, strict=True))
        rows = [
            [row | {"statistic": each.name} for row in by_simulation[each]]
            if each in by_simulation
            else [_by_quadrature(self._form(each, family), family) for family in self._families]
            for each in self.statistics
        ]
        for name, column in zip(self._names, zip(*rows, strict=True), strict=True):
            top = max(row["efficiency"] for row in column)
            for row in column:
                row["family"] = name
                row["relative_efficiency"] = (max(row["efficiency"], 0.0) / top) ** 2 if top > 0 else None
        return make_table(self.kind, itertools.chain(*rows), request, notes_on(self.statistics))

    def _form(self, statistic: Statistic, family: type[Family]) -> Statistic:
        return best_form(statistic, family, self._tuned) if self._tuned else statistic


def as_families(given: Any) -> list[type[Family]]:
    names = [
        name.strip().lower()
        for item in as_list(FAMILIES if given is None else given) or FAMILIES
        for name in str(item).split(",")
    ]
    for name in names:
        if name.partition(":")[0] in FAMILIES and name not in FAMILIES:
            raise InputError(f"Efficiency is taken at the exponential. Name the family alone, not {name!r}.")
        if name not in FAMILIES:
            raise unknown("family", name, FAMILIES)
    return [FAMILIES[name] for name in dict.fromkeys(names)]


def _parameters_to_tune(statistics: list[Statistic], best: Any) -> list[str]:
    known = sorted({p.name.lower() for each in statistics for p in each.tunable()})
    if best and not known:
        raise InputError(
            "None of these statistics has a parameter to choose. nbul, deshpande and formulas can."
        )
    names = known if best is True else [str(name).lower() for name in as_list(best or [])]
    for name in names:
        if name not in known:
            raise unknown("parameter", name, known)
    return names


def _by_quadrature(statistic: Statistic, family: type[Family]) -> Row:
    return {
        "statistic": statistic.name,
        "slope": slope(statistic, family.score),
        "null_variance": null_variance(statistic),
        "efficiency": pitman_efficiency(statistic, family.score),
        "method": "quadrature",
    }


class _ScoreSum(Statistic):
    """A sample's score for a family."""

    def __init__(self, family: type[Family]) -> None:
        self.name, self.family = f"score of {family.family}", family

    def compute(self, batch: Batch) -> Floats:
        return np.asarray(self.family.score(batch.tiles).sum(axis=1).ravel())

    def cost(self, n: int) -> float:
        return 8.0 * n


def _simulated(
    engine: Engine, statistics: list[Statistic], families: list[type[Family]], source: LawSource, count: int
) -> list[list[Row]]:
    """The slope is the covariance with the score. The interval is by the delta method."""
    computed = [*statistics, *map(_ScoreSum, families)]
    values = engine.values(source, computed, count)
    values -= values.mean(axis=1, keepdims=True)
    scores = dict(zip(families, values[len(statistics) :], strict=True))
    rows: list[list[Row]] = []
    for statistic, centred in zip(statistics, values, strict=False):
        spread = centred.std()
        if not spread > 0.0:
            raise InputError(f"{statistic.name} is constant, so it has no efficiency. Check its definition.")
        standard = centred / spread
        rows.append([])
        for family in families:
            terms = standard * scores[family] / math.sqrt(source.n)
            found, products, squares = terms.mean(), terms * spread, source.n * centred**2
            reach = Z * (terms - found * standard**2 / 2).std() / math.sqrt(count)
            row = {
                "slope": found * spread * math.sqrt(source.n),
                "slope_se": products.std() * math.sqrt(source.n / count),
                "null_variance": squares.mean(),
                "null_variance_se": squares.std() / math.sqrt(count),
                "efficiency": found,
                "ci_low": found - reach,
                "ci_high": found + reach,
                "method": "simulated",
                "replications": count,
                "seed": source.seed,
            }
            rows[-1].append(row)
    return rows
