"""A statistic's simulated values, all of them."""

from typing import Any

import numpy as np

from mcengine._util import limits
from mcengine._util.arguments import as_count, as_seed, as_size
from mcengine._util.types import Floats
from mcengine.engine.costs import sample_cost
from mcengine.engine.effort import DEFAULT_REPLICATIONS, check_work, new_engine
from mcengine.engine.sources import LawSource
from mcengine.errors import InputError, warn
from mcengine.laws.censoring import as_schemes
from mcengine.laws.families import EXPONENTIAL
from mcengine.laws.parse import as_law
from mcengine.statistics import registry
from mcengine.studies.request import check_size
from mcengine.sums.derived.censored_forms import as_method, under_censoring
from mcengine.sums.statistic import Statistic


def simulate(
    statistic: str | Statistic,
    n: int,
    law: Any = "exponential",
    censoring: str | None = None,
    *,
    method: str | None = None,
    replications: int | float | str = DEFAULT_REPLICATIONS,
    seed: int = 0,
    workers: int | None = None,
    scheduler: Any = None,
) -> Floats:
    """The statistic on `replications` samples of size n from `law`.

    These are the values behind `critical_values` (for the exponential) and `power` (for any other law) with
    the same seed. Where censoring leaves too few deaths the value is NaN, and a warning counts those.
    """
    tested, lifetimes, size = registry.statistic(statistic), as_law(law), as_size(n)
    count = as_count(replications, "replications", 1, limits.MAX_SIMULATED_VALUES)
    scheme, *others = as_schemes(censoring)
    if others:
        raise InputError("simulate takes one censoring scheme. Call it once for each.")
    check_size(tested, size, scheme)
    method = as_method(method, ("km", "ttt"))
    if scheme:
        tested, _ = under_censoring(tested, method)
    is_null = lifetimes.name == EXPONENTIAL.name
    source = LawSource(size, as_seed(seed), scheme, lifetimes, "null" if is_null else "alternative")
    check_work(count * sample_cost(source, [tested]))
    with new_engine(workers, scheduler) as engine:
        values = engine.values(source, [tested], count)[0]
    if scheme and (undefined := values == -np.inf).any():
        warn(
            f"{undefined.sum():,} of {count:,} samples had under {tested.smallest_n} deaths. Their values "
            "are NaN."
        )
        values[undefined] = np.nan
    values *= tested.sign
    return values
