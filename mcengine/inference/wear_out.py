"""The public function that gives the verdict on a user's data. `verdict` does the work."""

from mcengine._util.types import AgesLike, CountLike, EventsLike, LabelsLike, SchedulerLike, TimesLike
from mcengine.engine.effort import new_engine
from mcengine.errors import warn
from mcengine.inference import verdict_sentences
from mcengine.inference.plot_data import PlotData, time_label_of
from mcengine.inference.records import Records
from mcengine.inference.results import WearOutResult, with_plot_data
from mcengine.inference.unused_groups import about_unused_groups
from mcengine.inference.verdict import WearOutTest


def wear_out(
    times: TimesLike,
    event: EventsLike = None,
    *,
    entry: AgesLike = None,
    upper: AgesLike = None,
    group: LabelsLike = None,
    system: LabelsLike = None,
    rounded: str | None = None,
    alpha: float = 0.05,
    replications: CountLike | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: SchedulerLike = None,
) -> WearOutResult:
    """Total-time-on-test trend test (Epstein, 1960) for a rising or falling failure rate.

    The null hypothesis is a constant failure rate. The p-value is exact (Irwin-Hall) for complete or type II
    censored data, and for repairable systems, where this is Laplace's test. Otherwise it comes from a
    parametric bootstrap, or from a large-sample approximation. The strength of the trend is measured by the
    maximum-likelihood Weibull shape.

    Start with this function to learn whether units age. `ageing_test` tests against one named ageing class.

    Parameters
    ----------
    times : array_like
        The lifetimes, as numbers or as time spans, which count in days. With `upper` they are lower bounds,
        and with `system` they are ages at repair. It may instead hold the censoring too: the result of
        `read_lifetimes`, a scikit-survival array or any `scipy.stats.CensoredData`.
    event : array_like, optional
        1 or "failed" for a failure, and 0 or "censored" for a right-censored time. This is the reverse of a
        censoring indicator. By default every unit failed.
    entry : array_like, optional
        The age at which each unit came under observation. Give it if a unit that failed before that age would
        be missing from the data (left truncation). It is not for a unit that was found already failed.
    upper : array_like, optional
        The upper bound on each lifetime, for failures that were found at inspections (interval censoring). It
        equals the time for an exact failure, and is infinite or missing for a survivor. For a unit that was
        found already failed (left censoring), the time is 0 or missing.
    group : array_like, optional
        Each unit's group, such as its stress level. The result is one verdict for all the groups, each at its
        own failure rate. Pooling groups whose rates differ would make them look like early failures.
    system : array_like or "one", optional
        The repairable system of each row. The times are then the systems' ages at each repair, not the times
        between repairs, and a censored time ends a system's record. "one" says that there is a single system.
    rounded : str, optional
        How the times were rounded: "up", "down" or "nearest". Give it for records such as "failed in month
        k", since rounding can look like a trend. Add ":STEP", as in "up:0.5", unless the step is to be found
        from the times. If the censored times lie on the same grid, add ":failures" to say that they are
        exact, or ":spread" to say that they were rounded too and are spread evenly over their intervals.
    alpha : float, default 0.05
        The significance level of each of the two one-sided tests, not of both together. It can change the
        verdict, but never a p-value.
    replications : int, optional
        The number of bootstrap replicates, where a bootstrap is needed. The default is 100,000, or fewer for
        a large sample.
    seed : int, default 0
        The seed of the bootstrap.
    workers : int, optional
        The number of cores to use, which does not change the result. The default is the `n_jobs` of an
        enclosing `joblib.parallel_config`, or else all usable cores.
    scheduler : str or distributed.Client, optional
        The address of a Dask scheduler, or a client, to simulate on a cluster. It does not change the result.

    Returns
    -------
    WearOutResult
        The verdict, its p-values and the Weibull fit. If no verdict can be given, its `doubt` says why, and
        a warning says how to obtain one.

    Raises
    ------
    InputError
        If there are fewer than two failures, the data cannot show a trend, or an argument is not valid.

    References
    ----------
    Epstein, B. (1960). Tests for the validity of the assumption that the underlying distribution of life is
    exponential, part I. Technometrics 2, 83-101.

    Hollander, M. and Proschan, F. (1975). Tests for the mean residual life. Biometrika 62, 585-593. On
    complete data, their NBUE test is the same test.

    Examples
    --------
    >>> import mcengine as mc
    >>> hours = [152.3, 201.7, 248.1, 266.4, 310.9, 334.2, 371.5, 428.8]
    >>> result = mc.wear_out(hours)
    >>> result.verdict, result.method, round(result.shape, 1)
    ('wear-out', 'exact', 3.9)

    Here two more units were still running when the test ended at 450 hours:

    >>> result = mc.wear_out([*hours, 450, 450], [1] * 8 + [0, 0], replications=2000)
    >>> result.verdict, result.method
    ('wear-out', 'bootstrap')

    Inspections every 100 hours would have given only bounds on the same eight lifetimes:

    >>> lower = [100, 200, 200, 200, 300, 300, 300, 400]
    >>> mc.wear_out(lower, upper=[age + 100 for age in lower], replications=2000).verdict
    'wear-out'

    If the times were instead one machine's ages at its repairs, they would show no trend:

    >>> mc.wear_out([*hours, 450], [1] * 8 + [0], system="one").verdict
    'no evidence'
    """
    records = Records.of(times, event, entry=entry, upper=upper, group=group, system=system)
    test = WearOutTest(records.observed(), rounded=rounded, alpha=alpha, replications=replications, seed=seed)
    with new_engine(workers, scheduler) as engine:
        result = test.run(engine)
    if result.hangs_on_rounding:
        warn(f"{verdict_sentences.headline(result)} In Python, --rounded is the keyword rounded.")
    elif result.doubt:
        warn(verdict_sentences.headline(result))
    if caution := about_unused_groups(records, getattr(times, "unused_groupings", {}), result):
        warn(f"{caution} In Python, give group= to read_lifetimes, and then group=data.group here.")
    names = records.group.names if records.group and test.data.strata == len(records.group.names) else ()
    return with_plot_data(result, PlotData(test.data, (), time_label_of(times), names))
