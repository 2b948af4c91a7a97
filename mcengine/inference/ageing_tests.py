"""The public functions that run class tests on a user's lifetimes. `battery` does the work."""

import math
import shlex
from collections.abc import Iterator, Sequence

from mcengine._util.specs import as_list
from mcengine._util.text import join_with_and
from mcengine._util.types import AgesLike, CountLike, EventsLike, SchedulerLike, TimesLike
from mcengine.engine.costs import clocked_costs
from mcengine.engine.driver import Engine
from mcengine.engine.effort import DEFAULT_REPLICATIONS, check_work, long_wait, new_engine
from mcengine.errors import InputError, warn
from mcengine.inference import cautions
from mcengine.inference.battery import Battery, why_no_class_tests
from mcengine.inference.declared_rounding import with_rounding
from mcengine.inference.plot_data import PlotData, time_label_of
from mcengine.inference.records import Records
from mcengine.inference.results import AgeingResult, BatteryResult, with_plot_data
from mcengine.statistics.influence import has_influence
from mcengine.statistics.registry import DEFAULT_FORMS, as_statistics
from mcengine.sums.statistic import StatisticLike, StatisticsLike

DEFAULT_TESTS = tuple(form.family for form in DEFAULT_FORMS)


def ageing_test(
    times: TimesLike,
    statistic: StatisticLike = "nbu2",
    event: EventsLike = None,
    method: str | None = None,
    *,
    entry: AgesLike = None,
    rounded: str | None = None,
    alpha: float = 0.05,
    replications: CountLike = DEFAULT_REPLICATIONS,
    seed: int = 0,
    workers: int | None = None,
    scheduler: SchedulerLike = None,
) -> AgeingResult:
    """Monte Carlo test of exponentiality against ageing, with one statistic.

    The null distribution is exact if it is known, and is otherwise simulated. For censored or rounded data it
    comes from a parametric bootstrap that repeats the sample's censoring and rounding.

    Some statistics also reject on early failures, so use `wear_out` to learn the direction of a trend.

    Parameters
    ----------
    times : array_like
        The lifetimes, as numbers or as time spans, which count in days. It may instead hold the events too:
        the result of `read_lifetimes`, a scikit-survival array or a right-censored
        `scipy.stats.CensoredData`.
    statistic : str, Statistic or callable, default "nbu2"
        A name from `mcengine list`, a formula such as "E[Y^2]", or a function of the lifetimes. It comes
        before `event`, unlike in `wear_out`. For several statistics, use `ageing_battery`.
    event : array_like, optional
        1 or "failed" for a failure, and 0 or "censored" for a right-censored time. This is the reverse of a
        censoring indicator. By default every unit failed.
    method : {"km", "ttt", "ipcw", "normal"}, optional
        For censored data, "km" computes a statistic with Kaplan-Meier masses, so that it still measures its
        ageing class; it is the default where that form exists. "ttt" computes any statistic on the complete
        sample with the same total times on test. "ipcw" weights the terms of a formula by inverse
        probability of censoring. For complete data, "normal" uses the asymptotic normal test in place of
        simulation, which can be far from its nominal size.
    entry : array_like, optional
        The age at which each unit came under observation (left truncation). The method is then "ttt".
    rounded : str, optional
        How the times were rounded, such as "up" or "nearest:0.5". See `wear_out` for the full notation.
    alpha : float, default 0.05
        The significance level of the critical value and of the conclusion. It never changes a p-value.
    replications : int, default 100_000
        The number of samples simulated under the null. The smallest possible p-value is about its reciprocal.
    seed : int, default 0
        The seed of the simulation.
    workers : int, optional
        The number of cores to use, which does not change the result. The default is the `n_jobs` of an
        enclosing `joblib.parallel_config`, or else all usable cores.
    scheduler : str or distributed.Client, optional
        The address of a Dask scheduler, or a client, to simulate on a cluster. It does not change the result.

    Returns
    -------
    AgeingResult
        The value of the statistic, its p-value and its critical value.

    Raises
    ------
    InputError
        If there are too few failures, the statistic has no value on these times, or the method does not
        apply to them.

    References
    ----------
    Davison, A. C. and Hinkley, D. V. (1997). Bootstrap Methods and their Application. Cambridge University
    Press. Section 3.5 has the conditional bootstrap for censored data.

    Examples
    --------
    >>> import mcengine as mc
    >>> hours = [152.3, 201.7, 248.1, 266.4, 310.9, 334.2, 371.5, 428.8]
    >>> result = mc.ageing_test(hours, "nbu2", replications=2000)
    >>> result.method, result.pvalue < 0.01
    ('simulated', True)
    >>> mc.ageing_test(hours, "nbu2", event=[1, 1, 0, 1, 1, 0, 1, 1], replications=2000).method
    'km'
    """
    chosen = as_statistics(statistic) if len(as_list(statistic)) == 1 else as_list(statistic)
    if len(chosen) > 1:
        raise InputError(
            "ageing_test takes one statistic, and `event` comes after it. For several, use ageing_battery."
        )
    battery = ageing_battery(
        times,
        chosen,
        event,
        method,
        entry=entry,
        rounded=rounded,
        alpha=alpha,
        replications=replications,
        seed=seed,
        workers=workers,
        scheduler=scheduler,
    )
    return battery.results[0]


def ageing_battery(
    times: TimesLike,
    statistics: StatisticsLike = DEFAULT_TESTS,
    event: EventsLike = None,
    method: str | None = None,
    *,
    entry: AgesLike = None,
    rounded: str | None = None,
    alpha: float = 0.05,
    replications: CountLike = DEFAULT_REPLICATIONS,
    seed: int = 0,
    workers: int | None = None,
    scheduler: SchedulerLike = None,
) -> BatteryResult:
    """Several tests of exponentiality against ageing, combined by the Westfall-Young min-P adjustment.

    Each test is that of `ageing_test`. All are computed on the same replicates, so the overall p-value allows
    both for their number and for their correlation.

    Parameters
    ----------
    times : array_like
        The lifetimes, as numbers or as time spans, which count in days. It may instead hold the events too:
        the result of `read_lifetimes`, a scikit-survival array or a right-censored
        `scipy.stats.CensoredData`.
    statistics : list of str, Statistic or callable, optional
        The tests, each given as in `ageing_test`. By default they are nbu2, nbul, uba, ubact and nbuc2.
    event : array_like, optional
        1 or "failed" for a failure, and 0 or "censored" for a right-censored time. This is the reverse of a
        censoring indicator. By default every unit failed.
    method : {"km", "ttt", "ipcw", "normal"}, optional
        For censored data, "km" computes a statistic with Kaplan-Meier masses, so that it still measures its
        ageing class; it is the default where that form exists. "ttt" computes any statistic on the complete
        sample with the same total times on test. "ipcw" weights the terms of a formula by inverse
        probability of censoring. For complete data, "normal" uses the asymptotic normal test in place of
        simulation, which can be far from its nominal size.
    entry : array_like, optional
        The age at which each unit came under observation (left truncation). The method is then "ttt".
    rounded : str, optional
        How the times were rounded, such as "up" or "nearest:0.5". See `wear_out` for the full notation.
    alpha : float, default 0.05
        The significance level of the critical value and of the conclusion. It never changes a p-value.
    replications : int, default 100_000
        The number of samples simulated under the null. The smallest possible p-value is about its reciprocal.
    seed : int, default 0
        The seed of the simulation.
    workers : int, optional
        The number of cores to use, which does not change the result. The default is the `n_jobs` of an
        enclosing `joblib.parallel_config`, or else all usable cores.
    scheduler : str or distributed.Client, optional
        The address of a Dask scheduler, or a client, to simulate on a cluster. It does not change the result.

    Returns
    -------
    BatteryResult
        The result of each test, and the overall p-value.

    Raises
    ------
    InputError
        If there are too few failures, a statistic has no value on these times, or the method does not apply
        to them.

    References
    ----------
    Westfall, P. H. and Young, S. S. (1993). Resampling-Based Multiple Testing. Wiley.

    Examples
    --------
    >>> import mcengine as mc
    >>> hours = [152.3, 201.7, 248.1, 266.4, 310.9, 334.2, 371.5, 428.8]
    >>> battery = mc.ageing_battery(hours, ["nbu2", "hp-nbue"], replications=2000)
    >>> battery.pvalue < 0.01
    True
    >>> [(each.name, each.method) for each in battery.results]
    [('nbu2', 'simulated'), ('hp-nbue', 'exact')]
    """
    data, chosen = Records.of(times, event, entry=entry).observed(), as_statistics(statistics)
    if reason := why_no_class_tests(data, is_rounded=rounded is not None):
        raise InputError(f"{reason} Use `wear_out`.")
    data = with_rounding(data, rounded)
    battery = Battery(data, chosen, method=method, alpha=alpha, replications=replications, seed=seed)
    check_work(battery.cost())
    with new_engine(workers, scheduler) as engine:
        [result] = run_batteries([battery], engine)
    for caution in (battery.rounding_caution(), cautions.about_direction(battery.sample, result.results)):
        if caution:
            warn(caution)
    nulls, label = battery.plotted_nulls(), time_label_of(times)
    for each, null in zip(result.results, nulls, strict=True):
        with_plot_data(each, PlotData(data, (null,), label))
    return with_plot_data(result, PlotData(data, nulls, label))


def run_batteries(batteries: Sequence[Battery], engine: Engine, subject: str = "This") -> list[BatteryResult]:
    """Run each battery, after a warning that starts with `subject` if the wait will be long."""

    def cost() -> float:
        return sum(battery.cost() for battery in batteries)

    if wait := long_wait(cost, engine):
        message = f"{subject} will take about {wait}."
        if remedies := ", or ".join(_ways_to_shorten(max(batteries, key=Battery.cost))):
            message += f" To shorten it, {remedies}."
        warn(message)
    with clocked_costs():
        engine.progress.expect(cost())
    return [battery.run(engine) for battery in batteries]


def _ways_to_shorten(battery: Battery) -> Iterator[str]:
    """Advice on making the battery faster, limited to options that are valid for it and not yet in use."""
    n = battery.sample.events
    slow = [each.name for each in battery.methods if each.clocked_cost(n) > 100 * n]
    quick = [each.spec for each in battery.methods if each.name not in slow] or ["nbu2"]
    if slow:
        flags = " ".join(f"--statistic {shlex.quote(name)}" for name in quick)
        yield f"leave out {join_with_and(slow)} ({flags})"
    fewer = max(1000, math.ceil(1 / max(battery.alpha, 1e-12)))
    if battery.simulates and battery.replications >= 2 * fewer:
        yield f"use fewer replications (--replications {fewer})"
    is_complete = not (battery.sample.censored or battery.rounded or battery.data.has_late_entry)
    has_normal_limit = is_complete and all(map(has_influence, battery.methods))
    if n >= 5000 and has_normal_limit and battery.simulates and not battery.all_nulls:
        yield "use the asymptotic normal test (--method normal)"
