"""The score on field data, against derivatives of a literal likelihood and against exact laws."""

import numpy as np
import pytest
from field_designs import DESIGNS
from scipy import optimize, stats

import mcengine as mc
from mcengine.inference.field.score import score_of
from mcengine.inference.observed import ObservedData
from mcengine.kernels.field_score import WORK_ROWS, sort_row


def literal_sums(data):
    """The score and the information for θ in the hazard λ·exp(θG), from finite differences."""
    entry, lower, upper, failed, exact = (
        data.entry,
        data.lower,
        data.upper,
        data.event,
        data.lower == data.upper,
    )
    inside = failed & ~exact

    def log_likelihood(log_rate, cumulative, log_hazard):
        rate = np.exp(log_rate)
        within = np.log(-np.expm1(-rate * (cumulative(upper[inside]) - cumulative(lower[inside])))).sum()
        survived = rate * (cumulative(lower) - cumulative(entry)).sum()
        return within + (log_rate + log_hazard(lower[exact])).sum() - survived

    def slope(at, h=1e-5):
        return log_likelihood(at + h, np.positive, np.zeros_like) - log_likelihood(
            at - h, np.positive, np.zeros_like
        )

    log_rate = optimize.brentq(slope, -6, 6)
    exits = lower.copy()
    for i in np.flatnonzero(inside):
        exits[i] += stats.truncexpon.mean(np.exp(log_rate) * (upper[i] - lower[i]), scale=np.exp(-log_rate))
    ages = np.union1d(np.linspace(0, data.last_known.max(), 4000), [*entry, *exits, *lower, *upper[failed]])
    share = np.clip(ages[:, None], entry, exits).sum(axis=1) - entry.sum()
    share /= share[-1]

    def at(step, theta):
        hazard = np.exp(theta * share)
        total = np.append(0, np.cumsum(np.diff(ages) * (hazard[1:] + hazard[:-1]) / 2))
        return log_likelihood(
            log_rate + step, lambda t: np.interp(t, ages, total), lambda t: theta * np.interp(t, ages, share)
        )

    h = 1e-3
    rate_rate = (2 * at(0, 0) - at(h, 0) - at(-h, 0)) / h**2
    theta_theta = (2 * at(0, 0) - at(0, h) - at(0, -h)) / h**2
    cross = (at(h, -h) + at(-h, h) - at(h, h) - at(-h, -h)) / (4 * h**2)
    return (at(0, h) - at(0, -h)) / (2 * h), theta_theta - cross**2 / rate_rate


@pytest.mark.parametrize("name", [name for name in DESIGNS if "group" not in name and "system" not in name])
def test_the_score_is_that_of_the_literal_likelihood(name, rng):
    data = DESIGNS[name](rng, 1.5)
    score, information = literal_sums(data)
    assert score_of(data).z == pytest.approx(score / np.sqrt(information), rel=1e-3, abs=1e-4)


@pytest.mark.parametrize("name", ["3 groups of 20, late entry", "2 groups of 25, a schedule each"])
def test_groups_add_their_scores_and_their_information(name, rng):
    data = DESIGNS[name](rng, 1.5)
    score, information = np.sum([literal_sums(data.subset(data.stratum == k)) for k in range(data.strata)], 0)
    assert score_of(data).z == pytest.approx(score / np.sqrt(information), rel=1e-3)


@pytest.mark.parametrize("name", ["irregular inspections, late entry", "3 groups of 20, late entry"])
@pytest.mark.parametrize("unit", [1e-250, 3.7, 1e250])
def test_neither_the_unit_nor_the_order_of_the_rows_matters(name, unit, rng):
    data = DESIGNS[name](rng, 1.0)
    order = rng.permutation(data.n)
    other = ObservedData(
        *(unit * each[order] for each in (data.lower, data.upper, data.entry)), data.stratum[order]
    )
    assert score_of(other).z == pytest.approx(score_of(data).z, rel=1e-9)


@pytest.mark.parametrize("width", [1e-3, 1e-6, 1e-8, 1e-13])
def test_narrow_intervals_give_the_score_of_exact_times(width, rng):
    data = DESIGNS["late entry, a long window"](rng, 2.0)
    narrow = ObservedData.of_bounds(data.lower, data.upper * (1 + width), data.entry)
    assert score_of(narrow).z == pytest.approx(score_of(data).z, abs=30 * width + 1e-8)


def test_type_two_groups_have_the_irwin_hall_law_whatever_their_scales(rng):
    lives = np.sort(rng.weibull(1.5, (3, 8)), axis=1)
    times = np.minimum(lives, lives[:, 4:5])
    fractions = [np.minimum(row, time).sum() / row.sum() for row in times for time in row[:4]]
    scaled = times * np.array([[1e-40], [1.0], [1e40]])
    found = mc.wear_out(scaled.ravel(), (lives == times).ravel(), group=np.repeat(list("abc"), 8))
    assert (found.method, found.groups, found.scale) == ("exact", 3, None)
    assert found.statistic == pytest.approx(sum(fractions) - 6)
    assert found.pvalue == pytest.approx(stats.irwinhall(12).sf(sum(fractions)))


def test_repairs_get_laplaces_test_and_the_exact_interval():
    # System b ends at a repair, c has none, and a has two at once.
    rows = [
        ("a", 70, 1),
        ("b", 30, 1),
        ("a", 100, 0),
        ("c", 55.13, 0),
        ("a", 70, 1),
        ("b", 40, 1),
        ("a", 95.3, 1),
    ]
    system, ages, is_repair = zip(*rows, strict=True)
    found, fractions = mc.wear_out(ages, is_repair, system=system), np.array([0.7, 0.7, 0.953, 0.75])
    assert (found.method, found.systems, found.events) == ("exact", 3, 5)
    assert found.statistic == pytest.approx((fractions.sum() - 2) * np.sqrt(3))
    assert found.pvalue == pytest.approx(stats.irwinhall(4).sf(fractions.sum()))
    assert found.shape_interval == pytest.approx(
        stats.chi2(8).ppf([0.025, 0.975]) / -np.log(fractions).sum() / 2
    )
    assert "repairs come faster" in found.conclusion


def test_a_system_is_compared_only_with_the_ages_at_which_it_was_watched():
    late = mc.wear_out([110, 150, 180, 200], [1, 1, 1, 0], entry=100, system="one")
    assert late.statistic == pytest.approx((0.1 + 0.5 + 0.8 - 1.5) * 2)
    broken = mc.wear_out([10, 50, 180, 200], [1, 0, 1, 0], entry=[0, 10, 150, 180], system="one")
    assert broken.statistic == pytest.approx((0.1 + 0.8 - 1) * np.sqrt(6))


@pytest.mark.parametrize("count", [0, 1, 7, 8, 9, 16, 17, 100, 1025])
@pytest.mark.parametrize("power", [0, 1, 60])  # All equal, evenly spread, and crowded into one bucket.
def test_the_kernel_sorts(count, power, rng):
    work = rng.integers(500, size=(WORK_ROWS, 1030)).astype(float) ** power
    expected = np.append(np.sort(work[2, :count]), work[2, count:])
    sort_row(work, 2, count)
    assert np.array_equal(work[2], expected)
