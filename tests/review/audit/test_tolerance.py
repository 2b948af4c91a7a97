"""The rule by which a computed value matches a printed one."""

import math

import pytest
from scipy import stats

from mcengine.review.audit.tolerance import proportion_z, quantile_z, same_digits


def test_a_quantile_is_judged_at_the_most_favourable_end_of_its_rounding():
    error = math.sqrt(0.95 * 0.05 * (1 / 5000 + 1 / 20_000))
    assert quantile_z(0.95, 0.949, 0.951, 5000, 20_000) == 0
    assert quantile_z(0.95, 0.96, 0.97, 5000, 20_000) == pytest.approx(0.01 / error)
    assert quantile_z(0.95, 0.92, 0.93, 5000, 20_000) == pytest.approx(-0.02 / error)


@pytest.mark.parametrize(
    ("text", "printed_replications", "closest", "hits", "side"),
    [
        ("0.94370", 10_000, 9437, 95_000, "less"),
        ("0.95350", 10_000, 9535, 95_000, "greater"),
        ("1.00000", 10_000, 10_000, 99_900, "greater"),
        ("1.000", 5000, 4998, 99_500, "greater"),
        ("0.989", 5000, 4947, 100_000, "less"),
    ],
)
def test_a_proportion_is_judged_by_fishers_test(text, printed_replications, closest, hits, side):
    tail = stats.fisher_exact(
        [[closest, printed_replications - closest], [hits, 100_000 - hits]], side
    ).pvalue
    expected = stats.norm.isf(tail) if side == "greater" else stats.norm.ppf(tail)
    assert proportion_z(text, printed_replications, hits, 100_000) == pytest.approx(expected, rel=1e-6)


def test_proportions_at_or_beyond_0_and_1_are_judged():
    assert proportion_z("1.000", 5000, 100_000, 100_000) == 0
    assert 100 < proportion_z("1.000", 5000, 0, 100_000) < math.inf
    assert proportion_z("-0.0339", 5000, 0, 100_000) == -math.inf


@pytest.mark.parametrize(
    ("text", "value", "same"),
    [
        ("0.0892", 0.08916, True),
        ("0.0468", 0.046875, True),
        ("1.3202", 1.32031, False),
        ("-27.5858", 27.5858, False),
        ("1.71113e7", 17_111_342, True),
        ("5/432", 5 / 432, True),
        ("5/432", 0.011574, False),
        ("19", 19.2, False),
    ],
)
def test_a_number_without_error_must_agree_to_its_last_digit(text, value, same):
    assert same_digits(text, value) is same
