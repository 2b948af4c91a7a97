"""The simulated sampling distribution of a statistic, as an array of all its values."""

import numpy as np

from mcengine._util import limits
from mcengine._util.arguments import as_count, as_seed, as_size
from mcengine._util.types import CountLike, Floats, SchedulerLike
from mcengine.engine.costs import sample_cost
from mcengine.engine.effort import DEFAULT_REPLICATIONS, check_work, new_engine
from mcengine.engine.sources import LawSource
from mcengine.errors import InputError, warn
from mcengine.laws.base import Law, LawLike
from mcengine.laws.censoring import Scheme, as_schemes
from mcengine.laws.families import EXPONENTIAL
from mcengine.laws.parse import as_law
from mcengine.statistics import registry
from mcengine.studies.sample_sizes import check_size, sizes_under
from mcengine.sums.derived.censored_forms import as_method, under_censoring
from mcengine.sums.statistic import Statistic


def simulate(
    statistic: str | Statistic,
    n: int | None = None,
    law: LawLike = "exponential",
    censoring: str | None = None,
    *,
    method: str | None = None,
    replications: CountLike = DEFAULT_REPLICATIONS,
    seed: int = 0,
    workers: int | None = None,
    scheduler: SchedulerLike = None,
) -> Floats:
    """Simulate the sampling distribution of a statistic, and return every value.

    With the same seed, these are the values behind `critical_values` (for the exponential law) and `power`
    (for any other law). Use them for a histogram, or for a summary that those tables do not give.

    Parameters
    ----------
    statistic : str or Statistic
        One statistic: the name of a built-in, a formula such as "E[Y^2]", or "file.py:function". Wrap a
        Python function with `define_statistic` first.
    n : int, optional
        The size of each sample, counting censored units. Progressive censoring fixes it.
    law : str, Law or SciPy distribution, default "exponential"
        The one law from which lifetimes are drawn, such as "weibull:1.5". The default gives the null
        distribution.
    censoring : str, optional
        One right-censoring scheme, such as "exponential:30%", "type2:20%" or "progressive(0,3,0,5)". The
        default is complete data.
    method : {"km", "ttt", "ipcw"}, optional
        How a statistic is computed on censored samples: "km" uses its Kaplan-Meier form, and "ttt" applies
        its complete-data form after the total-time-on-test transformation. "ipcw" weights the terms of a
        formula by inverse probability of censoring. The default is "km" for a statistic that has such a
        form, and "ttt" for any other. It has no effect on complete data.
    replications : int, float or str, default 100_000
        The number of samples, and so the length of the result.
    seed : int, default 0
        The seed of the simulation. One seed gives one result, whatever `workers` and `scheduler` are.
    workers : int, optional
        The number of cores to use, which does not change the result. The default is the `n_jobs` of an
        enclosing `joblib.parallel_config`, or else all usable cores.
    scheduler : str or distributed.Client, optional
        The address of a Dask scheduler, or a client, to simulate on a cluster.

    Returns
    -------
    numpy.ndarray
        The value of the statistic on each sample. It is NaN where censoring left too few failures, and a
        warning says how often that happened.

    Raises
    ------
    InputError
        If an argument is invalid, or if n is too small for the statistic.

    Examples
    --------
    Under the null, the mean of the squared scaled lifetimes has expectation 2n/(n + 1), or 1.905 at n = 20.

    >>> import mcengine as mc
    >>> values = mc.simulate("E[Y^2]", n=20, replications=10_000)
    >>> values.shape, round(float(values.mean()), 1)
    ((10000,), 1.9)
    """
    tested = registry.statistic(statistic)
    lifetime_law = as_law(law)
    count = as_count(replications, "replications", 1, limits.MAX_SIMULATED_VALUES)
    scheme, *other_schemes = as_schemes(censoring)
    if other_schemes:
        raise InputError("simulate takes one censoring scheme. Call it once for each.")
    [size] = sizes_under([scheme], None if n is None else as_size(n))
    check_size(tested, size, scheme)
    method = as_method(method)
    if scheme:
        tested, _ = under_censoring(tested, method)
    source = source_of_samples(lifetime_law, size, as_seed(seed), scheme)
    check_work(count * sample_cost(source, [tested]))
    with new_engine(workers, scheduler) as engine:
        values = engine.values(source, [tested], count)[0]
    # The engine returns sign * statistic, and -inf where the statistic is undefined.
    if scheme and (undefined := values == -np.inf).any():
        warn(
            f"{undefined.sum():,} of {count:,} samples had fewer than {tested.smallest_n} failures. Their "
            "values are NaN."
        )
        values[undefined] = np.nan
    values *= tested.sign
    return values


def source_of_samples(law: Law, n: int, seed: int, scheme: Scheme | None = None) -> LawSource:
    """Return the samples that the tables use: the null's for the exponential, and else the alternative's."""
    return LawSource(n, seed, scheme, law, "null" if law.name == EXPONENTIAL.name else "alternative")
