"""Tables of power: how often a test rejects on samples simulated from an alternative law."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from mcengine._util import limits
from mcengine._util.arrow_columns import arrow_column
from mcengine._util.memo import remembered
from mcengine._util.specs import unknown
from mcengine._util.text import join_at_most
from mcengine._util.types import CountLike, LevelsLike, SchedulerLike, SchemesLike, SizesLike
from mcengine.engine.confidence import Z, power_interval
from mcengine.engine.driver import Engine
from mcengine.engine.importance.pilot import Pilots
from mcengine.engine.quantiles import Cutoff
from mcengine.engine.sequential.goals import PowerGoal, PowerTail
from mcengine.engine.sequential.runs import EXACT, IMPORTANCE, PLAIN
from mcengine.engine.tasks import Job
from mcengine.errors import InputError, UnitWarning, warn
from mcengine.inference.complete_laws import CompleteSampleLaws
from mcengine.laws.base import Law, LawsLike
from mcengine.laws.censoring import Scheme
from mcengine.laws.exact import ExactLaw
from mcengine.laws.log_density import is_resolved
from mcengine.laws.parse import as_laws
from mcengine.report.rows import Row
from mcengine.statistics.base import BuiltIn
from mcengine.statistics.envelope import ENVELOPE, ByIntegration, Envelope, most_powerful_test
from mcengine.studies.bootstrap_rule import CalibratedPower, CalibratedTest
from mcengine.studies.critical import null_cutoffs
from mcengine.studies.normal_rule import NormalTest
from mcengine.studies.request import Cell, Outline, TableRequest
from mcengine.studies.to_digits import check_reach
from mcengine.sums.derived.censored_forms import under_censoring
from mcengine.sums.statistic import AGEING, EARLY_FAILURES, Statistic, StatisticsLike, other_tail

# A power whose whole interval is below this fraction of the size shows that the law moves the statistic away
# from its tail.
_WRONG_TAIL_RATIO = 0.8
# Where the critical value comes from.
RULES = SIMULATED, NORMAL, BOOTSTRAP = "simulated", "normal", "bootstrap"
_FEWEST_FOR_LAWS = 5000


def power(
    statistics: StatisticsLike,
    against: LawsLike,
    n: SizesLike | None = None,
    alpha: LevelsLike = 0.05,
    censoring: SchemesLike = None,
    *,
    method: str | None = None,
    rule: str = "simulated",
    replications: CountLike | None = None,
    precision: float | None = None,
    digits: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: SchedulerLike = None,
) -> pa.Table:
    """Tabulate the Monte Carlo power of tests of exponentiality.

    The power is the proportion of samples from the alternative on which the statistic reaches its critical
    value. By default the critical values are those of `critical_values` with the same arguments, which under
    censoring assume that the scheme is known. `rule` gives the size and power of the test as it is used.

    Parameters
    ----------
    statistics : str, Statistic or list of them
        Names of built-in statistics such as "nbu2" or "nbul:s=0.5,1", formulas such as "E[Y^2]", or
        "file.py:function". Wrap a Python function with `define_statistic` first.
        On complete data, "envelope" gives the power envelope: for each law, the power of the most powerful
        scale-invariant test against that law [1]_.
    against : str, Law, SciPy distribution or list of them
        The alternative laws, with their parameters: "weibull:1.5,2" or ["lfr:1", "gamma:2"]. Against
        "exponential" the power estimates the size, on samples independent of those for the critical value.
    n : int, str or list of int, optional
        The sample sizes, counting censored units: 20, [10, 20], "5:50:5" (ends included) or "5(5)50".
        It may be left out under progressive censoring, which fixes it.
    alpha : float, str or list of float, default 0.05
        The significance levels, as 0.05 or "5%". A two-sided test has half of alpha in each tail.
    censoring : str or list of str, optional
        Right-censoring schemes, each with the proportion censored: "exponential:30%", "uniform:30%",
        "type1:30%" or "type2:30%". None or "none" means complete data, which is the default.
        Progressive type II censoring lists the units removed at each failure, as in "progressive(0,3,0,5)",
        where "0*9" would stand for nine zeros.
    method : {"km", "ttt", "ipcw"}, optional
        How a statistic is computed on censored samples: "km" uses its Kaplan-Meier form, and "ttt" applies
        its complete-data form after the total-time-on-test transformation. "ipcw" weights the terms of a
        formula by inverse probability of censoring. The default is "km" for a statistic that has such a
        form, and "ttt" for any other. It has no effect on complete data.
    rule : {"simulated", "normal", "bootstrap"}, default "simulated"
        Where the critical value comes from. "simulated" is the null distribution under the same scheme.
        "normal" is the asymptotic normal law, as many papers use; under censoring it needs the method "ttt".
        "bootstrap" calibrates each sample as `ageing_test` does. That is estimated from a subsample, so its
        intervals are wider. With either of the last two the table gains the column `rule`.
    replications : int, float or str, optional
        The number of samples simulated from each alternative, and also from the null. The default is
        100,000.
    precision : float, optional
        The largest half-width allowed for the 95% intervals of the power, such as 0.005. Each row then gets
        as many replications as it needs. Give at most one of this, `replications` and `digits`.
    digits : int, optional
        The number of decimals wanted. Each interval then has a half-width of at most half a unit in the last.
        This is faster than the same `precision`, since each cell uses importance sampling where that pays.
        The added columns `sampling`, `null_sampling` and `null_replications` say how it was simulated.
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
        One row for each statistic, law, censoring scheme, n and alpha, with the estimate in `power`. The
        standard error `se` and the 95% interval from `ci_low` to `ci_high` combine two Monte Carlo errors:
        that of the count of rejections, by Wilson's interval [2]_, and that of the critical value.
        `undefined` counts the samples with too few failures for a value, which count as not rejecting.

    Raises
    ------
    InputError
        If an argument is invalid, or if there are too few replications for `alpha`. Nothing is simulated.
        Also if a short pilot simulation shows that `digits` would take too many replications.

    See Also
    --------
    efficiency : A comparison of tests in large samples, against alternatives near the exponential.
    sample_size : The n at which a test reaches a given power.

    References
    ----------
    .. [1] Lehmann, E. L. and Romano, J. P. (2005). Testing Statistical Hypotheses, 3rd edition. Springer.
    .. [2] Wilson, E. B. (1927). Probable inference, the law of succession, and statistical inference.
       Journal of the American Statistical Association 22, 209-212.

    Examples
    --------
    >>> import mcengine as mc
    >>> table = mc.power("nbu2", against="weibull:1.5,2", n=20, replications=20_000)
    >>> for row in table.to_pylist():
    ...     print(row["alternative"], round(row["power"], 2))
    weibull:1.5 0.66
    weibull:2 0.98
    """
    effort = {"replications": replications, "precision": precision, "digits": digits}
    request = PowerRequest(
        statistics, against, n, alpha, censoring, method=method, rule=rule, seed=seed, **effort
    )
    return request.table(workers, scheduler)


class PowerRequest(TableRequest):
    """A validated request for a table of power. The arguments are those of `power`."""

    kind = "power"
    # Whether to warn when a law moves a statistic away from the tail in which it rejects.
    warns_of_wrong_tail = True

    def __init__(
        self,
        statistics: StatisticsLike,
        against: LawsLike,
        n: SizesLike | None = None,
        alpha: LevelsLike = 0.05,
        censoring: SchemesLike = None,
        *,
        rule: str = SIMULATED,
        **options: Any,
    ) -> None:
        self.rule = as_rule(rule)
        if self.rule == BOOTSTRAP:
            self._most_for_precision = limits.MAX_TEST_REPLICATIONS
        super().__init__(statistics, as_laws(against), n, alpha, censoring, **options)
        if not any(map(self._is_calibrated, self.cells)):
            return
        if self.precision and self.digits is not None:
            needed = self._typical_replications(self.precision)
            check_reach(self.digits, needed, limits.MAX_TEST_REPLICATIONS, "the bootstrap rule")
        if self.replications > limits.MAX_TEST_REPLICATIONS:
            raise InputError(
                f"The bootstrap rule keeps every value in memory, so its limit is "
                f"{limits.MAX_TEST_REPLICATIONS:,} replications. Ask for fewer."
            )

    def _cells(self, cells: list[Cell]) -> list[Cell]:
        """Replace the envelope by the most powerful test for each law, and drop it under censoring."""
        if ENVELOPE not in self.statistics:
            return cells
        if all(self.schemes):
            raise InputError(
                "The envelope is for complete data. Leave it out, or add 'none' to the censoring schemes."
            )
        if any(self.schemes):
            warn("The envelope is for complete data, so it has no rows under censoring.")
        best = {law: most_powerful_test(law) for law in self.laws if law}
        return [
            replace(cell, statistic=best[cell.law]) if cell.statistic is ENVELOPE and cell.law else cell
            for cell in cells
            if not (cell.statistic is ENVELOPE and cell.scheme)
        ]

    @remembered
    def _normal_test(self, statistic: Statistic, scheme: Scheme | None) -> NormalTest | None:
        """Return the asymptotic normal test if that is the rule. The envelope is always simulated."""
        if self.rule != NORMAL or isinstance(statistic, Envelope):
            return None
        form, method = under_censoring(statistic, self.method) if scheme else (statistic, NORMAL)
        return NormalTest(statistic, form, method, scheme)

    def sides_and_method(self, statistic: Statistic, scheme: Scheme | None) -> tuple[list[Statistic], str]:
        if test := self._normal_test(statistic, scheme):
            return test.sides, test.method
        return super().sides_and_method(statistic, scheme)

    def known_null(
        self, statistic: Statistic, side: Statistic, scheme: Scheme | None, n: int
    ) -> tuple[ExactLaw, str] | None:
        if test := self._normal_test(statistic, scheme):
            return test.law(side, n), test.method
        return super().known_null(statistic, side, scheme, n)

    def _is_calibrated(self, cell: Cell) -> bool:
        """Return whether the samples of a cell have critical values of their own.

        With a fixed number of failures, a test on data uses the one null distribution that a scale-invariant
        statistic then has. So the bootstrap rule is the same as the simulated one.
        """
        has_one_null = cell.statistic.unit_free and (cell.scheme is None or cell.scheme.fixes_failure_count)
        return self.rule == BOOTSTRAP and not has_one_null

    def _cells_on_shared_samples(self) -> list[Cell]:
        return [cell for cell in self.cells if not self._is_calibrated(cell)]

    @remembered
    def _calibrated_test(self, cell: Cell, replications: int) -> CalibratedTest:
        source = self.source(cell.law, cell.scheme, cell.n)
        return CalibratedTest(cell.statistic, self.method, source, cell.alpha, replications)

    def cost(self) -> float:
        replications, calibrated = int(self._usual_replications()), filter(self._is_calibrated, self.cells)
        return super().cost() + sum(self._calibrated_test(cell, replications).cost() for cell in calibrated)

    def compute(self, engine: Engine, title: str | None = None) -> pa.Table:
        if names := [
            each.name for each in self.statistics if isinstance(each, BuiltIn) and not each.unit_free
        ]:
            warn(
                f"The value of {', '.join(names)} depends on the unit of time, so its power mixes ageing "
                "with a change of scale whenever the mean of the alternative is not 1.",
                UnitWarning,
            )
        table = super().compute(engine, title)
        if self.rule == SIMULATED:
            return table
        return table.append_column("rule", arrow_column([self.rule] * len(table), pa.string()))

    def described(self) -> dict[str, Any]:
        described = super().described() | {"against": [law.name for law in self.laws if law]}
        return described if self.rule == SIMULATED else described | {"rule": self.rule}

    def outline(self) -> Outline:
        outline = super().outline()
        if self.rule != SIMULATED:
            outline.axes["rule"] = [self.rule]
        return outline

    def _typical_replications(self, precision: float) -> float:
        # With R replications and a power near one half, the half-width of the interval is about 2/√R. Under
        # the bootstrap rule it is about 5/√R.
        return max(1e4, ((5.0 if self.rule == BOOTSTRAP else 2.0) / precision) ** 2)

    def _rows(self, engine: Engine, replications: Mapping[Cell, int]) -> dict[Cell, list[Row]]:
        shared = {cell: count for cell, count in replications.items() if not self._is_calibrated(cell)}
        rows = self._tallied_rows(engine, shared)
        laws: dict[int, CompleteSampleLaws] = {}
        for cell, count in replications.items():
            if cell not in shared:
                # `mcengine test` too simulates these laws with a quarter of its replications.
                laws.setdefault(count, CompleteSampleLaws(self.seed, max(count // 4, _FEWEST_FOR_LAWS)))
                rows[cell] = [self._calibrated_row(engine, cell, count, laws[count])]
        return rows

    def _calibrated_row(self, engine: Engine, cell: Cell, count: int, laws: CompleteSampleLaws) -> Row:
        """Return the computed columns of a cell in which each sample is calibrated on its own."""
        test, source = self._calibrated_test(cell, count), self.source(cell.law, cell.scheme, cell.n)
        deciding = [BOOTSTRAP, source.identity, test.method, cell.statistic.tail, cell.alpha, count]
        found = CalibratedPower(
            *engine.checkpoints.kept([cell.statistic], deciding, lambda: test.power(engine, laws))
        )
        return {
            "alternative": source.law.name,
            "power": found.power,
            "se": (found.high - found.low) / (2 * Z),
            "ci_low": found.low,
            "ci_high": found.high,
            "critical_value": None,
            "method": test.method,
            "replications": count,
            "undefined": found.undefined,
            "calibrated": found.calibrated,
        } | ({} if self.digits is None else {"sampling": PLAIN, "null_sampling": PLAIN})

    def _goals_of(self, cell: Cell, pilots: Pilots) -> list[PowerGoal]:
        assert self.precision
        tails = [
            PowerTail(side, known[0] if (known := self.known_cutoff(cell, side)) else None)
            for side in self.sides_and_method(cell.statistic, cell.scheme)[0]
        ]
        sources = self.source(None, cell.scheme, cell.n), self.source(cell.law, cell.scheme, cell.n)
        return [PowerGoal(sources, tails, cell.alpha_per_tail, self.precision, pilots)]

    def _rows_to_digits(self, cell: Cell, goals: Sequence[PowerGoal]) -> list[Row]:
        found, (sides, method) = goals[0].result, self.sides_and_method(cell.statistic, cell.scheme)
        if known := self.known_null(cell.statistic, sides[0], cell.scheme, cell.n):
            method = known[1]
        cutoffs = {side: each.cutoff for side, each in zip(sides, found.critical, strict=True)}
        row = self._row(cell, cutoffs, method, found.interval, found.replications, found.undefined)
        sampling = {
            "sampling": _overall(found.samplings),
            "null_sampling": _overall([each.sampling for each in found.critical]),
            "null_replications": max(each.replications for each in found.critical),
        }
        return [row | sampling]

    def _tallied_rows(self, engine: Engine, replications: Mapping[Cell, int]) -> dict[Cell, list[Row]]:
        """Return the rows of cells in which all the samples have the same critical values."""
        under_null = null_cutoffs(self, engine, replications)
        cutoffs, methods = {}, {}
        # Cells that differ only in alpha share one run under the alternative.
        runs: dict[tuple[Statistic, Law | None, Scheme | None, int, int], list[Cell]] = {}
        for cell, count in replications.items():
            cutoffs[cell], methods[cell] = under_null[replace(cell, law=None), count]
            for side in cutoffs[cell]:
                runs.setdefault((side, cell.law, cell.scheme, cell.n, count), []).append(cell)
        jobs = {}
        for (side, law, scheme, n, count), cells in runs.items():
            # A window of zero width makes the tally count the values that reach a threshold.
            windows = [(each, each) for cell in cells for each in cutoffs[cell][side].thresholds()]
            jobs[Job(self.source(law, scheme, n), side, np.array(windows), 0, count)] = cells

        rejections: dict[Cell, list[list[int]]] = {cell: [] for cell in replications}
        undefined = {}
        for job, tally in engine.tallies(list(jobs)):
            for cell, reached in zip(jobs[job], np.reshape(tally.reached(), (-1, 3)).tolist(), strict=True):
                rejections[cell].append(reached)
                undefined[cell] = tally.undefined
        rows = {}
        for cell, count in replications.items():
            interval = _counted_power(sorted(rejections[cell]), count)
            rows[cell] = [self._row(cell, cutoffs[cell], methods[cell], interval, count, undefined[cell])]
        return rows

    def _row(
        self,
        cell: Cell,
        cutoffs: dict[Statistic, Cutoff],
        method: str,
        interval: tuple[float, float, float],
        total: int,
        undefined: int,
    ) -> Row:
        """Return the computed columns of a cell. `interval` holds its power and the 95% limits."""
        (power, low, high), [(side, cutoff), *other_sides] = interval, cutoffs.items()
        test = self._normal_test(cell.statistic, cell.scheme)
        # The critical value of a standardised test varies with the number of failures.
        has_one_value = not (other_sides or isinstance(side, Envelope) or (test and test.is_standardised))
        return {
            "alternative": cell.law.name if cell.law else None,
            "power": power,
            "se": (high - low) / (2 * Z),
            "ci_low": low,
            "ci_high": high,
            "critical_value": side.sign * cutoff.value + 0.0 if has_one_value else None,
            "size": sum(each.size for each in cutoffs.values()),
            "method": method,
            "replications": total,
            "undefined": undefined,
        }

    def _notes(self, rows: Mapping[Cell, list[Row]]) -> list[str]:
        notes = super()._notes(rows)
        if counts := [row["calibrated"] for [row] in rows.values() if "calibrated" in row]:
            notes.append(_note_on_subsample(min(counts), max(counts), to_digits=self.digits is not None))
        if self.rule == NORMAL and ENVELOPE in self.statistics:
            notes.append("The envelope has simulated critical values, and bounds only tests whose size is α.")
        # Under the other rules the size is not known, so a low power may only mean a conservative test.
        if self.warns_of_wrong_tail and self.rule == SIMULATED:
            for aim in (AGEING, EARLY_FAILURES):
                if cells := _cells_in_wrong_tail(rows, aim):
                    hint = _wrong_tail_hint(aim, cells)
                    warn(hint)
                    notes.append(hint)
        unresolved = [
            cell.law.name
            for cell in rows
            if cell.law and isinstance(cell.statistic, ByIntegration) and not is_resolved(cell.law, cell.n)
        ]
        if unresolved:
            notes.append(
                f"The envelope against {join_at_most(list(dict.fromkeys(unresolved)), 4)} may be too low: "
                "the density is too irregular for the numerical integration over the scale parameter to "
                "reach its usual accuracy."
            )
        drifting = [each.name for each in self.statistics if isinstance(each, BuiltIn) and each.drifts]
        failures_vary = any(scheme and not scheme.fixes_failure_count for scheme in self.schemes)
        if drifting and failures_vary and self.rule == SIMULATED:
            notes.append(
                f"Under censoring, the null distribution of {', '.join(drifting)} shifts with the number of "
                "failures, so the single critical value used here loses much power. A test on data allows "
                "for that number."
            )
        return notes


def as_rule(given: Any) -> str:
    """Return the user's `rule` in lower case, after checking it."""
    rule = SIMULATED if given is None else str(given).strip().lower()
    if rule not in RULES:
        raise unknown("rule", rule, RULES)
    return rule


def _note_on_subsample(fewest: int, most: int, *, to_digits: bool) -> str:
    count = f"{fewest:,} to {most:,}" if fewest < most else f"{most:,}"
    advice = "" if to_digits else " For narrower intervals, give a precision or more replications."
    return (
        f"Where the critical value differs between samples, a regression predicts each decision, and the "
        f"bootstrap of {count} samples in each cell corrects the prediction.{advice}"
    )


def _overall(samplings: list[str]) -> str:
    """Return one word for how the tails of a test were sampled."""
    return next(each for each in (IMPORTANCE, PLAIN, EXACT) if each in samplings)


def _counted_power(rejections: list[list[int]], total: int) -> tuple[float, float, float]:
    """Return the power and its 95% limits, from `total` samples of the alternative.

    `rejections` holds three counts for each tail: the rejections at the critical value, at the more extreme
    end of its 95% interval, and at the less extreme end.
    """
    hits = sum(at_cutoff for at_cutoff, _, _ in rejections)
    # The errors of the two critical values of a two-sided test are nearly independent, so they add in
    # squares.
    fewer = math.hypot(*(fewest - at_cutoff for at_cutoff, fewest, _ in rejections))
    more = math.hypot(*(most - at_cutoff for at_cutoff, _, most in rejections))
    return min(hits, total) / total, *power_interval(min(hits, total), hits - fewer, hits + more, total)


def _cells_in_wrong_tail(rows: Mapping[Cell, list[Row]], aim: str) -> list[Cell]:
    """Return the cells in which a test with this aim has a power well below its size.

    The size is first reduced by the proportion of samples with too few failures, which cannot reject.
    """
    return [
        cell
        for cell, [row] in rows.items()
        if cell.statistic.aim == aim
        and (cell.statistic.follows_ageing or aim == EARLY_FAILURES)
        and row["ci_high"] < _WRONG_TAIL_RATIO * row["size"] * (1 - row["undefined"] / row["replications"])
    ]


def _wrong_tail_hint(aim: str, cells: list[Cell]) -> str:
    """Return the note that explains the low power in these cells, and names the tail to use instead."""
    names = list(dict.fromkeys(cell.statistic.name for cell in cells))
    laws = list(dict.fromkeys(cell.law.name for cell in cells if cell.law))
    cause, other_aim = ("a falling hazard", EARLY_FAILURES) if aim == AGEING else (AGEING, AGEING)
    example = f"tail={other_tail(cells[0].statistic.tail)} for {names[0].partition(':tail=')[0]}"
    return (
        f"The power of {join_at_most(names, 4)} against {join_at_most(laws, 4)} is below α: like {cause}, "
        f"such a law moves the statistic away from its rejection tail. For {other_aim} use the other tail "
        f"({example}), and for either direction tail=both."
    )
