"""Simulated records under each scheme of observation, for the tests and the table of the Weibull fit.

A design draws about `failures` failures from a law, which is given by its inverse cumulative hazard.
"""

import numpy as np
from scipy import special

from mcengine.inference.observed import ObservedData


def weibull(shape):
    return lambda hazards: hazards ** (1 / shape)


def _inverse_of(cumulative_hazard):
    ages = np.geomspace(1e-14, 1e3, 20_000)
    return lambda hazards: np.interp(hazards, cumulative_hazard(ages), ages)


OTHER_LAWS = {
    "lognormal": lambda hazards: np.exp(-special.ndtri_exp(-hazards)),
    "mixture": _inverse_of(lambda t: -np.logaddexp(np.log(0.3) - (5 * t) ** 3, np.log(0.7) - t**3)),
    "bathtub": _inverse_of(lambda t: 0.4 * t**0.5 + t**5),
    "threshold": lambda hazards: 1 + hazards,
}


def _censored(lives, ends, entry=None, stratum=None):
    return ObservedData.of_bounds(
        np.minimum(lives, ends), np.where(lives <= ends, lives, np.inf), entry, stratum
    )


def complete(rng, law, failures):
    return _censored(law(rng.exponential(size=failures)), np.inf)


def type1(rng, law, failures):
    return _censored(law(rng.exponential(size=2 * failures)), law(np.log(2)))


def type2(rng, law, failures):
    lives = np.sort(law(rng.exponential(size=2 * failures)))
    return _censored(lives, lives[failures - 1])


def random_censoring(rng, law, failures):
    return _censored(*law(rng.exponential(size=(2, 2 * failures))))


def heavy_censoring(rng, law, failures):
    """99% of the units survive."""
    return _censored(law(rng.exponential(size=100 * failures)), law(rng.uniform(0, 0.02, 100 * failures)))


def late_entry(rng, law, failures):
    entry = rng.uniform(0, 1.5, 2 * failures)
    return _censored(law(entry + rng.exponential(size=len(entry))), law(entry + np.log(2)), law(entry))


def common_schedule(rng, law, failures):
    """All the units are inspected at the same six ages."""
    schedule = np.concatenate([[0], law(np.array([0.1, 0.25, 0.45, 0.7, 1, 1.4])), [np.inf]])
    found = np.searchsorted(schedule, law(rng.exponential(size=4 * failures // 3)))
    return ObservedData.of_bounds(schedule[found - 1], schedule[found])


def current_status(rng, law, failures):
    """Each unit is inspected once."""
    lives, seen = law(rng.exponential(size=(2, 2 * failures)))
    return ObservedData.of_bounds(np.where(lives <= seen, 0, seen), np.where(lives <= seen, seen, np.inf))


def mixed(rng, law, failures):
    """Half the units enter late. Each is inspected four times, but a third of the failures are exact."""
    n = 3 * failures // 2
    entry, step = rng.uniform(0, 1, n) * (rng.random(n) < 0.5), rng.uniform(0.1, 0.5, n)
    lives = rng.exponential(size=n)
    passed, exact = np.minimum(lives // step, 4), (rng.random(n) < 1 / 3) & (lives < 4 * step)
    lower = law(entry + np.where(exact, lives, passed * step))
    upper = np.where(exact, lower, np.where(passed < 4, law(entry + (passed + 1) * step), np.inf))
    return ObservedData.of_bounds(lower, upper, law(entry))


def _groups(rng, law, n, groups, end):
    stratum = np.arange(n) % groups
    scales = rng.lognormal(size=groups)[stratum]
    return _censored(scales * law(rng.exponential(size=n)), scales * end, stratum=stratum)


def three_groups(rng, law, failures):
    return _groups(rng, law, 4 * failures // 3, 3, law(1.4))


def groups_of_four(rng, law, failures):
    return _groups(rng, law, 4 * failures // 3, failures // 3, law(1.4))


def complete_pairs(rng, law, failures):
    return _groups(rng, law, failures, failures // 2, np.inf)


def _repairs(rng, law, counts, ends, end_at_repair=False):
    system = np.repeat(np.arange(len(counts)), counts)
    ages = law(ends[system] * rng.random(len(system)))
    is_repair = np.append(np.ones(len(ages), bool), np.full(len(ends), end_at_repair))
    return ObservedData.of_repairs(
        np.append(ages, law(ends)), is_repair, np.append(system, np.arange(len(ends)))
    )


def one_system(rng, law, failures):
    return _repairs(rng, law, rng.poisson(failures, 1), np.full(1, 3.0))


def fleet(rng, law, failures):
    """Systems with different rates and ages, and two repairs each on average."""
    ends = rng.uniform(1, 3, failures // 2)
    return _repairs(rng, law, rng.poisson(ends * rng.gamma(2, 0.5, len(ends))), ends)


def fleet_to_third_repair(rng, law, failures):
    return _repairs(rng, law, np.full(failures // 3, 2), rng.gamma(3, size=failures // 3), end_at_repair=True)


ONE_POPULATION = [
    complete,
    type1,
    type2,
    random_censoring,
    heavy_censoring,
    late_entry,
    common_schedule,
    current_status,
    mixed,
]
DESIGNS = [*ONE_POPULATION, three_groups, groups_of_four, complete_pairs]
DESIGNS += [one_system, fleet, fleet_to_third_repair]


def rounded(data, step, direction):
    """Exact data with every age rounded by the function `direction`, and still given as exact."""
    lower, upper, entry = (step * direction(ages / step) for ages in (data.lower, data.upper, data.entry))
    if data.is_repairs:
        return ObservedData.of_repairs(lower, data.event, data.stratum)
    return ObservedData.of_bounds(lower, upper, entry, data.stratum)
