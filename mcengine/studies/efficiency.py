"""Tables of Pitman and local Bahadur efficiency: by quadrature where that is possible, else by simulation."""

import contextlib
import itertools
import math
from collections.abc import Iterable, Sequence

import numpy as np
import pyarrow as pa

from mcengine._util import limits
from mcengine._util.arguments import as_count, as_seed, as_size
from mcengine._util.specs import as_list, unknown
from mcengine._util.table_kinds import make_table
from mcengine._util.types import CountLike, Floats, SchedulerLike
from mcengine.engine.confidence import Z
from mcengine.engine.costs import sample_cost
from mcengine.engine.driver import Engine
from mcengine.engine.effort import DEFAULT_REPLICATIONS, check_work, new_engine
from mcengine.engine.sources import LawSource
from mcengine.errors import InputError
from mcengine.laws.local_families import LocalFamily, as_families
from mcengine.report.rows import Row
from mcengine.statistics.bahadur import bahadur_efficiencies, has_non_normal_limit, lacks_bahadur
from mcengine.statistics.influence import has_influence, null_variance, pitman_efficiency, slope
from mcengine.statistics.notes import notes_on
from mcengine.statistics.registry import as_statistics
from mcengine.statistics.tuning import most_efficient_form
from mcengine.studies.request import Outline
from mcengine.studies.sample_sizes import check_size
from mcengine.sums.batch import Batch
from mcengine.sums.statistic import EARLY_FAILURES, Statistic, StatisticsLike

DEFAULT_N = 500


def efficiency(
    statistics: StatisticsLike,
    against: str | Iterable[str] | None = None,
    *,
    best: bool | str | Sequence[str] = False,
    bahadur: bool = False,
    n: int = DEFAULT_N,
    replications: CountLike = DEFAULT_REPLICATIONS,
    seed: int = 0,
    workers: int | None = None,
    scheduler: SchedulerLike = None,
) -> pa.Table:
    """Tabulate the Pitman and local Bahadur efficiencies of tests of exponentiality.

    The Pitman efficiency against a family of alternatives is the derivative of the statistic's asymptotic
    mean with respect to the family's parameter, at the exponential law, divided by its asymptotic null
    standard deviation. Some authors call this the efficacy, or the slope of the test [1]_.

    It is computed by quadrature from the statistic's influence function. Only a statistic with no known
    influence function, such as a user's function, is simulated; `n`, `replications`, `seed`, `workers` and
    `scheduler` apply to that case alone.

    Parameters
    ----------
    statistics : str, Statistic or list of them
        Names of built-in statistics such as "nbu2" or "nbul:s=0.5,1", formulas such as "E[Y^2]", or
        "file.py:function". Wrap a Python function with `define_statistic` first.
    against : str or list of str, optional
        Some of the families "lfr" (linear failure rate), "makeham", "weibull" and "gamma", which are the
        default, and "emnw:3", a mixture with a negative weight, with any β in place of the 3. Unlike `power`,
        this takes no values of θ: write "weibull", not "weibull:2".
    best : bool, str or list of str, default False
        True replaces each statistic's parameters by those that are most efficient against each family. A
        name such as "s", or a list of names, optimises those parameters alone.
    bahadur : bool, default False
        Add the local Bahadur efficiency, relative to the likelihood ratio test [2]_. This also admits
        statistics that have no normal limit: omnibus tests such as "ks" and "cvm", and formulas that are a
        supremum or the integral of a square. `best` then maximises their Bahadur efficiency.
    n : int, default 500
        The sample size at which a statistic with no influence function is simulated.
    replications : int, float or str, default 100_000
        The number of samples in that simulation.
    seed : int, default 0
        The seed of the simulation. One seed gives one result, whatever `workers` and `scheduler` are.
    workers : int, optional
        The number of cores to use, which does not change the result. The default is the `n_jobs` of an
        enclosing `joblib.parallel_config`, or else all usable cores.
    scheduler : str or distributed.Client, optional
        The address of a Dask scheduler, or a client, to simulate on a cluster.

    Returns
    -------
    pyarrow.Table
        One row for each statistic and family. `efficiency` is `slope` divided by the square root of
        `null_variance`; it is negative if the family moves the statistic away from its tail.
        `relative_efficiency` is the Pitman asymptotic relative efficiency with respect to the table's best
        statistic for that family, which is the squared ratio of their efficiencies. `method` is
        "quadrature" or "simulated", and a simulated row has a 95% interval from `ci_low` to `ci_high`.
        With `bahadur` there is a column `bahadur_efficiency`, from 0 to 1. It is null in a simulated row, and
        the Pitman columns are null for a statistic with no normal limit.

    Raises
    ------
    InputError
        If a statistic has no efficiency of the kind asked for, a family is unknown, or `best` cannot be
        applied.

    See Also
    --------
    power : A comparison of tests at a finite n, against fixed alternatives.

    References
    ----------
    .. [1] van der Vaart, A. W. (1998). Asymptotic Statistics, chapter 14. Cambridge University Press.
    .. [2] Nikitin, Ya. (1995). Asymptotic Efficiency of Nonparametric Tests. Cambridge University Press.

    Examples
    --------
    >>> import mcengine as mc
    >>> table = mc.efficiency(["nbu2", "hp-nbue"], against="lfr")
    >>> for row in table.to_pylist():
    ...     print(row["statistic"], round(row["efficiency"], 4), round(row["relative_efficiency"], 2))
    nbu2 0.5809 0.45
    hp-nbue 0.866 1.0
    >>> table = mc.efficiency(["hp-nbue", "cvm"], against="weibull", bahadur=True)
    >>> [round(value, 3) for value in table["bahadur_efficiency"].to_pylist()]
    [0.876, 0.807]
    """
    request = EfficiencyRequest(
        statistics, against, best=best, bahadur=bahadur, n=n, replications=replications, seed=seed
    )
    engine = new_engine(workers, scheduler)
    # Quadrature needs no workers, so the engine and its cluster are started only for a simulation.
    with engine if request.simulated else contextlib.nullcontext():
        return request.compute(engine)


class EfficiencyRequest:
    """A validated request for a table of efficiencies. The arguments are those of `efficiency`.

    The constructor raises `InputError` for invalid arguments and simulates nothing; `compute` does the work.
    `simulated` lists the statistics whose efficiency has to be simulated.
    """

    kind = "efficiency"

    def __init__(
        self,
        statistics: StatisticsLike,
        against: str | Iterable[str] | None = None,
        *,
        best: bool | str | Sequence[str] = False,
        bahadur: bool = False,
        n: CountLike = DEFAULT_N,
        replications: CountLike = DEFAULT_REPLICATIONS,
        seed: CountLike = 0,
    ) -> None:
        self.statistics, self._families = as_statistics(statistics), as_families(against)
        self._source = LawSource(as_size(n), as_seed(seed))
        self._count = as_count(replications, "replications", 100, limits.MAX_TEST_REPLICATIONS)
        self._tuned = _parameters_to_tune(self.statistics, best)
        if not isinstance(bahadur, bool | np.bool_):
            raise InputError(f"bahadur must be true or false, not {bahadur!r}.")
        self._bahadur = bool(bahadur)
        self.simulated = [
            each for each in self.statistics if (lacks_bahadur(each) if bahadur else not has_influence(each))
        ]
        for each in self.simulated:
            self._check_has_efficiency(each)
            if any(parameter.name.lower() in self._tuned for parameter in each.tunable()):
                raise InputError(
                    f"The best parameters of {each.name} cannot be found, as it has no influence function. "
                    "List several values, and leave out --best (best=)."
                )
            check_size(each, self._source.n, None)
        check_work(self.cost())

    def _check_has_efficiency(self, statistic: Statistic) -> None:
        """Refuse a statistic that quadrature cannot handle, unless its Pitman efficiency can be simulated."""
        reason = statistic.lacks_efficiency()
        if not reason and has_non_normal_limit(statistic):
            reason = "has no known normal limit" if lacks_bahadur(statistic) else "has no normal limit"
        if not reason:
            return
        cure = "Leave it out, or compare power."
        if self._bahadur:
            raise InputError(
                f"Neither efficiency can be given for {statistic.name}: it {lacks_bahadur(statistic)}. {cure}"
            )
        if not lacks_bahadur(statistic):
            cure = "Add --bahadur (bahadur=True) for its local Bahadur efficiency, or leave it out."
        raise InputError(f"{statistic.name} {reason}, so it has no Pitman efficiency. {cure}")

    def cost(self) -> float:
        """Estimate the processor time of the simulation in nanoseconds. Quadrature counts as free."""
        if not self.simulated:
            return 0.0
        computed = [*self.simulated, *map(_ScoreSum, self._families)]
        return self._count * sample_cost(self._source, computed)

    def outline(self) -> Outline:
        """Summarise the request for a dry run."""
        axes = {"statistics": [each.name for each in self.statistics], "against": self._family_names}
        effort = (
            f"{self._count:,} replications, seed {self._source.seed}" if self.simulated else "by quadrature"
        )
        return Outline(len(self.statistics) * len(self._families), effort, axes)

    @property
    def _family_names(self) -> list[str]:
        return [family.family for family in self._families]

    def compute(self, engine: Engine, title: str | None = None) -> pa.Table:
        """Compute the table."""
        request: Row = {
            "statistics": [each.spec for each in self.statistics],
            "against": self._family_names,
            "best": self._tuned or False,
        }
        if self._bahadur:
            request["bahadur"] = True
        if title:
            request["title"] = title
        by_simulation = {}
        if self.simulated:
            request |= {"n": self._source.n, "replications": self._count, "seed": self._source.seed}
            found = engine.checkpoints.kept(
                self.simulated,
                [self.kind, self._family_names, self._source.identity, self._count],
                lambda: _by_simulation(engine, self.simulated, self._families, self._source, self._count),
            )
            by_simulation = dict(zip(self.simulated, found, strict=True))
        # This has one list for each statistic, with one row for each family.
        rows, shown = [], []
        for each in self.statistics:
            if each in by_simulation:
                known: Row = {"statistic": each.name} | (
                    {"bahadur_efficiency": None} if self._bahadur else {}
                )
                rows.append([row | known for row in by_simulation[each]])
                shown.append(each)
            else:
                forms = [self._form(each, family) for family in self._families]
                rows.append(list(map(self._by_quadrature, forms, self._families)))
                shown += {form.name: form for form in forms}.values()
        for name, column in zip(self._family_names, zip(*rows, strict=True), strict=True):
            highest = max(row.get("efficiency", 0.0) for row in column)
            for row in column:
                row["family"] = name
                if highest > 0 and "efficiency" in row:
                    row["relative_efficiency"] = (max(row["efficiency"], 0.0) / highest) ** 2
        return make_table(self.kind, itertools.chain(*rows), request, self._notes(shown))

    def _notes(self, shown: list[Statistic]) -> list[str]:
        """The notes on the statistics in the rows, whose tails `best` may have changed."""
        notes = [*notes_on(shown)]
        for each in shown if self._bahadur else []:
            if each in self.simulated:
                notes.append(f"No Bahadur efficiency is given for {each.name}: it {lacks_bahadur(each)}.")
            elif not each.unit_free:
                notes.append(
                    f"{each.name} is not scale-invariant. Its Bahadur efficiency is that of the test applied "
                    "to the times divided by their mean."
                )
        return notes

    def _by_quadrature(self, statistic: Statistic, family: LocalFamily) -> Row:
        """Return the row of a statistic that is not simulated."""
        row: Row = {"statistic": statistic.name, "method": "quadrature"}
        if self._bahadur:
            row["bahadur_efficiency"] = self._bahadur_efficiency(statistic, family)
        if has_influence(statistic) or not self._bahadur:
            row |= {
                "slope": slope(statistic, family.score),
                "null_variance": null_variance(statistic),
                "efficiency": pitman_efficiency(statistic, family.score),
            }
        return row

    def _bahadur_efficiency(self, statistic: Statistic, family: LocalFamily) -> float:
        # All the families are computed together and cached, since they share most of the work.
        return bahadur_efficiencies(statistic, self._families)[self._families.index(family)]

    def _form(self, statistic: Statistic, family: LocalFamily) -> Statistic:
        """Return the statistic, with the parameters named by `best` optimised against the family."""
        if not self._tuned:
            return statistic
        # For a scale-invariant statistic with a normal limit, the two efficiencies peak at the same values.
        if self._bahadur and not (statistic.unit_free and has_influence(statistic)):
            return most_efficient_form(
                statistic, lambda form: self._bahadur_efficiency(form, family), self._tuned
            )
        # The family ages, so a test for early failures is best where its efficiency is most negative.
        sign = -1.0 if statistic.aim == EARLY_FAILURES else 1.0
        return most_efficient_form(
            statistic, lambda form: sign * pitman_efficiency(form, family.score), self._tuned
        )


def _parameters_to_tune(statistics: list[Statistic], best: bool | str | Sequence[str]) -> list[str]:
    """Return the lower-case names of the parameters that `best` asks to optimise."""
    known = sorted({p.name.lower() for each in statistics for p in each.tunable()})
    if best and not known:
        raise InputError(
            "None of these statistics has a parameter to optimise, as nbul, deshpande and some formulas do. "
            "Leave out --best (best=)."
        )
    names = known if best is True else [str(name).lower() for name in as_list(best or [])]
    for name in names:
        if name not in known:
            raise unknown("parameter", name, known)
    return names


class _ScoreSum(Statistic):
    """The score statistic of a family at the exponential law: its score function summed over the sample."""

    def __init__(self, family: LocalFamily) -> None:
        self.name, self.family = f"score of {family.family}", family

    def compute(self, batch: Batch) -> Floats:
        return np.asarray(self.family.score(batch.tiles).sum(axis=1).ravel())

    def cost(self, n: int) -> float:
        return 8.0 * n


def _by_simulation(
    engine: Engine, statistics: list[Statistic], families: list[LocalFamily], source: LawSource, count: int
) -> list[list[Row]]:
    """Estimate the efficiencies from null samples, and return a row for each statistic and family.

    The derivative of a statistic's mean with respect to the family's parameter equals its null covariance
    with the score, so no alternative has to be simulated. The interval is by the delta method.
    """
    computed = [*statistics, *map(_ScoreSum, families)]
    values = engine.values(source, computed, count)
    values -= values.mean(axis=1, keepdims=True)
    scores = dict(zip(families, values[len(statistics) :], strict=True))
    rows: list[list[Row]] = []
    for statistic, centred in zip(statistics, values, strict=False):
        sd = centred.std()
        if not sd > 0.0:
            raise InputError(f"{statistic.name} is constant, so it has no efficiency. Check its definition.")
        standardised = centred / sd
        rows.append([])
        for family in families:
            terms = standardised * scores[family] / math.sqrt(source.n)
            estimate = terms.mean()
            products = terms * sd
            squares = source.n * centred**2
            half_width = Z * (terms - estimate * standardised**2 / 2).std() / math.sqrt(count)
            row = {
                "slope": estimate * sd * math.sqrt(source.n),
                "slope_se": products.std() * math.sqrt(source.n / count),
                "null_variance": squares.mean(),
                "null_variance_se": squares.std() / math.sqrt(count),
                "efficiency": estimate,
                "ci_low": estimate - half_width,
                "ci_high": estimate + half_width,
                "method": "simulated",
                "replications": count,
                "seed": source.seed,
            }
            rows[-1].append(row)
    return rows
