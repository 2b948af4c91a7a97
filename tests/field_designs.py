"""Simulated field data: late entry, inspections and groups. Each design maps (generator, shape) to data."""

import numpy as np

from mcengine.inference.observed import ObservedData


def lives(rng, entry, shape, scale=1.0):
    """Weibull lifetimes, given survival to the ages `entry`."""
    return scale * ((entry / scale) ** shape + rng.exponential(size=len(entry))) ** (1 / shape)


def watched(life, entry, end, stratum=None):
    """Exact failure times, censored at `end`."""
    return ObservedData.of_bounds(np.minimum(life, end), np.where(life <= end, life, np.inf), entry, stratum)


def inspected(life, entry, visits, stratum=None, exact=None):
    """Failures found at `visits`, which has a row of increasing ages for each unit."""
    visits = np.broadcast_to(visits, (len(life), np.shape(visits)[-1]))
    lower = np.maximum(np.where(visits < life[:, None], visits, 0.0).max(axis=1), entry)
    upper = np.where(visits >= life[:, None], visits, np.inf).min(axis=1)
    if exact is not None:
        timed = exact & np.isfinite(upper)
        lower, upper = np.where(timed, life, lower), np.where(timed, life, upper)
    return ObservedData.of_bounds(lower, upper, entry, stratum)


def late(n, entry, end):
    def design(rng, shape):
        ages = entry(rng, n)
        return watched(lives(rng, ages, shape), ages, end(rng, ages))

    return design


def visiting(n, visits, entry=lambda rng, n: np.zeros(n), exact=0.0):
    def design(rng, shape):
        ages = entry(rng, n)
        return inspected(lives(rng, ages, shape), ages, visits(rng, ages), exact=rng.random(n) < exact)

    return design


def grouped(sizes, end, spread=1.0):
    """Groups whose scales run from 1/spread to spread."""
    stratum = np.repeat(np.arange(len(sizes)), sizes)
    scale, zeros = np.geomspace(1 / spread, spread, len(sizes))[stratum], np.zeros(len(stratum))
    return lambda rng, shape: watched(lives(rng, zeros, shape, scale), zeros, end(rng, scale), stratum)


def uniform(high, share=1.0):
    return lambda rng, n: rng.uniform(0, high, n) * (rng.random(n) < share)


def irregular(mean_gap, count):
    return lambda rng, entry: entry[:, None] + rng.gamma(2, mean_gap / 2, (len(entry), count)).cumsum(axis=1)


def left_censored(n, limit):
    """Exact times, except that those below a unit's detection limit are known only to be below it."""

    def design(rng, shape):
        life, limits = lives(rng, np.zeros(n), shape), limit(rng, n)
        return ObservedData.of_bounds(np.where(life < limits, 0.0, life), np.maximum(life, limits))

    return design


def groups_with_entry(rng, shape):
    stratum, entry = np.repeat(np.arange(3), 20), rng.uniform(0, 2, 60)
    return watched(lives(rng, entry, shape, 2.0**stratum), entry, entry + 0.8, stratum)


def groups_with_schedules(rng, shape):
    stratum, zeros = np.repeat(np.arange(2), 25), np.zeros(50)
    visits = np.array([[0.2, 0.4, 0.6, 0.8], [0.5, 1.1, 1.7, 2.3]])[stratum]
    return inspected(lives(rng, zeros, shape, 3.0**stratum), zeros, visits, stratum)


def fleet(rng, shape):
    """Eight systems of different ages and rates, whose repairs follow the power-law process."""
    ends = rng.uniform(1, 3, 8)
    system = np.repeat(np.arange(8), rng.poisson(ends * np.geomspace(0.3, 2, 8)))
    ages = np.append(ends[system] * rng.random(len(system)) ** (1 / shape), ends)
    return ObservedData.of_repairs(ages, np.arange(len(ages)) < len(system), np.append(system, np.arange(8)))


DESIGNS = {
    "late entry, a short window": late(80, uniform(3), lambda rng, entry: entry + 0.15),
    "late entry, a long window": late(25, uniform(2), lambda rng, entry: entry + 1.0),
    "late entry, random follow-up": late(40, uniform(2), lambda rng, a: a + rng.exponential(0.5, len(a))),
    "late entry, all retired at one age": late(25, uniform(1), lambda rng, entry: np.full(len(entry), 1.2)),
    "late entry, all followed to failure": late(12, uniform(2), lambda rng, entry: entry + np.inf),
    "late entry for a third": late(40, uniform(3, 1 / 3), lambda rng, entry: entry + 0.4),
    "late entry, an asset register": late(
        120,
        lambda rng, n: np.maximum(rng.uniform(-0.15, 0.45, n), 0.0),
        lambda rng, entry: np.where(entry > 0, entry + 0.15, rng.uniform(0, 0.15, len(entry))),
    ),
    "common schedule, even": visiting(30, lambda rng, entry: np.arange(1, 7) / 8),
    "common schedule, doubling": visiting(20, lambda rng, entry: 2.0 ** np.arange(-4, 2)),
    "common schedule, cohorts": visiting(
        150, lambda rng, entry: np.minimum(np.arange(1, 7), np.arange(150)[:, None] % 6 + 1) / 30
    ),
    "common schedule, late entry": visiting(40, lambda rng, entry: np.arange(1, 7) / 5, uniform(0.9)),
    "one inspection, at any age": visiting(40, lambda rng, entry: rng.uniform(0.05, 1.5, (40, 1))),
    "one inspection, at five ages": visiting(75, lambda rng, entry: (np.arange(75)[:, None] % 5 + 1) / 12),
    "one inspection, late entry": visiting(45, irregular(0.5, 1), uniform(2)),
    "irregular inspections": visiting(30, irregular(0.2, 4)),
    "irregular inspections, two each": visiting(30, irregular(0.5, 2)),
    "irregular inspections, half exact": visiting(25, irregular(0.25, 4), exact=0.5),
    "irregular inspections, late entry": visiting(40, irregular(0.15, 3), uniform(2)),
    "left-censored at one limit": left_censored(15, lambda rng, n: np.full(n, 0.4)),
    "left-censored at various limits": left_censored(15, uniform(1)),
    "2 groups of 12, type I": grouped([12, 12], lambda rng, scale: 0.9, 1.5),
    "4 groups of 10, type I": grouped([10] * 4, lambda rng, scale: 1.0, 2.0),
    "3 groups of 15, random censoring": grouped([15] * 3, lambda rng, scale: rng.exponential(scale), 5.0),
    "10 groups of 5, type I": grouped([5] * 10, lambda rng, scale: 1.0, 1.5),
    "20 groups of 3, type I": grouped([3] * 20, lambda rng, scale: 1.0, 1.5),
    "20 groups of 4, random censoring": grouped([4] * 20, lambda rng, s: rng.exponential(2, len(s)), 1.5),
    "20 groups of 10, type I": grouped([10] * 20, lambda rng, scale: 1.0, 2.0),
    "60 groups of 4, type I, equal rates": grouped([4] * 60, lambda rng, scale: 1.0),
    "30 groups of 4, type I, unequal rates": grouped([4] * 30, lambda rng, scale: 1.0, 8.0),
    "20 groups of 4, type I, an end each": grouped([4] * 20, lambda rng, scale: scale, 8.0),
    "3 groups of 20, late entry": groups_with_entry,
    "2 groups of 25, a schedule each": groups_with_schedules,
    "4 groups of 4, complete": grouped([4] * 4, lambda rng, scale: np.inf, 5.0),
    "8 repairable systems": fleet,
}
