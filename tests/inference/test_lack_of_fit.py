"""The test of the Weibull law's fit: its statistic, size and power, and its indifference to rounding."""

import numpy as np
import pytest
import statsmodels.api as sm
import weibull_designs as designs
from scipy import stats

from mcengine.inference.declared_rounding import with_rounding
from mcengine.inference.field.rounding import field_scenarios
from mcengine.inference.lack_of_fit import FIT_LEVEL, lack_of_fit_pvalue
from mcengine.inference.observed import ObservedData
from mcengine.inference.smooth_test import smooth_test
from mcengine.inference.weibull import fit_weibull


def pvalue(data):
    return lack_of_fit_pvalue(data, fit_weibull(data, life_figures=False))


def assert_level_holds(pvalues):
    tested = [each for each in pvalues if each is not None]
    assert len(tested) >= len(pvalues) / 2
    for level in (FIT_LEVEL, 0.05):
        assert sum(each <= level for each in tested) <= stats.binom.isf(1e-4, len(tested), level)


def inspected(schedule, counts):
    """Units that failed between these ages. The last count is of the survivors."""
    edges = np.array([0, *schedule, np.inf])
    return ObservedData.of_bounds(np.repeat(edges[:-1], counts), np.repeat(edges[1:], counts))


def test_with_four_inspections_the_statistic_is_the_deviance():
    """Two more parameters saturate four ages, and the Weibull law is a complementary log-log regression."""
    ages, failed, units = np.array([1.0, 2, 4, 7]), np.array([30, 52, 130, 172]), 200
    counts = np.column_stack([failed, units - failed])
    family = sm.families.Binomial(sm.families.links.CLogLog())
    deviance = sm.GLM(counts, sm.add_constant(np.log(ages)), family).fit().deviance
    seen, is_failed = np.repeat(np.repeat(ages, 2), counts.ravel()), np.repeat([1, 0] * 4, counts.ravel())
    data = ObservedData.of_bounds(np.where(is_failed, 0, seen), np.where(is_failed, seen, np.inf))
    assert smooth_test(data, fit_weibull(data)) == pytest.approx((deviance, 2), abs=0.01)


def test_three_inspections_leave_one_degree_of_freedom_and_two_leave_none():
    data = inspected([1, 2, 4], [30, 10, 80, 50])
    assert smooth_test(data, fit_weibull(data)).degrees_of_freedom == 1
    assert pvalue(data) < FIT_LEVEL
    assert pvalue(inspected([1, 2], [30, 10, 80])) is None


def test_data_that_cannot_be_tested(rng):
    assert pvalue(designs.complete(rng, designs.weibull(2), 7)) is None
    assert pvalue(ObservedData.of_bounds(np.ones(20), np.ones(20))) is None
    assert pvalue(designs.complete_pairs(rng, designs.weibull(2), 1000)) is None


@pytest.mark.parametrize("design", [each for each in designs.DESIGNS if each is not designs.complete_pairs])
def test_weibull_samples_fit(design, rng):
    assert_level_holds([pvalue(design(rng, designs.weibull(0.7), size)) for size in [20] * 30 + [2000] * 3])


@pytest.mark.parametrize("law", designs.OTHER_LAWS)
def test_other_laws_do_not_fit(law, rng):
    for design in (designs.complete, designs.random_censoring, designs.current_status, designs.three_groups):
        assert pvalue(design(rng, designs.OTHER_LAWS[law], 3000)) < FIT_LEVEL
    assert pvalue(designs.one_system(rng, designs.OTHER_LAWS[law], 3000)) < FIT_LEVEL
    assert (
        pvalue(designs.rounded(designs.complete(rng, designs.OTHER_LAWS[law], 30_000), 0.1, np.ceil)) < 1e-6
    )


@pytest.mark.parametrize(
    "design",
    [designs.type1, designs.random_censoring, designs.late_entry, designs.three_groups, designs.fleet],
)
def test_rounded_weibull_samples_fit(design, rng):
    assert_level_holds(
        [
            pvalue(designs.rounded(design(rng, designs.weibull(shape), 12_000), step, direction))
            for shape, step in ((0.4, 0.02), (3, 0.1))
            for direction in (np.ceil, np.floor, np.rint)
        ]
    )


def test_uneven_grids_and_declared_rounding_fit(rng):
    lives = rng.weibull(0.8, 9000)
    ages = np.array([0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 100])
    at_inspections = ages[np.searchsorted(ages, lives)]
    mostly_rounded = np.where(rng.random(9000) < 0.02, lives, np.ceil(10 * lives) / 10)
    found = [pvalue(ObservedData.of_bounds(times, times)) for times in (at_inspections, mostly_rounded)]
    for design in (designs.complete, designs.type1, designs.random_censoring):
        sample = designs.rounded(design(rng, designs.weibull(0.8), 9000), 0.1, np.ceil).sample
        found.append(pvalue(with_rounding(ObservedData.plain(sample), "up:0.1")))
    for design in (designs.late_entry, designs.three_groups):
        data = designs.rounded(design(rng, designs.weibull(3), 9000), 0.1, np.floor)
        found.append(pvalue(field_scenarios(data, "down:0.1").main[0].data))
    assert None not in found
    assert_level_holds(found)


def test_the_order_the_unit_and_a_power_of_the_ages_do_not_matter(rng):
    exact = designs.mixed(rng, designs.OTHER_LAWS["bathtub"], 100)
    tied = designs.rounded(designs.late_entry(rng, designs.OTHER_LAWS["bathtub"], 500), 1 / 32, np.ceil)
    for data, changes in ((exact, [(1e200, 1), (1, 20), (1, 1 / 500)]), (tied, [(2.0**-600, 1)])):
        expected, rows = np.log(pvalue(data)), rng.permutation(data.n)
        for unit, power in changes:
            columns = (unit * ages[rows] ** power for ages in (data.lower, data.upper, data.entry))
            assert np.log(pvalue(ObservedData.of_bounds(*columns))) == pytest.approx(expected, abs=1e-3)
